"""Dates in one column of text, or spread over several: date and hour, year and week, or year, month and day."""

from contextlib import suppress

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats
from analysis.errors import FileError, cleared
from analysis.files.cells import as_text
from analysis.files.numbers import to_numbers
from analysis.reading.columns import (
    DATE_PARTS,
    date_part,
    means_day_of_year,
    means_months,
    means_weeks,
    words,
)
from analysis.reading.times.clock_text import read_clock
from analysis.reading.times.coded_dates import coded_dates
from analysis.reading.times.dates import ORDERS, Stamps, looks_like_dates, read_dates
from analysis.reading.times.day_numbers import FIRST_SERIAL, MS_PER_DAY, YEARS, day_numbers, ms_of_day
from analysis.reading.times.time_names import is_of_time
from analysis.reading.times.weeks import week_starts, years_and_numbers

_QUARTER = {"quarter", "qtr", "q", "quartal", "trimestre", "kwartaal", "half", "semester", "season"}
MONTH_AND_YEAR = r"^([0-9]{1,2})[-/]([0-9]{2})$"
_YEAR_AND_MONTH_WITH_NO_DAY = r"^([0-9]{4} \S+) (?:00?|-9+|99)$"
# What only a whole column shows: that 03.2024 is no number, and that a time of day has Access's or Excel's day zero.
_RESPELLINGS = {
    r"^(0?[1-9]|1[0-2])\.((?:19|20)[0-9]{2})$": r"\2-\1",
    r"^(?:1899-12-3[01]|3[01][./]12[./]1899|12/3[01]/1899)[ T]([0-9].*)$": r"\1",
}


def holds_numbers(column: pd.Series, decimal: str) -> bool:
    """Whether at least half of a sample are numbers, and not dates such as 20240131."""
    sample = _sample(column)
    return not looks_like_dates(sample) and np.isnan(to_numbers(sample, decimal)).sum() <= len(sample) / 2


def holds_weeks(column: pd.Series, meaning: str | None = None) -> bool:
    """2024-05 is a week if the user or the column's name says so, or if other rows go beyond 12."""
    sample = _sample(column)
    found = years_and_numbers(sample)
    if meaning == "months" or not len(sample) or np.isnan(found.year).mean() > 0.5:
        return False
    is_told = meaning == "weeks" or found.says_week or means_weeks(str(column.name))
    return is_told or bool(((found.number > 12) & (found.number <= 53)).mean() > 0.05)


def written_dates(column: pd.Series, order: str | None, meaning: str | None, notes: list[str]) -> Stamps:
    """One column that is not plain numbers."""
    name = str(column.name)
    if holds_weeks(column, meaning):
        year, week, _ = years_and_numbers(column)
        return Stamps.local(week_starts(year, week, name, notes))
    if meaning == "months" or (meaning is None and means_months(name)):
        meaning = "months"
        short = column.str.extract(MONTH_AND_YEAR).astype(float)
        if short[0].count() > column.count() / 2:  # 01/24, or 24-01
            year_first = r"\1-\2-01" if short[0].max() > 12 else r"\2-\1-01"
            column = column.str.replace(MONTH_AND_YEAR, year_first, regex=True)
            order = "ymd"
    return read_dates(column, order, notes, meaning=meaning)


def combine_columns(
    cells: pd.DataFrame, order: str | None, meaning: str | None, decimal: str, notes: list[str]
) -> tuple[Stamps, Bools]:
    """The times, and which rows lack their date.

    The columns hold a date, or its parts; and then a time of day, or hour, minute and second.
    """
    names = _in_order(list(cells))
    first = cells[names[0]]
    sample = _sample(first)
    if looks_like_dates(sample) or (to_numbers(sample, decimal) > FIRST_SERIAL).any():
        date_names = names[:1]
        coded = None
        if holds_numbers(first, decimal):
            coded = coded_dates(to_numbers(first, decimal), names[0], order, meaning, notes)
        dates = coded or read_dates(first, order, notes, meaning=meaning)
    else:
        date_names = _date_parts(names)
        dates = _from_parts(cells[date_names], order, meaning, notes)
    day = dates.day
    missing = cells[date_names].isna().any(axis=1).to_numpy()

    clock_cells = cells[names[len(date_names) :]]
    clock, offset = _time_of_day(clock_cells, decimal)
    if not clock_cells.columns.empty:
        day[np.isnan(clock) & clock_cells.iloc[:, 0].notna().to_numpy()] = np.nan
    return Stamps(day, clock, offset, dates.month_only), missing


