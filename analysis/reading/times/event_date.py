"""Which of several dates is the event's, going by how they lie to each other, and then by their names."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.errors import ClosePairsError, Question
from analysis.files.cells import blank_missing
from analysis.reading.times.candidates import Candidate
from analysis.reading.times.date_columns import times_in
from analysis.reading.times.day_numbers import MS_PER_DAY
from analysis.reading.times.period import time_step
from analysis.reading.times.time_names import TimeOf, qualifiers
from analysis.study.study_file import Keys

_NEARLY_ALL = 0.9
_FEWEST_ROWS = 4
_SOON_DAYS = 31
_HANDLING_DAYS = 366
_LIFETIME_DAYS = 5 * 365
"""A date that comes this long before another is more likely a birth than the event."""
_NO_DATES = (-25_569, -25_567, 0)
"""The days that spreadsheets, databases and Unix count from."""


@dataclass(frozen=True, eq=False)
class Rival:
    """A candidate, as it reads in a sample of the rows."""

    candidate: Candidate
    days: Floats
    """NaN where it is empty, or throughout if it cannot be read."""
    filled: int
    step: float = 1
    """Its resolution in days."""
    is_dated: bool = True

    @classmethod
    def of(cls, candidate: Candidate, rows: pd.DataFrame, keys: Keys, decimal: str) -> "Rival":
        cells = rows[candidate.columns]
        try:
            times = times_in(cells, keys, decimal)
        except ClosePairsError as error:  # If it is chosen, the user will hear of that.
            if isinstance(error, Question) and error.option not in keys:
                return cls.of(candidate, rows, {**keys, **error.replies[0].keys}, decimal)
            return cls(
                candidate, np.full(len(rows), np.nan), blank_missing(cells.iloc[:, 0], words=True).count()
            )
        is_dated = not times.axis.counts_days
        days = times.ticks / MS_PER_DAY - times.whole_days if is_dated else times.ticks
        is_filled = ~np.isnan(days) & ~(is_dated & np.isin(days, _NO_DATES))
        # One value throughout, such as the day of an export, dates nothing.
        filled = int(is_filled.sum()) if len(np.unique(days[is_filled])) > 1 else 0
        return cls(
            candidate, np.where(is_filled, days, np.nan), filled, time_step(times, is_filled), is_dated
        )

    @property
    def claim(self) -> int:
        """2 if its name says that it is the event's, as "onset" does, and 1 if it says no more than "date"."""
        if self.candidate.whose is TimeOf.EVENT:
            return 2
        return int(not qualifiers(self.candidate.columns[0]))


class Lag(Enum):
    """How one date lies to another in nearly every row."""

    SAME = auto()
    FIXED = auto()
    """The same time apart, like a due date. Lags between events do not depend on the choice."""
    BEFORE = auto()
    AFTER = auto()
    MIXED = auto()


def lag_of(one: Rival, other: Rival) -> tuple[Lag, float]:
    """Also the median number of days by which the other is later."""
    step = max(one.step, other.step)
    gaps = np.floor(other.days) - np.floor(one.days) if step >= 1 else other.days - one.days
    gaps = gaps[~np.isnan(gaps)]
    if not len(gaps) or one.is_dated != other.is_dated:
        return Lag.MIXED, 0
    usual = float(np.median(gaps))
    # A week or a month stands for any of its days.
    if not gaps.any() or (step > 1 and (np.abs(gaps) < step + 1).mean() > _NEARLY_ALL):
        return Lag.SAME, 0
    if len(gaps) >= _FEWEST_ROWS and np.ptp(gaps) < 1e-6:
        return Lag.FIXED, usual
    if np.count_nonzero(gaps) < _FEWEST_ROWS:
        return Lag.MIXED, usual
    later = (gaps[gaps != 0] > 0).mean()
    return Lag.BEFORE if later >= _NEARLY_ALL else Lag.AFTER if later <= 1 - _NEARLY_ALL else Lag.MIXED, usual


def unbeaten(rivals: list[Rival]) -> list[Rival]:
    """Those that could be the event's date. `rivals` are in the order of their names' merit."""
    left = [
        other
        for place, other in enumerate(rivals)
        if not any(_beats(one, other, is_likelier=k < place) for k, one in enumerate(rivals) if k != place)
    ]
    return left or rivals


def _beats(one: Rival, other: Rival, *, is_likelier: bool) -> bool:
    """Whether `one` shows that the other is not the event's date. `is_likelier` goes by their names."""
    whose, others = one.candidate.whose, other.candidate.whose
    lag, days = lag_of(one, other)
    if lag is Lag.SAME and one.filled == other.filled:
        return is_likelier if one.step == other.step else one.step < other.step
    if 2 * other.filled < one.filled:  # It is mostly empty. But a record's date is no better than that.
        return not (other.filled and other.claim and whose is TimeOf.RECORD)
    if one.filled < 0.75 * other.filled:
        return False
    if lag is Lag.SAME:
        return (one.step > 1, -one.filled) < (other.step > 1, -other.filled)
    if (one.step > 1) != (other.step > 1):  # Weeks or months must have the better name to stand against days.
        is_coarse_better = is_likelier == (one.step > 1) and (one if one.step > 1 else other).claim > 0
        return is_coarse_better == (one.step > 1)
    if lag is Lag.FIXED:
        return (one.claim, days) > (other.claim, 0)
    if lag is Lag.AFTER:  # Long before the event come birth, registration and vaccination.
        return one.claim > other.claim and -days > _SOON_DAYS
    is_named_better = one.claim > 0 and others <= TimeOf.SEQUEL
    if lag is Lag.MIXED:
        return is_named_better or one.claim == 2 > other.claim
    # A record may be closed or updated long after. Between any other dates, a long time leaves it open.
    is_handling = others is TimeOf.RECORD or (whose, others) == (TimeOf.RECORD, TimeOf.SEQUEL)
    if days <= (_HANDLING_DAYS if is_handling else _SOON_DAYS):
        return one.claim >= other.claim
    return is_named_better and days < _LIFETIME_DAYS
