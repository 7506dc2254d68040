"""Numbers that stand for dates: a spreadsheet's serial numbers, Unix time, 202401 and 2024."""

import numpy as np

from analysis.arrays import Floats
from analysis.formats.clock import MS_PER_DAY
from analysis.formats.dates import (
    FIRST_SERIAL,
    LAST_SERIAL,
    SERIAL_1970,
    Stamps,
)
from analysis.loading.columns import means


def coded_dates(values: Floats, name: str, notes: list[str]) -> Stamps | None:
    """The dates, if the numbers in the column `name` are too large to be counts of days. Else None."""
    known = values[~np.isnan(values)]
    absent = np.full(len(values), np.nan)
    ones = np.ones(len(values))

    def mostly(low: float, high: float) -> Floats | None:
        """The values in this range, with NaN for the others, if over 95% are in it."""
        fits = len(known) and ((known >= low) & (known <= high)).mean() > 0.95
        return np.where((values >= low) & (values <= high), values, np.nan) if fits else None

    if (serial := mostly(FIRST_SERIAL, LAST_SERIAL)) is not None:
        notes.append(
            f"The numbers in '{name}' were read as a spreadsheet's dates, which count days from 1900."
        )
        return Stamps(np.floor(serial) - SERIAL_1970, np.round(serial % 1 * 86_400) * 1000, offset=absent)
    for per_second in (1, 1000):
        if (unix := mostly(1e8 * per_second, 5e9 * per_second)) is not None:
            notes.append(f"The numbers in '{name}' were read as Unix times, which count from 1970.")
            day, clock = np.divmod(np.round(unix * (1000 / per_second)), MS_PER_DAY)
            return Stamps(day, clock, offset=np.zeros(len(values)))
    if not (known % 1).any():
        if (month := mostly(150_001, 219_912)) is not None and np.isin(known % 100, range(1, 13)).all():
            return Stamps(_days(month // 100, month % 100, ones), clock=absent, offset=absent)
        if means(name, "year") and (year := mostly(1500, 2199)) is not None:
            return Stamps(_days(year, ones, ones), clock=absent, offset=absent)
    return None


def _days(year: Floats, month: Floats, day: Floats) -> Floats:
    """Days since 1970, or NaN for a date that does not exist."""
    possible = np.isin(year, range(1500, 2200)) & np.isin(month, range(1, 13)) & np.isin(day, range(1, 32))
    months = np.where(possible, (year - 1970) * 12 + month - 1, 0).astype(int).astype("M8[M]")
    start, after = (m.astype("M8[D]").astype(float) for m in (months, months + 1))
    return np.where(possible & (start + day <= after), start + day - 1, np.nan)
