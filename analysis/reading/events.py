"""The event table with each column in its role, parsed but not yet filtered."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.arrays import Floats, Ints
from analysis.errors import FileError
from analysis.files.cells import as_text, blank_missing, is_typed
from analysis.files.numbers import to_numbers
from analysis.reading.columns import spell_columns
from analysis.reading.places.coordinates import Places, read_places
from analysis.reading.places.place_source import PlaceSource, find_places
from analysis.reading.tables.escapes import unescaped
from analysis.reading.tables.readers import read_table
from analysis.reading.tables.satscan import require_times
from analysis.reading.tables.table import Table, first_cell
from analysis.reading.times.time_axis import Times
from analysis.reading.times.times import read_times
from analysis.study.as_read import MAX_ROWS, AsRead
from analysis.study.reading_options import NO_COLUMN
from analysis.study.study_file import Keys, Spec
from analysis.wording import count


@dataclass(frozen=True, eq=False)
class Events:
    """Every row that was read, in the file's order."""

    keys: Keys
    """[events], with the guessed columns written out."""
    places: Places
    times: Times
    place_source: PlaceSource
    marks: pd.DataFrame
    """Numbers and times keep their types, in which they are much quicker to compare."""
    subject: pd.Series | None = None
    """Text, as is the region."""
    region: pd.Series | None = None
    count: Floats | None = None


def read_event_table(spec: Spec) -> Table:
    keys = spec["events"]
    table = read_table(spec.event_file, sheet=keys.get("sheet"), encoding=keys.get("encoding"))
    return unescaped(table, spec.is_escaped)


def read_events(spec: Spec, table: Table) -> Events:
    """Find the columns of the place and the time, and parse them. Those with no role are marks."""
    given = spec["events"]
    require_times(table, given)
    source = find_places(spec, table)
    named = {key: given[key] for key in ("subject", "region", "count") if key in given}
    if NO_COLUMN not in map(str.casefold, table.frame):  # "none" means no column, unless one has that name.
        named = {key: name for key, name in named.items() if key == "region" or name.casefold() != NO_COLUMN}
    roles = {key: table.find(name, key) for key, name in named.items()}
    taken = (*source.used, *roles.values())
    places = read_places(source, given)
    times = read_times(table, spec, taken, places.decimal)
    time = times.columns
    if set(source.used) & set(time):
        raise FileError(
            "One column is named as both a coordinate and the time", "Choose another.", option="time"
        )
    keys = given | source.keys | {"time": spell_columns(time)}

    others = table.frame.drop(columns=[*taken, *time])
    marks = pd.DataFrame(
        {name: _mark(cells, places.decimal) for name, cells in others.items()}, index=others.index
    )
    events = Events(keys, places, times, source, marks)
    for role, name in roles.items():
        events = with_role(events, table, role, name)
    return events


def with_role(events: Events, table: Table, role: str, column: str) -> Events:
    """The events with this column as their "count", "subject" or "region", and no longer as a mark."""
    cells = table.frame[column]
    values: Any
    if role == "count":
        values = read_counts(cells, events.places.decimal)
    else:
        values = as_text(blank_missing(cells, words=role == "subject"))
    marks = events.marks.drop(columns=column, errors="ignore")
    return replace(events, keys=events.keys | {role: column}, marks=marks, **{role: values})


def as_read(events: Events, table: Table, noticed_rows: Mapping[str, Ints]) -> AsRead:
    """What the study needs to show its rows. Most marks are as they were written, and are not kept twice."""
    frame = table.frame
    same = [name for name, mark in events.marks.items() if is_typed(mark) or mark.equals(frame[name])]
    noticed = {topic: table.text(rows[:MAX_ROWS]) for topic, rows in noticed_rows.items()}
    places = events.places
    return AsRead(tuple(frame), frame.drop(columns=same), noticed, places.xy, places.crs, places.km_per_unit)


def _mark(cells: pd.Series, decimal: str) -> pd.Series:
    """Text as it was written, except that a column of numbers has a decimal point however it was saved."""
    if is_typed(cells):
        return cells
    cells = blank_missing(cells)
    if decimal == "comma" and cells.str.contains(",", regex=False).any():
        given = cells.dropna()
        if not np.isnan(to_numbers(given, "comma")).any():
            return cells.str.replace(r"[.'’ ]", "", regex=True).str.replace(",", ".")
    return cells


def read_counts(column: pd.Series, decimal: str) -> Floats:
    """Each row's number of events, or NaN where it is empty."""
    cells = blank_missing(column, words=True)
    counts = to_numbers(cells, decimal)
    wrong = cells[~((counts >= 0) & (counts % 1 == 0))].dropna()
    if len(wrong):
        raise FileError(
            f"'{column.name}' has {count(len(wrong), 'value')} that cannot be a number of events",
            "Give whole numbers from 0, or empty those cells.",
            example=first_cell(wrong),
            option="count",
        )
    return counts
