"""Events counted by day, week, month, quarter or year, for a subgroup and the rest of its study."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats
from analysis.privacy import offered_subgroups, shown_counts
from analysis.study.study import Study
from analysis.study.subgroups import split_condition
from analysis.units import round_range

MAX_VALUES = 6
"""A mark with more values does not split the timeline."""
_MONTHLY_FROM_DAYS = 550


class _Period(NamedTuple):
    unit: str
    frequency: str
    """As pandas names it."""
    days: float


_YEAR = _Period("year", "YS", 365.25)
_PERIODS = (
    _Period("day", "D", 1),
    _Period("week", "W-MON", 7),
    _Period("month", "MS", 30.4),
    _Period("quarter", "QS", 91.3),
    _YEAR,
)


@dataclass(frozen=True, eq=False)
class Intervals:
    """(edges[k], edges[k + 1]], in days since the period began. They cover the period, and may overhang it."""

    unit: str
    edges: Floats
    origin: pd.Timestamp | None
    """The local time at day 0, where the study has dates."""
    starts: pd.DatetimeIndex | None
    """The date on which each interval begins, likewise."""

    def count(self, t: Floats) -> Floats:
        size = len(self.edges) - 1
        interval = np.clip(np.searchsorted(self.edges, t) - 1, 0, size - 1)
        return np.bincount(interval, minlength=size).astype(float)


class Group(NamedTuple):
    name: str
    counts: Floats
    """For each interval, and NaN where hidden."""
    role: Literal["chosen", "value", "rest"]
    """The subgroup, the other events with one value of a mark, or all that remain."""
    rank: int = 0
    """The value's position among those of its mark."""


@dataclass(frozen=True, eq=False)
class Timeline:
    intervals: Intervals
    groups: list[Group]
    """No event is in two of them."""
    min_count: int
    """Any count that is hidden is under this."""


def count_over_time(study: Study, subgroup: Study) -> Timeline:
    """In aggregate-only mode the subgroup stands alone, so that no group can be subtracted from another."""
    intervals = choose_intervals(subgroup)
    name = " and ".join(subgroup.where) or "all events"
    chosen = Group(name, shown_counts(study, intervals.count(subgroup.t)), "chosen")
    if study.aggregate_only:
        return Timeline(intervals, [chosen], study.min_count)

    groups = [chosen] if subgroup.where else []
    remaining = ~np.isin(study.row, subgroup.row) if subgroup.where else np.ones(study.n, bool)
    for rank, (label, has_value) in enumerate(_split(study, subgroup).items()):
        members = remaining & has_value
        if members.any():
            groups.append(Group(label, intervals.count(study.t[members]), "value", rank))
            remaining &= ~members
    if not groups:
        return Timeline(intervals, [chosen], study.min_count)
    if remaining.any():
        groups.append(Group("other events", intervals.count(study.t[remaining]), "rest"))
    return Timeline(intervals, groups, study.min_count)


def cumulative(counts: Floats) -> Floats:
    """The count up to each edge. A hidden count adds nothing, or the steps would give it away."""
    return np.append(0, np.nancumsum(counts))


def events_between(study: Study, first_day: float, last_day: float) -> Bools:
    return (study.t >= first_day) & (study.t <= last_day)


def _split(study: Study, subgroup: Study) -> dict[str, Bools]:
    """The events with each value of one mark: the mark that made the subgroup, or else the first that suits."""
    suitable = {
        mark: values for mark, values in offered_subgroups(study).items() if len(values) <= MAX_VALUES
    }
    if len(subgroup.where) > 1 or not suitable:
        return {}
    if subgroup.where:
        mark, _, _ = split_condition(subgroup.where[0], list(study.marks))
    else:
        mark = next(iter(suitable))
    column = study.marks[mark]
    return {f"{mark}={value}": (column == value).to_numpy() for value in suitable.get(mark, ())}


def choose_intervals(study: Study) -> Intervals:
    """Months, unless the period is too short or too long for them, or their counts too small to show."""
    shortest = _shortest_days(study)
    if study.start is None:
        step = 30.0 if 28 <= shortest <= 30 else round_range(shortest)
        edges = np.arange(max(np.ceil(study.duration / step), 1) + 1) * step
        return Intervals(f"{step:g} days", edges, origin=None, starts=None)

    period = next((period for period in _PERIODS if period.days >= shortest), _YEAR)
    origin = study.start.tz_localize(None)
    end = origin + pd.Timedelta(days=study.duration)
    margin = pd.Timedelta(days=period.days + 3)
    dates = pd.date_range(origin - margin, end + margin, freq=period.frequency, normalize=True)
    edges = ((dates - origin) / pd.Timedelta(days=1)).to_numpy()
    first = np.searchsorted(edges, 0, side="right") - 1
    last = np.searchsorted(edges, study.duration)
    return Intervals(period.unit, edges[first : last + 1], origin, starts=dates[first:last])


def _shortest_days(study: Study) -> float:
    legible = study.duration / 50 if study.duration < _MONTHLY_FROM_DAYS else max(study.duration / 250, 28)
    shortest = max(legible, study.time_step * 0.9)
    if study.aggregate_only:  # long enough for the average count to be three times the threshold
        return max(shortest, 3 * study.min_count * study.duration / study.n, 7)
    return shortest
