"""A year and the number of a week: 2024-W05, 2024 week 5, KW 5/2024, or just 2024-05."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.errors import cleared
from analysis.reading.times.day_numbers import YEARS, day_numbers

_WEEK = r"(?P<mark>w|wk|week|kw|cw|ew|s|se|sem|semana|semaine|settimana|woche)?"
_YEAR = r"(?P<year>[12][0-9]{3})"
_NUMBER = r"(?P<number>[0-9]{1,2})"
_SPELLINGS = (
    re.compile(rf"{_YEAR}(?![0-9])[-/_ ]*{_WEEK}[-_ .]*{_NUMBER}"),
    re.compile(rf"{_WEEK}[-_ .]*{_NUMBER}[-/_ ,]+{_YEAR}"),
)
_MONDAY = 4
_SUNDAY = 3
"""Days since 1970 that fall on those weekdays."""


class Numbered(NamedTuple):
    """Each row's year, and the number of its week or month. Both are NaN where it is written otherwise."""

    year: Floats
    number: Floats
    says_week: bool


def years_and_numbers(column: pd.Series) -> Numbered:
    codes, texts = column.fillna("").factorize()
    matches = [
        next(filter(None, (form.fullmatch(text.lower()) for form in _SPELLINGS)), None) for text in texts
    ]
    parts = [(match["year"], match["number"]) if match else (np.nan, np.nan) for match in matches]
    year, number = np.array(parts, float).reshape(-1, 2)[codes].T
    return Numbered(year, number, says_week=any(match and match["mark"] for match in matches))


def week_starts(year: Floats, week: Floats, name: str, notes: list[str]) -> Floats:
    """Days since 1970 on which these weeks begin, or NaN for one that does not exist.

    ISO's weeks begin on Monday, and the epidemiological (MMWR) weeks of the Americas on Sunday. The lags differ only
    across a year that has 53 weeks in one of the two.
    """
    iso, mmwr = (_starts(year, week, first_weekday) for first_weekday in (_MONDAY, _SUNDAY))
    if "mmwr" in name.lower() or np.isnan(mmwr).sum() < np.isnan(iso).sum():
        notes.append(
            cleared(f"'{name}' was read as MMWR weeks, which begin on Sunday. Each stands for its first day.")
        )
        return mmwr
    notes.append(
        cleared(f"'{name}' was read as ISO weeks, which begin on Monday. Each stands for its first day.")
    )
    return iso


def _starts(year: Floats, week: Floats, first_weekday: int) -> Floats:
    """In both systems, week 1 is the one that holds 4 January."""
    possible = np.isin(year, YEARS) & np.isin(week, range(1, 54))
    fourths = (day_numbers(one, 1, 4) for one in (year, year + 1))
    first, next_first = (day - (day - first_weekday) % 7 for day in fourths)
    start = first + 7 * (week - 1)
    return np.where(possible & (start < next_first), start, np.nan)
