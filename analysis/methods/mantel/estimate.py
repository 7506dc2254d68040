"""For a study too large for one pass over its pairs: estimates of the distances' moments, and of the error in r."""

import math
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.compute.budget import require_affordable
from analysis.compute.run import Run
from analysis.geometry.globe import from_straight
from analysis.geometry.left_out import LeftOut
from analysis.methods.mantel.full import Correlation
from analysis.methods.mantel.landmarks import estimated_moments
from analysis.methods.mantel.linear import LowRank
from analysis.methods.mantel.sides import MOMENT_SECONDS, Moments, pair_moments, side_of
from analysis.nulls.shuffle import Shuffle
from analysis.study.grouping import Strata

SAMPLES = 32
"""Each pairs every event with one other, so that no sample misses a stray point."""
STANDARD_ERRORS = 3
EVENT_SECONDS = 1e-5
"""For all that is estimated here, and the low-rank form."""


class _Sampling(NamedTuple):
    points: Floats
    low_rank: LowRank
    t: Floats
    mean_km: float
    mean_days: float
    left_out: LeftOut
    partners: Shuffle


def kept_moments(points: Floats, left_out: LeftOut, run: Run) -> Moments:
    """The estimate for all the pairs, less the exact sums of those left out. Pairs at one place add nothing."""
    subjects = left_out.subjects
    if subjects is None:
        return estimated_moments(points, run)
    sizes = np.diff(subjects.starts)
    seconds = float(sizes @ (sizes - 1)) / 2 * MOMENT_SECONDS
    require_affordable(seconds, "Mantel's test", "Choose a subgroup, or leave this test out.")

    # With each subject's events side by side, an event's pairs end where its subject does.
    side = side_of(points[subjects.members], LeftOut.nothing(len(points)))
    own = pair_moments(side, run.stage(0, 0.5), ends=np.repeat(subjects.starts[1:], sizes))
    row_sums, squares = estimated_moments(points, run.stage(0.5, 1))
    row_sums[subjects.members] -= own.row_sums
    return Moments(row_sums, squares - own.squares)


def error_of(r: float, points: Floats, low_rank: LowRank, correlation: Correlation, run: Run) -> float:
    """How far the true r may lie from this one: the difference in samples of pairs, plus three standard errors."""
    _, space, time, _, left_out = correlation
    partners = Shuffle(Strata.crossing(len(points)), seed=0)
    job = _Sampling(points, low_rank, time.side.x, space.side.mean, time.side.mean, left_out, partners)
    missed_covariance, true_variance = np.array(list(run.map(_sample, job, range(1, SAMPLES + 1)))).T

    # r is a covariance over two standard deviations. That of the lags is exact.
    variance = space.squares / space.pairs
    of_covariance = missed_covariance / math.sqrt(variance * time.squares / time.pairs)
    of_variance = -r * (true_variance / variance - 1) / 2
    errors = of_covariance + of_variance
    return float(abs(errors.mean()) + STANDARD_ERRORS * errors.std(ddof=1) / math.sqrt(SAMPLES))


def _sample(job: _Sampling, number: int) -> tuple[float, float]:
    """In one sample: the lags' covariance with what the low-rank form misses, and the distances' variance."""
    (partner,) = job.partners.orders(number, number + 1)
    events = np.arange(len(partner))
    is_kept = (partner != events) & job.left_out.keeps(events, partner)
    straight = np.sqrt(sum((axis - axis[partner]) ** 2 for axis in job.points.T))
    distance = from_straight(straight, job.points) - job.mean_km
    lag = np.abs(job.t - job.t[partner]) - job.mean_days
    missed = distance - job.low_rank.values(partner)
    kept = max(int(is_kept.sum()), 1)
    return float((missed * lag).sum(where=is_kept)) / kept, float((distance**2).sum(where=is_kept)) / kept
