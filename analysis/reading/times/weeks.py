"""A year and the number of a week or a month: 2024-W05, 2024 week 5, KW 5/2024, or just 2024-05."""

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.errors import cleared
from analysis.reading.columns import means_weeks
from analysis.reading.times.dates import distinct
from analysis.reading.times.day_numbers import YEARS, Stamps, month_starts

_WEEK = r"(?P<mark>w|wk|week|kw|cw|ew|s|se|sem|semana|semaine|settimana|woche)?[-_ .]*(?P<number>[0-9]{1,2})"
_YEAR = r"(?P<year>[12][0-9]{3})"
_MONDAY = 4
_SUNDAY = 3
"""Days since 1970 that fall on those weekdays."""


def _years_and_numbers(column: pd.Series) -> tuple[Floats, Floats, bool]:
    """NaN where a row is written otherwise. Also whether any row says that it is a week."""
    codes, texts = distinct(column)
    year_first, year_last = (
        texts.str.extract(f"(?i)^{form}$")
        for form in (rf"{_YEAR}(?![0-9])[-/_ ]*{_WEEK}", rf"{_WEEK}[-/_ ,]+{_YEAR}")
    )
    year, number = (year_first[part].fillna(year_last[part]).to_numpy(float) for part in ("year", "number"))
    return year[codes], number[codes], bool(year_first["mark"].count() + year_last["mark"].count())


def holds_weeks(sample: pd.Series, meaning: str | None = None) -> bool:
    """2024-05 is a week if the user or the column's name says so, or if other rows go beyond 12."""
    year, number, says_week = _years_and_numbers(sample)
    if meaning == "months" or not len(sample) or np.isnan(year).mean() > 0.5:
        return False
    is_told = meaning == "weeks" or says_week or means_weeks(str(sample.name))
    return is_told or bool(((number > 12) & (number <= 53)).mean() > 0.05)


def written_weeks(column: pd.Series) -> Stamps:
    year, week, _ = _years_and_numbers(column)
    return from_weeks(year, week, str(column.name))


def from_weeks(year: Floats, week: Floats, name: str) -> Stamps:
    """The days on which these weeks begin, or NaN for one that does not exist.

    ISO's weeks begin on Monday, and the epidemiological (MMWR) weeks of the Americas on Sunday. The lags differ only
    across a year that has 53 weeks in one of the two.
    """
    iso, mmwr = (_starts(year, week, first_weekday) for first_weekday in (_MONDAY, _SUNDAY))
    is_mmwr = "mmwr" in name.lower() or np.isnan(mmwr).sum() < np.isnan(iso).sum()
    kind = "MMWR weeks, which begin on Sunday" if is_mmwr else "ISO weeks, which begin on Monday"
    done = cleared(f"'{name}' was read as {kind}. Each stands for its first day.")
    return Stamps(mmwr if is_mmwr else iso).noting(done, time_as="weeks")


def from_months(year: Floats, month: Floats) -> Stamps:
    return Stamps(month_starts(year, month)).noting(time_as="months")


def _starts(year: Floats, week: Floats, first_weekday: int) -> Floats:
    """In both systems, week 1 is the one that holds 4 January."""
    possible = np.isin(year, YEARS) & np.isin(week, range(1, 54))
    fourths = (month_starts(one, 1) + 3 for one in (year, year + 1))
    first, next_first = (day - (day - first_weekday) % 7 for day in fourths)
    start = first + 7 * (week - 1)
    return np.where(possible & (start < next_first), start, np.nan)
