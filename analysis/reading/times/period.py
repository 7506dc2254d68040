"""The study period, and the resolution of the times in it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.arrays import Bools, Floats
from analysis.errors import ClosePairsError, FileError
from analysis.reading.times.day_numbers import dates_of
from analysis.reading.times.time_axis import Axis, Times
from analysis.study.study_file import Keys
from analysis.units import DAYS_PER, is_a_month, is_months_or_years


@dataclass(frozen=True)
class Period:
    """From the tick `first` to the tick `last`."""

    axis: Axis
    first: float
    last: float
    as_written: "Period | None" = None
    """The narrower period of the dates as they stand, where this one is widened to whole months or years."""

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
    if not len(distinct):
        return 0.0
    if not times.whole_days:
        hours = (distinct - distinct[0]) * 24
        return 1 / 24 if len(distinct) > 5 and np.allclose(hours, hours.round(), rtol=0, atol=1e-6) else 0.0
    if times.axis.unit > 1:
        return times.axis.unit
    # Few events can share a day of the month or week by chance.
    are_months = times.month_only is not None and times.month_only[keep].all()
    if not times.axis.counts_days and len(distinct) >= 2 and (keep.sum() >= 4 or are_months):
        dates = dates_of(distinct - 1)
        # The middle of each month, or its first working day, is no chance if many events share each date.
        is_one_a_month = np.ptp(dates.day) <= 3 and dates.to_period("M").is_unique
        are_shared = len(dates) >= 4 and keep.sum() >= 2 * len(dates)
        if dates.day.nunique() == 1 or dates.is_month_end.all() or (is_one_a_month and are_shared):
            return DAYS_PER["y" if dates.month.nunique() == 1 else "mo"]
    weekly = len(distinct) >= 3 and keep.sum() >= 8 and not (np.diff(distinct) % 7).any()
    return 7.0 if weekly else 1.0


def evenly_spaced(times: Times, step: float) -> Times:
    """Times known only to the month or year as the middles of equally long ones, and any others as they are.

    Lags are then whole months, so that February is no closer than March. Each time stays within its own month.
    """
    if not is_months_or_years(step) or times.axis.counts_days:
        return times
    known = ~np.isnan(times.ticks)
    ticks = times.ticks.copy()
    ticks[known] = (_since_1970(times, known, step).astype(float) + 0.5) * step * times.axis.per_day
    return replace(times, ticks=ticks)


def in_whole_steps(period: Period, times: Times, keep: Bools, step: float, keys: Keys) -> Period:
    """The period with all of its first and last month or year. An end that `keys` give stays, if it can."""
    if not is_months_or_years(step):
        return period
    if times.axis.counts_days:  # Each number stands for the first day of its month or year.
        return period if "end" in keys else replace(period, last=period.last + step - 1)
    steps = _since_1970(times, keep, step)
    first, last = (end.astype("M8[ms]").astype(float) for end in (steps.min(), steps.max() + 1))
    middles = evenly_spaced(times, step).ticks[keep]
    return Period(
        period.axis,
        period.first if "start" in keys and period.first < middles.min() else float(first),
        period.last if "end" in keys and period.last >= middles.max() else float(last),
        as_written=period,
    )


def _since_1970(times: Times, rows: Bools, step: float) -> NDArray[np.datetime64]:
    """Each row's month or year."""
    return times.local_days(rows).astype(int).astype("M8[D]").astype("M8[M]" if is_a_month(step) else "M8[Y]")
