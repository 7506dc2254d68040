"""Mantel's test: are pairs that lie further apart in space also further apart in time?"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from analysis.arrays import Floats, Ints
from analysis.engine.budget import SHUFFLE_SECONDS, TASK_SECONDS, require_affordable
from analysis.engine.memo import remember
from analysis.engine.run import Batch, Run
from analysis.engine.shuffle import SHUFFLE, Shuffle
from analysis.errors import ClosePairsError, Notice, Remedy, cleared
from analysis.geometry.globe import points_of
from analysis.geometry.left_out import LEFT_OUT, LeftOut
from analysis.interaction.entry import Citation, Test, scan_seconds
from analysis.interaction.mantel_sums import (
    Side,
    lag_products,
    left_out_moments,
    reciprocal_products,
    row_moments,
    strip_times,
)
from analysis.interaction.moments import SumsOfSquares, permutation_sd, sums_of_squares
from analysis.interaction.result import TestResult
from analysis.loading.distance_matrix import read_distances
from analysis.reads import reads
from analysis.settings import Settings
from analysis.study.study import Study
from analysis.units import show_ranges

BATCH = 256
RECIPROCAL_BATCH = 32
PAIR_SECONDS = 3e-11
RECIPROCAL_SECONDS = 4e-10
MOMENT_SECONDS = 1.5e-9
LEFT_OUT_SECONDS = 2e-9
"""For a pair that is left out, in one permutation."""
FLOAT32_TIE = 1e-6
"""Correlations closer than this are equal: it bounds the rounding of the float32 kernel."""

_IS_APPROXIMATE = cleared(
    "Mantel's p-value is approximate: a normal curve with the exact permutation mean and variance."
)
_APPROXIMATE_INSTEAD = Notice(
    "Use the approximation from exact moments",
    Remedy("approximate_mantel", True, button="Approximate Mantel's p"),
    ", or fewer permutations.",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class ApproximateMantel(TestResult):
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


class _Centred(NamedTuple):
    side: Side
    """With its mean taken off."""
    sum_of_squares: float
    variance_parts: SumsOfSquares


class _Job(NamedTuple):
    fingerprint: str
    space: Side
    time: Side
    cuts: Ints
    """Part p holds the pairs i < j with cuts[p] ≤ i < cuts[p + 1]."""
    shuffle: Shuffle
    left_out: LeftOut


@reads(*SHUFFLE, *LEFT_OUT, "permutations", "reciprocal", "distances", "approximate_mantel")
def mantel(study: Study, settings: Settings, run: Run) -> TestResult:
    """Pearson's r between the pairs' distances in space and in time, or between 1/(d + c) of each.

    With distances centred, r = Σ dᵢⱼ·|tᵢ − tⱼ| / √(SS_space · SS_time). Only that sum changes under
    permutation, unless some pairs are left out: then SS_time loses whichever lags fall on them.
    """
    shuffle = Shuffle.of(study, settings)
    is_free = shuffle.strata.count == 1
    if settings.approximate_mantel and not is_free:
        raise ClosePairsError(
            "Mantel's approximation holds only for a free shuffle, and not within strata. Leave out one of the two."
        )
    all_pairs = math.comb(study.n, 2)
    permutations = 0 if settings.approximate_mantel else settings.permutations
    seconds = all_pairs * _pair_seconds(settings)
    require_affordable(
        all_pairs * MOMENT_SECONDS * 2, "Mantel's test", "Choose a subgroup, or leave this test out."
    )
    remedy = _APPROXIMATE_INSTEAD if is_free else "Use fewer permutations, or leave this test out."
    require_affordable(seconds * permutations, "Mantel's test", remedy)
    run.turn.expect(seconds * permutations + all_pairs * MOMENT_SECONDS)

    # 1. What no permutation changes: the means and the sums of squares.
    left_out = LeftOut.of(study, settings)
    space_side, time_side, warnings = _sides(study, settings, left_out)
    partners = np.full(study.n, study.n - 1)
    kept_partners = partners - left_out.partners
    kept_pairs = int(kept_partners.sum()) // 2
    space = _centre(space_side, kept_partners, "space", run.stage(0, 0.05))
    time = _centre(time_side, partners, "time", run.stage(0.05, 0.1))

    # 2. The sum of products, for the observed order and each permutation.
    batch = RECIPROCAL_BATCH if settings.reciprocal else BATCH
    cuts = _equal_strips(study.n, seconds * batch)
    job = _Job(study.fingerprint, space.side, time.side, cuts, shuffle, left_out)
    left_out_seconds = _left_out_seconds(left_out, study.n)
    multiplying, leaving_out = run.stage(0.1, 1).stages([seconds, left_out_seconds])
    products = multiplying.permute(_batch, job, permutations, batch=batch, parts=len(cuts) - 1)
    moments: Floats = np.zeros((permutations + 1, 2))
    if left_out.names:
        batch = math.ceil(TASK_SECONDS / left_out_seconds)
        moments = leaving_out.permute(_left_out_batch, job, permutations, batch=batch)
    left_out_sum, left_out_squares = moments.T

    # 3. The correlation, with SS_time taken over the kept pairs and about their own mean.
    time_squares = np.maximum(time.sum_of_squares - left_out_squares - left_out_sum**2 / kept_pairs, 0)
    scale = np.sqrt(space.sum_of_squares * time_squares)
    r = np.divide(products, scale, out=np.zeros(len(scale)), where=scale > 0)
    observed = float(r[0])
    null = r[1:]

    if settings.approximate_mantel:
        # The moments are those of a sum over ordered pairs, which is twice ours.
        products_sd = float(permutation_sd(space.variance_parts, time.variance_parts, study.n)) / 2
        sd = products_sd / math.sqrt(space.sum_of_squares * time.sum_of_squares * kept_pairs / all_pairs)
        return ApproximateMantel(
            statistic=observed,
            null=null,
            exact_sd=sd,
            has_own_null=True,
            warnings=(*warnings, _IS_APPROXIMATE),
        )
    null[np.abs(null - observed) <= FLOAT32_TIE] = observed
    return TestResult(statistic=observed, null=null, exact_mean=0.0 if is_free else None, warnings=warnings)


def _pair_seconds(settings: Settings) -> float:
    return RECIPROCAL_SECONDS if settings.reciprocal else PAIR_SECONDS


def _left_out_seconds(left_out: LeftOut, n: int) -> float:
    """For the time moments of the pairs left out, in one permutation."""
    sizes = [np.diff(term.groups.starts).astype(float) for term in left_out.terms]
    pairs = sum(size @ (size - 1) / 2 for size in sizes)
    return float(pairs * LEFT_OUT_SECONDS + n * SHUFFLE_SECONDS) if left_out.names else 0.0


def _sides(study: Study, settings: Settings, left_out: LeftOut) -> tuple[Side, Side, tuple[str, ...]]:
    """Space, time, and any warnings about a user's distances."""
    no_matrix = np.empty((0, 0), np.float32)
    matrix, warnings = read_distances(settings.distances, study) if settings.distances else (no_matrix, ())
    constant_km, constant_days = map(float, settings.reciprocal or (0, 0))
    x, y, *z = np.array(points_of(study).T, order="C")
    space = Side(x, y, matrix, left_out.codes, constant_km, z=z[0] if z else np.empty(0))
    time = Side(
        study.t - study.t.min(), np.zeros(study.n), no_matrix, LeftOut.nothing(study.n).codes, constant_days
    )
    return space, time, warnings


