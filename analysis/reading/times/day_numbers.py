"""Dates as their numbers, which count days from 1970."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats, Ints

YEARS = range(1500, 2200)
MS_PER_DAY = 86_400_000
# A spreadsheet's serial number for a date counts days from 1900.
SERIAL_1970 = 25_569
SERIALS = (15_000, 73_050)  # 1941 to 2099


@dataclass(frozen=True, eq=False)
class Stamps:
    """A column's dates in parts, each with NaN where it is absent or cannot be read."""

    day: Floats
    """Days since 1970."""
    clock: Floats | None = None
    """Milliseconds since midnight."""
    offset: Floats | None = None
    """Milliseconds ahead of UTC."""
    odd_clock: Bools | None = None
    """Where a time of day is written and impossible, such as 99:99."""
    month_only: Bools | None = None
    """Where the text gave no day, and `day` is the month's first."""
    notes: tuple[str, ...] = ()
    guesses: Mapping[str, str] = field(default_factory=dict)

    def noting(self, *notes: str, **guesses: str) -> "Stamps":
        """With more notices, and the reading options that stand for a guess."""
        return replace(self, notes=(*self.notes, *notes), guesses={**self.guesses, **guesses})


def month_starts(year: Floats, month: Floats | int) -> Floats:
    """NaN where there is no such month."""
    possible = np.isin(year, range(YEARS.start, YEARS.stop + 1)) & np.isin(month, range(1, 13))
    months = np.where(possible, (year - 1970) * 12 + month - 1, 0).astype(int).astype("M8[M]")
    return np.where(possible, months.astype("M8[D]").astype(float), np.nan)


def ms_of_day(share: Floats) -> Floats:
    """A spreadsheet's share of a day as milliseconds, in whole seconds."""
    return np.round(share * 86_400) * 1000


def dates_of(days: Floats | Ints) -> pd.DatetimeIndex:
    """The dates with these numbers, none of which may be NaN."""
    return pd.DatetimeIndex(days.astype(int).astype("M8[D]"))
