"""From a name or a path to a checked study."""

from pathlib import Path

from analysis.errors import ClosePairsError, FileError
from analysis.loading.build import build_study
from analysis.loading.find import open_source
from analysis.study.study import Study


def load_study(
    source: str | Path,
    *,
    x: str | None = None,
    y: str | None = None,
    time: str | None = None,
    crs: str | None = None,
    unit: str | None = None,
    sheet: str | None = None,
    subject: str | None = None,
    date_order: str | None = None,
    time_zone: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Study:
    """Read a bundled study, a study.toml or its folder, a saved zip, or a bare event file.

    The options say how to read the events, and override the keys of the same names under [events].
    What they leave open is guessed if the file leaves no doubt, and is otherwise a `ClosePairsError`.
    """
    options = {"x": x, "y": y, "time": time, "crs": crs, "unit": unit, "sheet": sheet, "subject": subject}
    options |= {"date_order": date_order, "time_zone": time_zone, "encoding": encoding, "decimal": decimal}
    given = {name: value for name, value in options.items() if value is not None}
    # Either way of naming the system replaces the other.
    replaced = {"crs": None, "unit": None} if crs or unit else {}
    spec = open_source(source).change("events", **(replaced | given))
    try:
        return build_study(spec)
    except FileError as error:
        if spec["privacy"].get("aggregate_only"):
            raise ClosePairsError(error.discreet) from None
        raise
