"""The pairs of events that belong to one subject."""

import math
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Ints, compiled
from analysis.study.study import Study
from analysis.units import reach


class PairCounts(NamedTuple):
    """How many pairs there are, and how many of them are close."""

    total: int = 0
    in_space: int = 0
    in_time: int = 0
    in_both: int = 0


class SubjectRuns(NamedTuple):
    events: Ints
    """The events, grouped by subject."""
    ends: Ints
    """For each place in `events`, where its subject's events end."""


def subject_runs(subject: Ints) -> SubjectRuns:
    events = np.argsort(subject, kind="stable")
    grouped = subject[events]
    return SubjectRuns(events, np.searchsorted(grouped, grouped, side="right"))


def own_pairs(study: Study, delta_km: float, tau_days: float) -> PairCounts:
    """The pairs whose two events have the same subject."""
    if study.subject is None:
        return PairCounts()
    events, ends = subject_runs(study.subject)
    return PairCounts(*_count(study.xy[events], study.t[events], ends, reach(delta_km), reach(tau_days)))


@compiled
def _count(xy: Floats, t: Floats, ends: Ints, delta: float, tau: float) -> tuple[int, int, int, int]:
    total = in_space = in_time = in_both = 0
    for i in range(len(t)):
        for j in range(i + 1, ends[i]):
            near = math.hypot(xy[i, 0] - xy[j, 0], xy[i, 1] - xy[j, 1]) <= delta
            soon = abs(t[i] - t[j]) <= tau
            total += 1
            in_space += near
            in_time += soon
            in_both += near and soon
    return total, in_space, in_time, in_both
