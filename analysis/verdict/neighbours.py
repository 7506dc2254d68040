"""Each event's neighbours in the τ before it, and in the surrounding time that shows what is usual at its place."""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Bools, Floats, Ints, compiled
from analysis.compute.run import Run
from analysis.geometry.left_out import LEFT_OUT, LeftOut
from analysis.geometry.pairs import ClosePairs
from analysis.study.grouping import later_rows, place_time_codes
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import reach, short_of
from analysis.verdict.stricter import least_lag


class Neighbours(NamedTuple):
    """Counts for each event, of the others within δ. None is within the least lag of it."""

    before: Floats
    around: Floats
    """Over τ away, on either side."""
    incidents_before: Floats
    """With rows at one place and time as one."""
    incidents_ever: Floats
    all_before: Ints
    """At any distance."""
    all_around: Ints


class _Job(NamedTuple):
    pairs: ClosePairs
    t: Floats
    is_first: Bools
    """Among the rows at its place and time."""
    limits: tuple[float, float, float]
    """The longest lag that is too soon, that is close, and that is in the surrounding weeks."""


@reads(*LEFT_OUT, "min_lag_days")
def count_neighbours(
    study: Study, settings: Settings, delta_km: float, tau_days: float, weeks_days: float, run: Run
) -> Neighbours | None:
    """None if the least lag leaves nothing of τ."""
    too_soon = max(short_of(max(least_lag(study, tau_days), settings.min_lag_days)), 0.0)
    if too_soon >= tau_days:
        return None
    limits = (too_soon, reach(tau_days), reach(weeks_days))
    is_first = ~later_rows(place_time_codes(study.t, study.xy))
    job = _Job(ClosePairs.within(study, delta_km, LeftOut.of(study, settings)), study.t, is_first, limits)
    near = sum(run.map(_count_block, job, range(job.pairs.parts)), np.zeros((4, study.n)))
    return Neighbours._make([*near, *_at_any_distance(study.t, limits)])


def _at_any_distance(t: Floats, limits: tuple[float, float, float]) -> tuple[Ints, Ints]:
    """For each of the sorted times: the others in the τ before it, and those in the weeks around that."""
    earlier = [np.searchsorted(t, t - limit) for limit in limits]
    later = [np.searchsorted(t, t + limit, side="right") for limit in limits[1:]]
    return earlier[0] - earlier[1], earlier[1] - earlier[2] + later[1] - later[0]


def _count_block(job: _Job, part: int) -> Floats:
    i, j, _ = job.pairs.block(part)
    counts = np.zeros((4, len(job.t)))
    _add_pairs(job.t, job.is_first, i, j, *job.limits, counts)
    return counts


@compiled
def _add_pairs(
    t: Floats, is_first: Bools, i: Ints, j: Ints, too_soon: float, tau: float, weeks: float, counts: Floats
) -> None:
    """The same two among near events. Then, with rows at one place and time as one, those before and those ever."""
    for pair in range(len(i)):
        earlier, later = min(i[pair], j[pair]), max(i[pair], j[pair])
        lag = t[later] - t[earlier]
        if lag <= too_soon:
            continue
        counts[3, earlier] += is_first[later]
        counts[3, later] += is_first[earlier]
        if lag <= tau:
            counts[0, later] += 1
            counts[2, later] += is_first[earlier]
        elif lag <= weeks:
            counts[1, earlier] += 1
            counts[1, later] += 1