def _equal_strips(n: int, seconds: float) -> Ints:
    """Rows that cut the triangle of pairs into parts of about one task's work each."""
    parts = min(math.ceil(seconds / TASK_SECONDS), n)
    share_left = np.linspace(1, 0, parts + 1)
    return np.unique(np.round(n * (1 - np.sqrt(share_left))).astype(np.int64))


def _centre(side: Side, partners: Ints, name: str, run: Run) -> _Centred:
    """`partners` is the number of kept pairs that each event is in."""
    pairs = int(partners.sum()) // 2
    is_sorted_line = name == "time" and not side.constant
    row_sums, squares = _line_moments(side.x) if is_sorted_line else _pair_moments(side, run)
    mean = row_sums.sum() / 2 / max(pairs, 1)
    centred_squares = squares - pairs * mean**2
    if centred_squares <= 1e-12 * squares:
        raise ClosePairsError(
            f"All pairs are equally far apart in {name}, so Mantel's correlation is not defined. "
            "Check the data, or choose a wider subgroup."
        )
    centred_rows = row_sums - partners * mean
    variance_parts = sums_of_squares(centred_rows, centred_rows, 2 * centred_squares, 2 * centred_squares)
    return _Centred(side._replace(mean=float(mean)), centred_squares, variance_parts)


