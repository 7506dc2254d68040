"""Mantel's test: are pairs that lie further apart in space also further apart in time?"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from analysis.arrays import Floats, Ints
from analysis.engine.budget import TASK_SECONDS, require_affordable
from analysis.engine.memo import remember
from analysis.engine.run import Run
from analysis.engine.shuffle import orders
from analysis.errors import ClosePairsError
from analysis.geometry.subjects import subject_runs
from analysis.interaction.mantel_sums import (
    Space,
    lag_products,
    own_lags,
    reciprocal_products,
    row_moments,
    strip_times,
)
from analysis.interaction.moments import Spread, permutation_sd, spread
from analysis.interaction.result import TestResult
from analysis.loading.distance_matrix import read_distances
from analysis.settings import Settings
from analysis.study.study import Study

BATCH, RECIPROCAL_BATCH = 256, 32
PAIR_SECONDS, RECIPROCAL_SECONDS, MOMENT_SECONDS = 3e-11, 4e-10, 1.5e-9
FLOAT32_TIE = 1e-6
"""Correlations closer than this are equal: it bounds the rounding of the float32 kernel."""


@dataclass(frozen=True, eq=False, kw_only=True)
class MantelResult(TestResult):
    @property
    def expected(self) -> float:
        return 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class ApproximateMantel(MantelResult):
    """A normal curve with the exact permutation mean (0) and standard deviation. `null` is empty."""

    exact_sd: float

    @property
    def p_value(self) -> float:
        return float(ndtr(-self.statistic / self.exact_sd))

    @property
    def p_interval(self) -> tuple[float, float]:
        return self.p_value, self.p_value

    @property
    def null_mean(self) -> float:
        return 0.0

    @property
    def null_sd(self) -> float:
        return self.exact_sd

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"approximate": True}


class _Job(NamedTuple):
    key: tuple[object, ...]
    space: Space
    time: Space
    """Times as points on a line, so that one loop gives the moments of both sides."""
    cuts: Ints
    seed: int


def mantel(study: Study, settings: Settings, run: Run) -> MantelResult:
    """Pearson's r between the pairs' distances in space and in time, or between 1/(d + c) of each.

    With distances centred, r = Σ dᵢⱼ·|tᵢ − tⱼ| / √(SS_space · SS_time). Only that sum changes under
    permutation, unless pairs of one subject are left out: then SS_time loses whichever lags fall on them.
    """
    n, all_pairs = study.n, math.comb(study.n, 2)
    permutations = 0 if settings.approximate_mantel else settings.permutations
    batch, cost = (RECIPROCAL_BATCH, RECIPROCAL_SECONDS) if settings.reciprocal else (BATCH, PAIR_SECONDS)
    remedy = "Choose a subgroup, or leave this test out."
    require_affordable(all_pairs * MOMENT_SECONDS * 2, "Mantel's test", remedy)
    remedy = "Use the approximation from exact moments (--approximate-mantel), or fewer permutations."
    require_affordable(all_pairs * cost * permutations, "Mantel's test", remedy)

    space, time, warnings = _sides(study, settings)
    kept = all_pairs - (
        sum(math.comb(k, 2) for k in np.unique(space.subject, return_counts=True)[1].tolist())
    )
    space, space_ss, space_spread = _centre(space, kept, "space", run.stage(0, 0.05))
    time, time_ss, time_spread = _centre(time, all_pairs, "time", run.stage(0.05, 0.1))

    cuts = _equal_strips(n, all_pairs * cost * batch)
    job = _Job((study.fingerprint, settings.seed), space, time, cuts, settings.seed)
    sums = run.stage(0.1, 1).permute(_batch, job, permutations, batch=batch, parts=len(cuts) - 1)
    products, own, own_squares = sums.T
    scale = np.sqrt(space_ss * np.maximum(time_ss - own_squares - own**2 / kept, 0))
    r = np.divide(products, scale, out=np.zeros(len(scale)), where=scale > 0)
    if settings.approximate_mantel:
        sd = (
            float(permutation_sd(space_spread, time_spread, n))
            / 2
            / math.sqrt(space_ss * time_ss * kept / all_pairs)
        )
        label = (
            "Mantel's p-value is approximate: a normal curve with the exact permutation mean and variance."
        )
        return ApproximateMantel(statistic=float(r[0]), null=r[1:], exact_sd=sd, warnings=(*warnings, label))
    r[np.abs(r - r[0]) <= FLOAT32_TIE] = r[0]
    return MantelResult(statistic=float(r[0]), null=r[1:], warnings=warnings)


def _sides(study: Study, settings: Settings) -> tuple[Space, Space, tuple[str, ...]]:
    no_matrix, everyone = np.empty((0, 0), np.float32), np.empty(0, np.int64)
    matrix, warnings = read_distances(settings.distances, study) if settings.distances else (no_matrix, ())
    subject = (
        study.subject.astype(np.int64)
        if settings.different_subjects and study.subject is not None
        else everyone
    )
    in_space, in_time = map(float, settings.reciprocal or (0, 0))
    x, y = np.array(study.xy.T, order="C")
    return (
        Space(x, y, matrix, subject, in_space, 0.0),
        Space(study.t - study.t[0], np.zeros(study.n), no_matrix, everyone, in_time, 0.0),
        warnings,
    )


def _equal_strips(n: int, seconds: float) -> Ints:
    """Rows that cut the triangle of pairs into parts of about one task's work each."""
    parts = min(math.ceil(seconds / TASK_SECONDS), n)
    return np.unique(np.round(n * (1 - np.sqrt(np.linspace(1, 0, parts + 1)))).astype(np.int64))