def parts_repeat_date(frame: pd.DataFrame, parts: list[str], date: str) -> bool:
    """Whether columns such as year and month only repeat the date in another. True if that cannot be told."""
    parts = _date_parts(parts)
    rows = frame[[*parts, date]].iloc[:: max(1, len(frame) // 200)].dropna().apply(as_text)
    # A day may differ by a time zone, and a week or a month stands for its first day.
    most_days_apart = 1 if gives_the_day(parts) else 31
    try:
        split = _from_parts(rows[parts], None, None, []).day if len(rows) else np.empty(0)
    except FileError:
        return True
    shares = []
    for order in ORDERS:
        with suppress(FileError):
            apart = np.abs(written_dates(rows[date], order, None, []).day - split)
            if len(apart := apart[~np.isnan(apart)]):
                shares.append((apart <= most_days_apart).mean())
    return bool(max(shares, default=1) > 0.9)


def gives_the_day(parts: list[str]) -> bool:
    return len(parts) >= 3 or means_day_of_year(parts[-1])


def in_known_spelling(column: pd.Series) -> pd.Series:
    """A column of times in a spelling that the readers know."""
    if not is_of_time(str(column.name)):
        return column
    sample = _sample(column)
    for pattern, plain in _RESPELLINGS.items():
        if sample.str.match(pattern).mean() > 0.9:
            return column.str.replace(pattern, plain, regex=True)
    return column


def _sample(column: pd.Series) -> pd.Series:
    given = column.dropna()
    return given.iloc[:: max(1, len(given) // 500)]


def _in_order(names: list[str]) -> list[str]:
    """From the year down to the second, if each name says which part it is. Else as they were given."""
    parts = [date_part(name) for name in names]
    if set(parts) <= set(DATE_PARTS) and len(set(parts)) == len(parts):
        return sorted(names, key=lambda name: DATE_PARTS.index(str(date_part(name))))
    return names


def _date_parts(names: list[str]) -> list[str]:
    """Those of the columns that give the date. The others give the time of day."""
    return names[:2] if means_day_of_year(names[1]) else names[:3]


def _from_parts(cells: pd.DataFrame, order: str | None, meaning: str | None, notes: list[str]) -> Stamps:
    """From two or three columns that are read as one date."""
    cells = cells.apply(lambda column: column.str.replace(r"[.,]0+$", "", regex=True))
    if cells.shape[1] == 2:
        return Stamps.local(_days_in_year(cells, meaning, notes))
    leading, *others = (column for _, column in cells.items())
    text = leading.str.cat(others, sep=" ").rename(",".join(cells.columns))
    if date_part(str(leading.name)) == "year":
        order = "ymd"
        text = text.str.replace(_YEAR_AND_MONTH_WITH_NO_DAY, r"\1", regex=True)
    return read_dates(text, order, notes, meaning="dates")


def _days_in_year(cells: pd.DataFrame, meaning: str | None, notes: list[str]) -> Floats:
    """From a year and its month, week or day, in either order and under any names."""
    label = ",".join(cells.columns)
    years = [
        name
        for name, column in cells.items()
        if np.isin(to_numbers(column), YEARS).sum() > column.count() / 2
    ]
    years = years or [name for name in cells if date_part(name) == "year"]
    others = [name for name in cells if name not in years]
    if len(others) != 1 or _QUARTER & set(words(others[0])) or date_part(others[0]) in ("hour", "minute"):
        raise FileError(
            f"'{cells.columns[0]}' and '{cells.columns[1]}' do not make a date",
            "Give a date and a time of day, or the year and its month, week or day.",
            option="time",
        )
    year = to_numbers(cells[years[0]])
    if (is_short := year < 100).any():
        notes.append(cleared(f"The two-digit years in '{years[0]}' were read as 1950 to 2049."))
        year = np.where(is_short, 1950 + (year - 50) % 100, year)

    (name,) = others
    part = cells[name]
    number = to_numbers(part.str.replace(r"(?i)^(?:w|wk|week|kw|se?|m)[ .]*(?=[0-9])", "", regex=True))
    known = number[~np.isnan(number)]
    if len(known) <= part.count() / 2:  # the months' names
        first_days = read_dates(("2000 " + part).rename(label), "ymd", notes, meaning="months").day
        months = pd.to_datetime(first_days, unit="D").month.to_numpy(float)
        return day_numbers(year, months, 1)
    usual_most = np.quantile(known, 0.95)
    says_week = means_weeks(name) or part.str.match("(?i)[wks]").any()
    if meaning is None and (usual_most > 53 or means_day_of_year(name)):
        day = day_numbers(year, 1, 1) + number - 1
        return np.where((number >= 1) & (day < day_numbers(year + 1, 1, 1)), day, np.nan)
    if meaning is None and date_part(name) == "day":
        raise FileError(f"'{years[0]}' and '{name}' do not make a date", "Give the month too.", option="time")
    if meaning == "weeks" or (
        meaning is None and (says_week or (usual_most > 12 and not means_months(name)))
    ):
        return week_starts(year, number, label, notes)
    return day_numbers(year, number, 1)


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
        return np.where(values >= 0, ms_of_day(values), np.nan), absent
    hour = values
    minute = np.zeros_like(values)
    second = np.zeros_like(values)
    if cells.shape[1] == 1 and (known % 1).any() and known.max() < 24:
        return _from_fractions(values), absent
    if cells.shape[1] == 1 and np.median(known) > 2400:  # 143005 for 14:30:05
        hour_and_minute, second = np.divmod(values, 100)
        hour, minute = np.divmod(hour_and_minute, 100)
    elif cells.shape[1] == 1 and ((known > 24) & (known != 99)).mean() > 0.2:  # 1430 for 14:30
        hour, minute = np.divmod(values, 100)
    if cells.shape[1] > 1:
        minute = to_numbers(cells.iloc[:, 1].fillna("0"), decimal)
    if cells.shape[1] > 2:
        second = to_numbers(cells.iloc[:, 2].fillna("0"), decimal)
    clock = np.round(((hour * 60 + minute) * 60 + second) * 1000)
    possible = np.isin(hour, range(25)) & (minute >= 0) & (minute < 60) & (second >= 0) & (second < 61)
    return np.where(possible & (clock <= MS_PER_DAY), clock, np.nan), absent


def _from_fractions(values: Floats) -> Floats:
    """Milliseconds from 14.30 for 14:30, or if any fraction goes beyond .59, from 14.5."""
    hour, fraction = np.divmod(np.where(values >= 0, values, np.nan), 1)
    hundredths = np.round(fraction * 100, 6)
    minutes = fraction * 60 if (hundredths >= 60).any() else hundredths
    return np.round((hour * 60 + minutes) * 60) * 1000
