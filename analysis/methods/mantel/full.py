"""Mantel's r in full: the sum of products over every pair, and the scale that makes it a correlation."""

import math
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.compute.budget import SHUFFLE_SECONDS, TASK_SECONDS
from analysis.compute.cache import remember
from analysis.compute.run import Batch, Run
from analysis.geometry.left_out import LeftOut
from analysis.methods.mantel.sides import MOMENT_SECONDS, Centred, equal_strips
from analysis.methods.mantel.sums import (
    Side,
    lag_moments,
    lag_products,
    reciprocal_moments,
    reciprocal_products,
    strip_times,
)
from analysis.nulls.shuffle import Shuffle

BATCH = 256
RECIPROCAL_BATCH = 32
PAIR_SECONDS = 3e-11
RECIPROCAL_SECONDS = 4e-10
LEFT_OUT_SECONDS = 2e-9
"""For the reciprocal lag of a pair that is left out. Like the two above, it is for one permutation."""
FLOAT32_TIE = 1e-6
"""Correlations closer than this are equal: it bounds the rounding of the float32 kernel."""


class Correlation(NamedTuple):
    """All that r depends on, in every permutation."""

    fingerprint: str
    space: Centred
    time: Centred
    shuffle: Shuffle
    left_out: LeftOut


class _Products(NamedTuple):
    fingerprint: str
    space: Side
    time: Side
    shuffle: Shuffle
    numbers: Ints
    cuts: Ints
    """Part p holds the pairs i < j with cuts[p] ≤ i < cuts[p + 1]."""


class _LeftOutLags(NamedTuple):
    time: Side
    shuffle: Shuffle
    left_out: LeftOut


def full_seconds(n: int, permutations: int, *, reciprocal: bool) -> float:
    """For `products_in_full`. With few permutations, making the pairs' values is most of it."""
    multiplying = permutations * (RECIPROCAL_SECONDS if reciprocal else PAIR_SECONDS)
    return math.comb(n, 2) * max(multiplying, MOMENT_SECONDS)


def products_in_full(correlation: Correlation, numbers: Ints, run: Run) -> Floats:
    """Σ (dᵢⱼ − mean d)·|tᵢ − tⱼ| over the kept pairs, or its reciprocal form, in the permutations of these numbers."""
    fingerprint, space, time, shuffle, _ = correlation
    reciprocal = bool(time.side.constant)
    batch = RECIPROCAL_BATCH if reciprocal else BATCH
    seconds = full_seconds(shuffle.n, min(batch, len(numbers)), reciprocal=reciprocal)
    cuts = equal_strips(np.arange(shuffle.n)[::-1], seconds)
    job = _Products(fingerprint, space.side, time.side, shuffle, numbers, cuts)
    return run.permute(_batch, job, len(numbers) - 1, batch=batch, parts=len(cuts) - 1)


def scale_seconds(left_out: LeftOut, *, reciprocal: bool) -> float:
    """For `scales`, in one permutation."""
    terms = left_out.terms
    sizes = [np.diff(term.groups.starts).astype(float) for term in terms if reciprocal]
    pairs = sum(size @ (size - 1) / 2 for size in sizes)
    return float(pairs * LEFT_OUT_SECONDS + len(terms) * left_out.codes.shape[1] * 2 * SHUFFLE_SECONDS)


def scales(correlation: Correlation, permutations: int, run: Run) -> Floats:
    """1 / √(SS_space · SS_time) for the observed order and each permutation, or 0 where r is not defined.

    SS_time loses whichever lags fall on the pairs left out, and is taken about the mean of the others.
    """
    _, space, time, shuffle, left_out = correlation
    moments: Floats = np.zeros((permutations + 1, 2))
    if left_out.names:
        batch = math.ceil(TASK_SECONDS / scale_seconds(left_out, reciprocal=bool(time.side.constant)))
        job = _LeftOutLags(time.side, shuffle, left_out)
        moments = run.permute(_left_out_batch, job, permutations, batch=batch)
    left_out_sum, left_out_squares = moments.T
    time_squares = np.maximum(time.squares - left_out_squares - left_out_sum**2 / space.pairs, 0)
    spread = np.sqrt(space.squares * time_squares)
    return np.divide(1, spread, out=np.zeros(len(spread)), where=spread > 0)


def _batch(job: _Products, batch: Batch) -> Floats:
    """For each permutation, a strip's sum of products."""
    first_row, stop_row = job.cuts[batch.part : batch.part + 2]
    numbers = job.numbers[batch.start : batch.stop]
    t = job.time.x
    if job.time.constant:
        times = t[job.shuffle.chosen_orders(numbers)]
        return reciprocal_products(job.space, times, job.time.constant, first_row, stop_row)
    key = ("strip times", job.fingerprint, job.shuffle, numbers.tobytes())
    times = remember(key, lambda: strip_times(t, job.shuffle, numbers))
    return lag_products(job.space, times, first_row, stop_row)[: batch.size]


def _left_out_batch(job: _LeftOutLags, batch: Batch) -> Floats:
    """For each permutation, the time moments of the pairs left out."""
    orders = job.shuffle.orders(batch.start, batch.stop)
    moments = np.zeros((batch.size, 2))
    for term in job.left_out.terms:
        if job.time.constant:
            moments += term.sign * reciprocal_moments(
                job.time, orders, term.groups.members, term.groups.starts
            )
        else:
            moments += term.sign * lag_moments(job.time, orders, term.shared_code)
    return moments