def _centre(side: Space, pairs: int, name: str, run: Run) -> tuple[Space, float, Spread]:
    """The side with its mean taken off, its sum of squares, and its part of the permutation variance."""
    n = len(side.x)
    rows, squares = np.zeros(n), 0.0
    if name == "time" and not side.constant:
        # Sorted points on a line have these sums in closed form.
        t = side.x - side.x.mean()
        rows, squares = (2 * np.arange(1, n + 1) - n) * t - 2 * t.cumsum(), float(n * t @ t)
    else:
        strips = list(pairwise(_equal_strips(n, math.comb(n, 2) * MOMENT_SECONDS).tolist()))
        for more_rows, more_squares in run.map(_moments, side, strips):
            rows += more_rows
            squares += more_squares
    mean = rows.sum() / 2 / max(pairs, 1)
    centred = squares - pairs * mean**2
    if centred <= 1e-12 * squares:
        raise ClosePairsError(
            f"All pairs are equally far apart in {name}, so Mantel's correlation is not defined. "
            "Check the data, or choose a wider subgroup."
        )
    partners = np.full(n, n - 1)
    if len(side.subject):
        _, subject, sizes = np.unique(side.subject, return_inverse=True, return_counts=True)
        partners = n - sizes[subject]
    rows -= partners * mean
    return side._replace(centre=float(mean)), centred, spread(rows, rows, 2 * centred, 2 * centred)


def _moments(side: Space, strip: tuple[int, int]) -> tuple[Floats, float]:
    return row_moments(side, *strip)


def _batch(job: _Job, piece: tuple[int, int, int]) -> Floats:
    """For each permutation: a strip's sum of products, and the time sums of the pairs left out."""
    part, start, stop = piece
    (first, last), t = job.cuts[part : part + 2], job.time.x
    sums = np.zeros((stop - start, 3))
    if job.time.constant:
        times = t[orders(job.seed, len(t), start, stop)]
        sums[:, 0] = reciprocal_products(job.space, times, job.time.constant, first, last)
    else:
        times = remember(
            ("strip times", *job.key, start, stop), lambda: strip_times(t, job.seed, start, stop)
        )
        sums[:, 0] = lag_products(job.space, times, first, last)[: stop - start]
    if part == 0 and len(job.space.subject):
        rows = orders(job.seed, len(t), start, stop)
        sums[:, 1:] = own_lags(t, rows, *subject_runs(job.space.subject), job.time.constant, job.time.centre)
    return sums
