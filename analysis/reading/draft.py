"""One attempt to read a draft study, with as much as could be learnt even if it failed."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from analysis.describe.positions import Density, count_by_pixel, needs_density
from analysis.errors import ClosePairsError
from analysis.files.archives import File
from analysis.model.columns import ColumnSummary, summarise_columns
from analysis.reading.areas.map_layers import read_layer
from analysis.reading.build import build_study
from analysis.reading.columns import spell_columns
from analysis.reading.format_1.migration import open_events
from analysis.reading.places.place_source import find_places
from analysis.reading.tables.readers import read_table
from analysis.reading.tables.table import Table
from analysis.reading.times.times import likely_time
from analysis.study.study import Study
from analysis.study.study_file import Spec, file_keys


class Slot(NamedTuple):
    """Where a study file names another file."""

    table: str
    key: str


PLACES = "Places for a column of codes"
LAYERS = {
    "Window": Slot("window", "file"),
    "Regions": Slot("regions", "file"),
    "Table of region covariates": Slot("regions", "table"),
    "Population grid": Slot("population", "file"),
    PLACES: Slot("events", "places"),
}
"""The files that can be added to a draft."""


@dataclass(frozen=True, eq=False)
class Reading:
    """It has either a study or an error."""

    spec: Spec
    table: Table | None
    study: Study | None
    error: ClosePairsError | None
    guesses: dict[str, str]
    """The likely columns for x, y and time. With a study, all the keys under [events] as it was read."""
    place_columns: list[str]
    """Those that x and y can be."""
    region_columns: list[str]
    is_draft: bool
    is_own: bool
    """It stems from the reader's own file, and not from a study on offer."""
    columns: list[ColumnSummary] = field(default_factory=list)
    density: Density | None = None


def read_draft(
    spec: Spec,
    protect: Callable[[Study], Study],
    *,
    is_own: bool,
    earlier: Reading | None = None,
    known: Study | None = None,
) -> Reading:
    """`protect` applies the rules of privacy, before anything is summarised.

    An `earlier` reading of the same table saves reading it again. `known` is what the spec gives, if that is known.
    """
    table = earlier.table if earlier and _table_key(earlier.spec) == _table_key(spec) else None
    study = None
    failure = None
    try:
        if table is None:
            spec, table = open_events(spec)
        study = protect(known or build_study(spec, table))
    except ClosePairsError as error:
        failure = error.with_traceback(None)  # Its frames would keep copies of the data alive.
    guesses = study.spec["events"] if study and study.spec else _guess_columns(spec, table)
    return Reading(
        spec=spec,
        table=table,
        study=study,
        error=failure,
        guesses=guesses,
        place_columns=_place_columns(spec, table, guesses),
        region_columns=_region_columns(spec, study),
        is_draft=known is None,
        is_own=is_own,
        columns=summarise_columns(study) if study else [],
        density=count_by_pixel(study) if study and needs_density(study) else None,
    )


def _table_key(spec: Spec) -> tuple[object, ...]:
    keys = spec["events"]
    return spec.event_file, keys.get("sheet"), keys.get("encoding")


def _guess_columns(spec: Spec, table: Table | None) -> dict[str, str]:
    guesses: dict[str, str] = {}
    if table is None:
        return guesses
    taken: list[str] = []
    with suppress(ClosePairsError):
        source = find_places(spec, table)
        guesses |= source.keys
        taken = source.used
    with suppress(ClosePairsError):
        guesses["time"] = spell_columns(likely_time(table, tuple(taken)))
    return guesses


def _place_columns(spec: Spec, table: Table | None, guesses: dict[str, str]) -> list[str]:
    """Those of the file of places, if there is one."""
    names = list(table.frame) if table else []
    if places := spec["events"].get("places"):
        names = []
        with suppress(ClosePairsError):
            names = list(read_table(spec.files[places]).frame)
    return list(dict.fromkeys([*names, *(guesses[axis] for axis in "xy" if axis in guesses)]))


def _region_columns(spec: Spec, study: Study | None) -> list[str]:
    keys = spec["regions"]
    if not keys:
        return []
    names: list[str] = []
    with suppress(ClosePairsError):
        names += list(read_layer(spec.files[keys["file"]], keys.get("layer")).frame)
    if study:
        names += list(study.regions.covariates)
    return list(dict.fromkeys(names))


def attach(spec: Spec, kind: str, file: File) -> Spec:
    """The study with this file as one of LAYERS, in place of any that it had."""
    table, key = LAYERS[kind]
    if key != "file" and not spec[table]:
        raise ClosePairsError("Add the regions before their table of covariates.")
    return detach(spec, kind).with_file(table, key, file)


def detach(spec: Spec, kind: str) -> Spec:
    table, key = LAYERS[kind]
    if key == "places":  # x and y are columns of whichever file holds the coordinates.
        spec = spec.change("events", x=None, y=None, place_code=None)
    if key not in spec[table]:
        return spec
    if kind == "Regions":  # These refer to the regions that are leaving.
        spec = spec.change("events", region=None)
        spec = spec.change("calendar", by_region=None)
        spec = spec.change("model", endemic=None)
    spec = spec.change(table, **dict.fromkeys(spec[table] if key == "file" else [key]))
    in_use = {owner[name] for owner, name in file_keys(spec.keys)}
    return replace(spec, files={name: file for name, file in spec.files.items() if name in in_use})
