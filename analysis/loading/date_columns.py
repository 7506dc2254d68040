"""A time that is spread over several columns, such as date and hour, or year, month and day."""

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats
from analysis.errors import FileError
from analysis.formats.clock import MS_PER_DAY, read_clock
from analysis.formats.dates import (
    FIRST_SERIAL,
    Stamps,
    looks_like_dates,
    read_dates,
)
from analysis.formats.numbers import to_numbers
from analysis.loading.columns import DATE_PARTS, date_part


def combine_columns(
    cells: pd.DataFrame, order: str | None, decimal: str, notes: list[str]
) -> tuple[Stamps, Bools]:
    """The times, and which rows lack their date.

    The columns hold a date, or year, month and day; and then a time of day, or hour, minute and second.
    """
    names = _in_order(list(cells))
    first = cells[names[0]]
    sample = first.dropna().iloc[:500]
    if looks_like_dates(sample) or (to_numbers(sample, decimal) > FIRST_SERIAL).any():
        date_names = names[:1]
        day = read_dates(first, order, notes).day
    else:
        date_names = names[:3]
        day = _days_from_parts(cells[date_names], order, notes)
    missing = cells[date_names].isna().any(axis=1).to_numpy()

    clock_cells = cells[names[len(date_names) :]]
    clock, offset = _time_of_day(clock_cells, decimal)
    if not clock_cells.columns.empty:
        day[np.isnan(clock) & clock_cells.iloc[:, 0].notna().to_numpy()] = np.nan
    return Stamps(day, clock, offset), missing


def _in_order(names: list[str]) -> list[str]:
    """From the year down to the second, if each name says which part it is. Else as they were given."""
    parts = [date_part(name) for name in names]
    if all(parts) and len(set(parts)) == len(parts):
        return sorted(names, key=lambda name: DATE_PARTS.index(str(date_part(name))))
    return names


def _days_from_parts(cells: pd.DataFrame, order: str | None, notes: list[str]) -> Floats:
    """Days since 1970, from year and month, or from three columns that are read as one date."""
    first, second, *third = cells.columns
    if not third and date_part(second) != "month":
        raise FileError(
            f"'{first}' and '{second}' do not make a date",
            "Give a date and a time of day, or the year, month and day.",
            option="time",
        )
    leading, *others = (column.str.replace(r"[.,]0+$", "", regex=True) for _, column in cells.items())
    text = leading.str.cat(others, sep=" ").rename(",".join(cells.columns))
    return read_dates(text, "ymd" if date_part(first) == "year" else order, notes).day


def _time_of_day(cells: pd.DataFrame, decimal: str) -> tuple[Floats, Floats]:
    """Milliseconds since midnight, and ahead of UTC. Each is NaN where it is absent or cannot be read."""
    absent = np.full(len(cells), np.nan)
    if cells.columns.empty:
        return absent, absent
    first = cells.iloc[:, 0]
    values = to_numbers(first, decimal)
    known = values[~np.isnan(values)]
    if len(known) <= first.count() / 2:  # Text, such as 14:30.
        codes, texts = first.fillna("").str.lower().factorize()
        clock, offset = np.array([read_clock(text) for text in texts]).T
        return clock[codes], offset[codes]
    if (known % 1).any() and known.max() <= 1:  # A spreadsheet's share of a day.
        return np.where(values >= 0, np.round(values * 86_400) * 1000, np.nan), absent
    hour = values
    minute = np.zeros_like(values)
    second = np.zeros_like(values)
    if cells.shape[1] == 1 and np.median(known) > 24:  # 1430 for 14:30
        hour, minute = np.divmod(values, 100)
    if cells.shape[1] > 1:
        minute = to_numbers(cells.iloc[:, 1].fillna("0"), decimal)
    if cells.shape[1] > 2:
        second = to_numbers(cells.iloc[:, 2].fillna("0"), decimal)
    clock = np.round(((hour * 60 + minute) * 60 + second) * 1000)
    possible = np.isin(hour, range(25)) & (minute >= 0) & (minute < 60) & (second >= 0) & (second < 61)
    return np.where(possible & (clock <= MS_PER_DAY), clock, np.nan), absent
