"""A study's period in days, weeks, months, quarters or years of the calendar."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Floats, Ints
from analysis.study.moments import day_zero
from analysis.study.study import Study
from analysis.units import round_range, short_of


class _Unit(NamedTuple):
    unit: str
    frequency: str
    """As pandas names it."""
    days: float


_YEAR = _Unit("year", "YS", 365.25)
_UNITS = (
    _Unit("day", "D", 1),
    _Unit("week", "W-MON", 7),
    _Unit("month", "MS", 30.4),
    _Unit("quarter", "QS", 91.3),
    _YEAR,
)


@dataclass(frozen=True, eq=False)
class Intervals:
    """(edges[k], edges[k + 1]], in days since the period began. The first also holds its own start."""

    unit: str
    edges: Floats
    origin: pd.Timestamp | None
    """The local time at day 0, where the study has dates."""
    starts: pd.DatetimeIndex | None
    """The date on which each interval begins, likewise."""
    day_zero: float = 0.0
    """The number that day 0 has on an axis, where it has none."""

    def __len__(self) -> int:
        return len(self.edges) - 1

    def of(self, t: Floats) -> Ints:
        """The interval that holds each time, or −1."""
        interval = np.clip(np.searchsorted(self.edges, t) - 1, 0, len(self) - 1)
        # A plain date is the end of its day, so one on the first edge lies before it, unless that is day 0.
        is_before = (t <= self.edges[0]) & (self.edges[0] > 0)
        return np.where(is_before | (t > self.edges[-1]), -1, interval)

    def count(self, t: Floats) -> Floats:
        interval = self.of(t)
        return np.bincount(interval[interval >= 0], minlength=len(self)).astype(float)

    def between(self, first: int, stop: int) -> "Intervals":
        """Those from `first` to `stop` − 1."""
        starts = None if self.starts is None else self.starts[first:stop]
        return replace(self, edges=self.edges[first : stop + 1], starts=starts)


def intervals_of(study: Study, shortest_days: float) -> Intervals:
    """In the first unit that is at least this long. They cover the period, and may overhang it."""
    if study.start is None:
        step = 30.0 if 28 <= shortest_days <= 30 else round_range(shortest_days)
        edges = np.arange(max(np.ceil(study.duration / step), 1) + 1) * step
        edges[-1] = max(edges[-1], study.duration)  # against rounding
        return Intervals(f"{step:g} days", edges, origin=None, starts=None, day_zero=day_zero(study))

    period = next((period for period in _UNITS if period.days >= shortest_days), _YEAR)
    origin = study.start.tz_localize(None)
    end = origin + pd.Timedelta(days=study.duration)
    margin = pd.Timedelta(days=period.days + 3)
    dates = pd.date_range(origin - margin, end + margin, freq=period.frequency, normalize=True)
    edges = ((dates - origin) / pd.Timedelta(days=1)).to_numpy()
    first = np.searchsorted(edges, 0, side="right") - 1
    last = np.searchsorted(edges, study.duration)
    return Intervals(period.unit, edges[first : last + 1], origin, starts=dates[first:last])


def even_edges(up_to: float, step: float, bars: int) -> Floats:
    """From 0, for about so many bars of a round width, or of whole steps."""
    width = max(math.ceil(short_of(up_to / bars / step)), 1) * step if step else round_range(up_to / bars)
    return width * np.arange(max(math.ceil(short_of(up_to / width)), 1) + 1.0)
