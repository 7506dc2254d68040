"""The study period, and the resolution of the times in it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats
from analysis.errors import ClosePairsError, FileError
from analysis.loading.time_axis import Axis, Times
from analysis.study.study_file import Keys
from analysis.units import DAYS_PER


@dataclass(frozen=True)
class Period:
    """From the tick `first` to the tick `last`."""

    axis: Axis
    first: float
    last: float

    @property
    def duration(self) -> float:
        """In days."""
        return (self.last - self.first) / self.axis.per_day

    @property
    def start(self) -> pd.Timestamp | None:
        return self.axis.local(self.first)

    def days(self, ticks: Floats) -> Floats:
        """Days since the period began."""
        return (ticks - self.first) / self.axis.per_day


def find_period(times: Times, keys: Keys, keep: Bools) -> Period:
    """The period that the study gives, or else from the first to the last of the events kept."""
    axis = times.axis
    ticks = times.ticks[keep]
    # A plain date is the end of its day, and the period holds all of that day.
    earliest = ticks.min() - times.whole_days * axis.per_day
    first = axis.bound(keys["start"], end=False) if "start" in keys else earliest
    last = axis.bound(keys["end"], end=True) if "end" in keys else ticks.max()
    if not first < last:
        if not keys:
            raise FileError("All events have the same time", "Check the time column.", option="time")
        raise ClosePairsError(
            "The period ends before it starts, or misses every event. Correct its start or end."
        )
    return Period(axis, float(first), float(last))


def time_step(times: Times, keep: Bools) -> float:
    """The resolution of the times in days: 0 unless they fall on whole hours, days, weeks, months or years."""
    distinct = np.unique(times.ticks[keep]) / times.axis.per_day
    if not times.whole_days:
        hours = (distinct - distinct[0]) * 24
        return 1 / 24 if len(distinct) > 5 and np.allclose(hours, hours.round(), rtol=0, atol=1e-6) else 0.0
    # Few events can share a day of the month or week by chance.
    if not times.axis.counts_days and len(distinct) >= 2 and keep.sum() >= 4:
        dates = pd.DatetimeIndex((distinct - 1).astype(int).astype("M8[D]"))
        if dates.day.nunique() == 1 or dates.is_month_end.all():
            return DAYS_PER["y" if dates.month.nunique() == 1 else "mo"]
    weekly = len(distinct) >= 3 and keep.sum() >= 8 and not (np.diff(distinct) % 7).any()
    return 7.0 if weekly else 1.0
