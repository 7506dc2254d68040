"""The pairs of events that belong to one subject."""

import math

import numpy as np

from analysis.arrays import Floats, Ints, compiled
from analysis.study.study import Study
from analysis.units import reach


def subject_runs(subject: Ints) -> tuple[Ints, Ints]:
    """The events grouped by subject, and for each place in that order, where its subject's events end."""
    events = np.argsort(subject, kind="stable")
    return events, np.searchsorted(subject[events], subject[events], side="right")


@compiled
def _count_own_pairs(xy: Floats, t: Floats, ends: Ints, delta: float, taus: Floats) -> tuple[Ints, Ints]:
    near, far = np.zeros(len(taus) + 1, np.int64), np.zeros(len(taus) + 1, np.int64)
    for i in range(len(t)):
        for j in range(i + 1, ends[i]):
            counts = near if math.hypot(xy[i, 0] - xy[j, 0], xy[i, 1] - xy[j, 1]) <= delta else far
            counts[np.searchsorted(taus, abs(t[i] - t[j]))] += 1
    return near, far


def own_pairs(study: Study, delta_km: float, tau_days: float) -> Ints:
    """Knox's 2×2 table for the pairs of one subject: rows are time, columns are space, close first."""
    if study.subject is None:
        return np.zeros((2, 2), np.int64)
    events, ends = subject_runs(study.subject)
    taus = np.array([reach(tau_days)])
    return np.column_stack(_count_own_pairs(study.xy[events], study.t[events], ends, reach(delta_km), taus))
