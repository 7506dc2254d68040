"""One attempt to read a draft study, with as much as could be learnt even if it failed."""

from contextlib import suppress
from dataclasses import dataclass, field

import pandas as pd

from analysis.errors import ClosePairsError
from analysis.formats.archives import File
from analysis.formats.map_layers import read_layer
from analysis.formats.table import Table
from analysis.loading.build import build_study
from analysis.loading.columns import guess_count, guess_time, spell_columns
from analysis.loading.events import place_columns, read_event_table
from analysis.study.study import Study
from analysis.study.study_file import Spec
from dashboard.plots.maps import Density

LAYERS = {
    "Window": ("window", "file"),
    "Regions": ("regions", "file"),
    "Table of region covariates": ("regions", "table"),
    "Population grid": ("population", "file"),
}
"""The files that a visitor can add, with the table and key that name each."""


@dataclass(eq=False)
class Reading:
    spec: Spec
    table: Table | None = None
    study: Study | None = None
    error: ClosePairsError | None = None
    guesses: dict[str, str] = field(default_factory=dict)
    region_columns: list[str] = field(default_factory=list)
    summary: pd.DataFrame = field(default_factory=pd.DataFrame)
    density: Density | None = None
    is_draft: bool = False
    own: bool = False
    """It stems from the visitor's own file, and not from a study on offer."""


def read(spec: Spec, earlier: Reading | None, study: Study | None = None, *, own: bool) -> Reading:
    """`study` is what the spec gives, where that is known already."""
    reading = Reading(spec, study=study, own=own, is_draft=study is None)
    try:
        same = earlier and _table_key(earlier.spec) == _table_key(spec)
        reading.table = (earlier.table if earlier and same else None) or read_event_table(spec)
        reading.study = study or build_study(spec, reading.table)
    except ClosePairsError as error:
        reading.error = error.with_traceback(None)  # Its frames would keep copies of the data alive.
    if reading.table is not None:
        with suppress(ClosePairsError):
            reading.guesses |= zip("xy", place_columns(reading.table, spec["events"]), strict=False)
        with suppress(ClosePairsError):
            reading.guesses["time"] = spell_columns(
                guess_time(reading.table, tuple(reading.guesses.values()))
            )
    if keys := spec["regions"]:
        with suppress(ClosePairsError):
            reading.region_columns = list(read_layer(spec.files[keys["file"]], keys.get("layer"), []).frame)
        if reading.study:
            reading.region_columns = list(
                dict.fromkeys([*reading.region_columns, *reading.study.regions.covariates])
            )
    return reading


def _table_key(spec: Spec) -> tuple[object, ...]:
    keys = spec["events"]
    return spec.files[keys["file"]], keys.get("sheet"), keys.get("encoding")


def attach(spec: Spec, kind: str, file: File) -> Spec:
    """The study with this file as one of LAYERS, in place of any that it had."""
    table, key = LAYERS[kind]
    if key != "file" and not spec[table]:
        raise ClosePairsError("Add the regions before their table of covariates.")
    spec, name = detach(spec, kind), f"{table} {key}/{file.name}"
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
        spec = (
            spec.change("events", region=None)
            .change("calendar", by_region=None)
            .change("model", endemic=None)
        )
    return spec.change(table, **dict.fromkeys(spec[table] if key == "file" else [key]))
