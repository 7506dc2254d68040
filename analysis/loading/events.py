"""The event table with each column in its role, parsed but not yet filtered."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.errors import FileError, Notice, Remedy
from analysis.formats.cells import blank_missing
from analysis.formats.numbers import to_numbers
from analysis.formats.readers import read_table
from analysis.formats.table import Table
from analysis.loading.columns import guess_place, guess_time, spell_columns, time_columns
from analysis.loading.coordinates import Places, read_places
from analysis.loading.projection import parse_crs
from analysis.loading.time_axis import Times
from analysis.loading.times import read_times
from analysis.study.study_file import Keys, Spec


@dataclass(frozen=True, eq=False)
class Events:
    """Every row that was read, in the file's order."""

    keys: Keys
    """[events], with the guessed columns written out."""
    places: Places
    times: Times
    place_columns: list[str]
    """Empty for a map layer's own points."""
    time_columns: list[str]
    marks: pd.DataFrame
    subject: pd.Series | None
    region: pd.Series | None


def read_event_table(spec: Spec) -> Table:
    """The event file as text."""
    keys = spec["events"]
    return read_table(spec.files[keys["file"]], sheet=keys.get("sheet"), encoding=keys.get("encoding"))


def place_columns(table: Table, keys: Keys) -> list[str]:
    """The columns of x and y, or none if the file is a map layer with points of its own."""
    if "x" in keys and "y" in keys:
        names = [table.find(keys["x"], "x"), table.find(keys["y"], "y")]
    elif "x" in keys or "y" in keys:
        lacking = "y" if "x" in keys else "x"
        raise FileError(
            "Only one coordinate is named",
            Notice("Give the other with ", Remedy(lacking), "."),
            option=lacking,
        )
    elif table.points is not None:
        return []
    else:
        projected = "unit" in keys or ("crs" in keys and parse_crs(keys["crs"], "crs").is_projected)
        names = list(guess_place(table, projected=projected))
    x, y = names
    if x == y:
        raise FileError(f"'{x}' is named as both x and y", "Choose two columns.", option="y")
    return names


def read_events(spec: Spec, table: Table, notes: list[str]) -> Events:
    """Find the columns of the place and the time, and parse them. Those with no role are marks."""
    given = spec["events"]
    place = place_columns(table, given)
    time = time_columns(table, given["time"]) if "time" in given else guess_time(table, tuple(place))
    if set(place) & set(time):
        raise FileError(
            "One column is named as both a coordinate and the time", "Choose another.", option="time"
        )
    roles = {key: table.find(given[key], key) for key in ("subject", "region") if key in given}
    keys = given | dict(zip("xy", place, strict=False)) | {"time": spell_columns(time)} | roles
    places = read_places(table, keys, notes, guessed="x" not in given)
    period_in_numbers = any(isinstance(bound, int | float) for bound in spec["period"].values())
    times = read_times(table.frame[time], keys, places.decimal, notes, numbers_are_days=period_in_numbers)
    others = table.frame.drop(columns=[*place, *time, *roles.values()])
    marks = pd.DataFrame(
        {name: _mark(cells, places.decimal) for name, cells in others.items()}, index=others.index
    )
    subject = blank_missing(table.frame[roles["subject"]], words=True) if "subject" in roles else None
    region = blank_missing(table.frame[roles["region"]]) if "region" in roles else None
    return Events(keys, places, times, place, time, marks, subject, region)


def _mark(cells: pd.Series, decimal: str) -> pd.Series:
    """Text as it was written, except that a column of numbers has a decimal point however it was saved."""
    cells = blank_missing(cells)
    if decimal == "comma" and cells.str.contains(",", regex=False).any():
        given = cells.dropna()
        if not np.isnan(to_numbers(given, "comma")).any():
            return cells.str.replace(r"[.'’ ]", "", regex=True).str.replace(",", ".")
    return cells