def _line_moments(points: Floats) -> tuple[Floats, float]:
    """`row_moments` of all pairs, in closed form for sorted points on a line."""
    n = len(points)
    centred = points - points.mean()
    rank = np.arange(1, n + 1)
    return (2 * rank - n) * centred - 2 * centred.cumsum(), float(n * centred @ centred)


def _pair_moments(side: Side, run: Run) -> tuple[Floats, float]:
    """`row_moments` of all pairs, a strip to a task."""
    n = len(side.x)
    strips = list(pairwise(_equal_strips(n, math.comb(n, 2) * MOMENT_SECONDS).tolist()))
    row_sums = np.zeros(n)
    squares = 0.0
    for strip_sums, strip_squares in run.map(_strip_moments, side, strips):
        row_sums += strip_sums
        squares += strip_squares
    return row_sums, squares


def _strip_moments(side: Side, strip: tuple[int, int]) -> tuple[Floats, float]:
    return row_moments(side, *strip)


def _batch(job: _Job, batch: Batch) -> Floats:
    """For each permutation, a strip's sum of products."""
    first_row, stop_row = job.cuts[batch.part : batch.part + 2]
    t = job.time.x
    if job.time.constant:
        times = t[job.shuffle.orders(batch.start, batch.stop)]
        return reciprocal_products(job.space, times, job.time.constant, first_row, stop_row)
    key = ("strip times", job.fingerprint, job.shuffle, batch.start, batch.stop)
    times = remember(key, lambda: strip_times(t, job.shuffle, batch.start, batch.stop))
    return lag_products(job.space, times, first_row, stop_row)[: batch.size]


def _left_out_batch(job: _Job, batch: Batch) -> Floats:
    """For each permutation, the time moments of the pairs left out."""
    orders = job.shuffle.orders(batch.start, batch.stop)
    moments = np.zeros((batch.size, 2))
    for term in job.left_out.terms:
        moments += term.sign * left_out_moments(job.time, orders, term.groups.members, term.groups.starts)
    return moments


def _methods(study: Study, settings: Settings, result: TestResult) -> str:
    what = "supplied distances and lags" if settings.distances else "distances and lags"
    if settings.reciprocal:
        what += f", each as 1/(d + c) with c = {show_ranges(*settings.reciprocal)}"
    how = f"{result.permutations:,} permutations"
    if not result.permutations:
        how = "a normal approximation from the exact permutation moments"
    return f"The Mantel test (Mantel 1967) correlated all pairs' {what}, with {how}."


def _seconds(study: Study, settings: Settings, close_pairs: float) -> float:
    per_pair = 2 * MOMENT_SECONDS + _pair_seconds(settings) * settings.permutations
    return scan_seconds(study, settings, close_pairs) + math.comb(study.n, 2) * per_pair


TEST = Test(
    title="Mantel",
    function=mantel,
    statistic="correlation r",
    about="Asks whether pairs that are further apart in space are also further apart in time. It uses "
    "every pair, and so ignores δ and τ.",
    sensitive_to="a slow drift across the whole map, and hardly to small clusters",
    citation=Citation(
        "Mantel 1967",
        "Mantel N (1967). The detection of disease clustering and a generalized regression approach. "
        "Cancer Research 27:209–220.",
    ),
    methods=_methods,
    deficit="Nearby events are further apart in time than chance",
    seconds=_seconds,
)
