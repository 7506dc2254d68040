"""The picture behind the share: near pairs by their lag, over the floor that the surrounding weeks give."""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.compute.run import Run
from analysis.geometry.left_out import LEFT_OUT, LeftOut
from analysis.geometry.pairs import ClosePairs, pairs_in_time
from analysis.study.intervals import even_edges
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import reach, short_of
from analysis.verdict.stricter import least_lag, sooner_than, surrounding_days

_BARS = 30


class PairsByLag(NamedTuple):
    """Bar 0 has the pairs that may be one incident, and bar k the others with a lag in (edges[k − 1], edges[k]]."""

    edges: Floats
    pairs: Floats
    """Those within δ."""
    floor: Floats
    """The pairs at any distance, scaled so that the two agree in the weeks beyond τ."""
    too_soon: str
    """Bar 0 in words, such as "on the same day"."""


class _Job(NamedTuple):
    pairs: ClosePairs
    t: Floats
    limits: Floats


@reads(*LEFT_OUT)
def pairs_by_lag(
    study: Study, settings: Settings, delta_km: float, tau_days: float, run: Run
) -> PairsByLag | None:
    """None if no pair lies in the surrounding weeks."""
    if not tau_days:
        return None
    weeks = surrounding_days(tau_days)
    edges = even_edges(weeks, study.time_step, _BARS)
    lag = least_lag(study, tau_days)
    limits = np.maximum(reach(np.append(edges, [tau_days, weeks])), short_of(lag))
    job = _Job(ClosePairs.within(study, delta_km, LeftOut.of(study, settings)), study.t, limits)
    near = np.sum(list(run.map(_count_block, job, range(job.pairs.parts))), axis=0)
    anywhere = np.array([pairs_in_time(study.t, limit) for limit in limits])
    if anywhere[-1] == anywhere[-2]:
        return None
    scale = (near[-1] - near[-2]) / (anywhere[-1] - anywhere[-2])
    return PairsByLag(
        edges,
        np.diff(near[:-2], prepend=0),
        np.diff(anywhere[:-2], prepend=0) * scale,
        sooner_than(study, lag),
    )


def _count_block(job: _Job, part: int) -> Floats:
    """The pairs up to each limit."""
    i, j, _ = job.pairs.block(part)
    lags = np.abs(job.t[i] - job.t[j])
    return np.searchsorted(np.sort(lags[lags <= job.limits.max()]), job.limits, side="right").astype(float)
