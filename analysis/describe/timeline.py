"""Events counted by day, week, month, quarter or year, for a subgroup and the rest of its study."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from analysis.arrays import Bools, Floats
from analysis.privacy.gate import release
from analysis.privacy.limits import shown_intervals
from analysis.privacy.people import hidden_cells, shown_counts
from analysis.privacy.subgroups import offered_subgroups
from analysis.results import aggregate
from analysis.study.intervals import Intervals
from analysis.study.study import Study
from analysis.study.subgroups import split_condition

MAX_VALUES = 6
"""A mark with more values does not split the timeline."""
_MONTHLY_FROM_DAYS = 550


class Series(NamedTuple):
    name: str
    counts: Floats
    """For each interval, and NaN where hidden."""
    role: Literal["chosen", "value", "rest"]
    """The subgroup, the other events with one value of a mark, or all that remain."""
    rank: int = 0
    """The value's position among those of its mark."""


@aggregate("counts by interval of the calendar, without the small ones")
@dataclass(frozen=True, eq=False)
class Timeline:
    intervals: Intervals
    groups: list[Series]
    """No event is in two of them."""
    hidden: str = ""
    """What a hidden count is, or nothing if none is."""

    @property
    def counts(self) -> Floats:
        return np.sum([group.counts for group in self.groups], axis=0)


def count_over_time(study: Study, subgroup: Study) -> Timeline:
    """In aggregate-only mode the subgroup stands alone, so that no group can be subtracted from another."""
    intervals = choose_intervals(subgroup)
    name = " and ".join(subgroup.where) or "all events"
    counts = shown_counts(subgroup, lambda events: intervals.of(events.t), len(intervals))
    chosen = Series(name, counts, "chosen")
    if study.aggregate_only:
        return release(subgroup, Timeline(intervals, [chosen], hidden_cells(subgroup)))

    groups = [chosen] if subgroup.where else []
    remaining = ~np.isin(study.row, subgroup.row) if subgroup.where else np.ones(study.n, bool)
    for rank, (label, has_value) in enumerate(_split(study, subgroup).items()):
        members = remaining & has_value
        if members.any():
            groups.append(Series(label, intervals.count(study.t[members]), "value", rank))
            remaining &= ~members
    if not groups:
        return Timeline(intervals, [chosen])
    if remaining.any():
        groups.append(Series("other events", intervals.count(study.t[remaining]), "rest"))
    return Timeline(intervals, groups)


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
    legible = study.duration / 50 if study.duration < _MONTHLY_FROM_DAYS else max(study.duration / 250, 28)
    return shown_intervals(study, max(legible, study.time_step * 0.9))
