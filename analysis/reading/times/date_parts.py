"""A date or a time of day that has columns of its own parts."""

from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.errors import FileError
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
from analysis.reading.times.clocks import ODD_CLOCK, numbered_clocks, since_midnight, written_clocks
from analysis.reading.times.dates import distinct, read_dates, two_digit_years
from analysis.reading.times.day_numbers import YEARS, Stamps, month_starts
from analysis.reading.times.weeks import from_months, from_weeks

_QUARTER = {"quarter", "qtr", "q", "quartal", "trimestre", "kwartaal", "half", "semester", "season"}
_YEAR_AND_MONTH_WITH_NO_DAY = r"^([0-9]{4} \S+) (?:00?|-9+|99)$"


def in_order(names: list[str]) -> list[str]:
    """From the year down to the second, if each name says which part it is. Else as they were given."""
    parts = [date_part(name) for name in names]
    if set(parts) <= set(DATE_PARTS) and len(set(parts)) == len(parts):
        return sorted(names, key=lambda name: DATE_PARTS.index(str(date_part(name))))
    return names


def date_parts(names: list[str]) -> list[str]:
    """Those of the columns that give the date. The others give the time of day."""
    return names[:2] if means_day_of_year(names[1]) else names[:3]


def gives_the_day(parts: list[str]) -> bool:
    return len(parts) >= 3 or means_day_of_year(parts[-1])


def from_parts(columns: list[pd.Series], order: str | None, meaning: str | None) -> Stamps:
    """From two or three columns that are read as one date."""
    leading, *others = (as_text(column).str.replace(r"[.,]0+$", "", regex=True) for column in columns)
    label = ",".join(str(column.name) for column in columns)
    if len(others) == 1:
        return _within_years([leading, *others], label, meaning)
    text = (leading + " " + others[0] + " " + others[1]).rename(label)
    if date_part(str(columns[0].name)) == "year":
        order = "ymd"
        text = text.str.replace(_YEAR_AND_MONTH_WITH_NO_DAY, r"\1", regex=True)
    return read_dates(text, order, "dates")


def _within_years(columns: list[pd.Series], label: str, meaning: str | None) -> Stamps:
    """From a year and its month, week or day, in either order and under any names."""
    is_year = [np.isin(to_numbers(column), YEARS).sum() > column.count() / 2 for column in columns]
    if not any(is_year):
        is_year = [date_part(str(column.name)) == "year" for column in columns]
    years, part = columns if is_year[0] else columns[::-1]
    name = str(part.name)
    no_date = FileError(
        f"'{columns[0].name}' and '{columns[1].name}' do not make a date",
        "Give a date and a time of day; the year and its month or week; or the year, the month and the day.",
        option="time",
    )
    if sum(is_year) != 1 or _QUARTER & set(words(name)) or date_part(name) in ("hour", "minute"):
        raise no_date
    year = to_numbers(years)
    notes = [two_digit_years(str(years.name))] if (year < 100).any() else []
    year = np.where(year < 100, 1950 + (year - 50) % 100, year)

    number = to_numbers(part.str.replace(r"(?i)^(?:w|wk|week|kw|se?|m)[ .]*(?=[0-9])", "", regex=True))
    if (~np.isnan(number)).sum() <= part.count() / 2:  # the months' names
        first_days = read_dates("2000 " + part, "ymd", "months").day
        return from_months(year, pd.to_datetime(first_days, unit="D").month.to_numpy(float)).noting(*notes)
    usual_most = np.nanquantile(number, 0.95)
    if meaning is None and (usual_most > 53 or means_day_of_year(name)):
        day = month_starts(year, 1) + number - 1
        return Stamps(np.where((number >= 1) & (day < month_starts(year + 1, 1)), day, np.nan)).noting(*notes)
    if meaning is None and date_part(name) == "day":
        raise no_date
    says_week = means_weeks(name) or part.str.match("(?i)[wks]").any()
    if meaning == "weeks" or (
        meaning is None and (says_week or (usual_most > 12 and not means_months(name)))
    ):
        return from_weeks(year, number, label).noting(*notes)
    return from_months(year, number).noting(*notes)


def with_clock(dates: Stamps, columns: list[pd.Series], decimal: str) -> Stamps:
    """The dates with the time of day in one column, or in those of the hour, the minute and the second."""
    first = columns[0]
    hour, *finer = (to_numbers(column, decimal) for column in columns)
    is_given = first.notna().to_numpy()
    offset = None
    if (~np.isnan(hour)).sum() <= is_given.sum() / 2:  # Text, such as 14:30.
        codes, texts = distinct(first)
        clock, offset = (part[codes] for part in written_clocks(texts))
        exact = clock
    elif finer:
        finer = [np.where(column.isna(), 0, part) for column, part in zip(columns[1:3], finer, strict=False)]
        exact = since_midnight(hour, *finer)
        clock = np.where(np.isnan(exact), since_midnight(hour), exact)  # Only the minute may be unknown.
    else:
        clock = exact = numbered_clocks(hour)
    is_odd = np.isnan(exact) & is_given
    is_no_clock = is_odd.copy()
    is_no_clock[is_odd] = ~as_text(first[is_odd]).str.fullmatch(ODD_CLOCK, case=False)
    day = np.where(is_no_clock, np.nan, dates.day)
    return replace(dates, day=day, clock=clock, offset=offset, odd_clock=is_odd)
