"""One attempt to read a draft study, with as much as could be learnt even if it failed."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from analysis.diagnostics.columns import ColumnSummary, summarise_columns
from analysis.diagnostics.positions import Density, count_by_pixel, needs_density
from analysis.errors import ClosePairsError
from analysis.formats.archives import File
from analysis.formats.map_layers import read_layer
from analysis.formats.table import Table
from analysis.loading.build import build_study
from analysis.loading.columns import guess_count, guess_time, spell_columns
from analysis.loading.events import place_columns, read_event_table
from analysis.study.study import Study
from analysis.study.study_file import Spec


class Slot(NamedTuple):
    """Where a study file names another file."""

    table: str
    key: str


LAYERS = {
    "Window": Slot("window", "file"),
    "Regions": Slot("regions", "file"),
    "Table of region covariates": Slot("regions", "table"),
    "Population grid": Slot("population", "file"),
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
    """The likely columns for x, y and time."""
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
    study = known
    failure = None
    try:
        table = table or read_event_table(spec)
        study = study or build_study(spec, table)
    except ClosePairsError as error:
        failure = error.with_traceback(None)  # Its frames would keep copies of the data alive.
    if study:
        study = protect(study)
    return Reading(
        spec=spec,
        table=table,
        study=study,
        error=failure,
        guesses={} if table is None else _guess_columns(spec, table),
        region_columns=_region_columns(spec, study),
        is_draft=known is None,
        is_own=is_own,
        columns=summarise_columns(study) if study else [],
        density=count_by_pixel(study) if study and needs_density(study) else None,
    )


def _table_key(spec: Spec) -> tuple[object, ...]:
    keys = spec["events"]
    return spec.files[keys["file"]], keys.get("sheet"), keys.get("encoding")


def _guess_columns(spec: Spec, table: Table) -> dict[str, str]:
    guesses: dict[str, str] = {}
    with suppress(ClosePairsError):
        guesses |= zip("xy", place_columns(table, spec["events"]), strict=False)
    with suppress(ClosePairsError):
        guesses["time"] = spell_columns(guess_time(table, tuple(guesses.values())))
    return guesses


def _region_columns(spec: Spec, study: Study | None) -> list[str]:
    keys = spec["regions"]
    if not keys:
        return []
    names: list[str] = []
    with suppress(ClosePairsError):
        names += list(read_layer(spec.files[keys["file"]], keys.get("layer"), []).frame)
    if study:
        names += list(study.regions.covariates)
    return list(dict.fromkeys(names))


def attach(spec: Spec, kind: str, file: File) -> Spec:
    """The study with this file as one of LAYERS, in place of any that it had."""
    table, key = LAYERS[kind]
    if key != "file" and not spec[table]:
        raise ClosePairsError("Add the regions before their table of covariates.")
    spec = detach(spec, kind)
    name = f"{table} {key}/{file.name}"
    values = {key: name}
    if kind == "Regions":
        layer = read_layer(file, None, [])
        if people := guess_count(Table(layer.name, layer.frame)):
            values["population"] = people
    return Spec(spec.keys, {**spec.files, name: file}).change(table, **values)


def detach(spec: Spec, kind: str) -> Spec:
    table, key = LAYERS[kind]
    if key not in spec[table]:
        return spec
    if kind == "Regions":  # These refer to the regions that are leaving.
        spec = spec.change("events", region=None)
        spec = spec.change("calendar", by_region=None)
        spec = spec.change("model", endemic=None)
    dropped = spec[table] if key == "file" else [key]
    return spec.change(table, **dict.fromkeys(dropped))
