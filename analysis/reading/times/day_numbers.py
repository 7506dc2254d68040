"""Between dates and their numbers, which count days from 1970."""

import numpy as np
import pandas as pd

from analysis.arrays import Floats, Ints

YEARS = range(1500, 2200)
MS_PER_DAY = 86_400_000
# A spreadsheet's serial number for a date counts days from 1900.
SERIAL_1970 = 25_569
FIRST_SERIAL = 15_000  # 1941
LAST_SERIAL = 73_050  # 2099


def day_numbers(year: Floats, month: Floats | int, day: int) -> Floats:
    """Days since 1970 for a day that every month has, or NaN where there is no such month."""
    possible = np.isin(year, range(YEARS.start, YEARS.stop + 1)) & np.isin(month, range(1, 13))
    months = np.where(possible, (year - 1970) * 12 + month - 1, 0).astype(int).astype("M8[M]")
    return np.where(possible, months.astype("M8[D]").astype(float) + day - 1, np.nan)


def ms_of_day(share: Floats) -> Floats:
    """A spreadsheet's share of a day as milliseconds, in whole seconds."""
    return np.round(share * 86_400) * 1000


def dates_of(days: Floats | Ints) -> pd.DatetimeIndex:
    """The dates with these numbers, none of which may be NaN."""
    return pd.DatetimeIndex(days.astype(int).astype("M8[D]"))
