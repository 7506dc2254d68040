"""Mantel's sum of products in linear time, from a low-rank form of the distances.

For i ≠ j, dᵢⱼ − mean d ≈ uᵢ + uⱼ − 2·Fᵢ·Fⱼ. The effects u give each event its row sum, and with it nearly all that a
permutation changes. The axes F give most of the rest. Each term is a product of something of i's and the same of j's,
and the sum of such a product times the lag takes one walk through the events in order of time.
"""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Ints, compiled
from analysis.compute.budget import TASK_SECONDS
from analysis.compute.run import Batch, Run
from analysis.compute.simd import FEATURES, products_by_lag
from analysis.geometry.left_out import LeftOut
from analysis.methods.mantel.full import Correlation
from analysis.methods.mantel.landmarks import leading_axes
from analysis.methods.mantel.sums import by_time
from analysis.nulls.shuffle import Shuffle

AXES = FEATURES - 2
"""The effects take the other two features."""
EVENT_SECONDS = 1e-8
"""For one event in one walk."""
_EVENTS_AT_ONCE = 2**17
"""So many events' worth of permutations stay in the processor's cache."""
_FITTING_STEPS = 30
"""Each about halves what is wrong with the row sums."""


class LowRank(NamedTuple):
    """A pair's value is Σ weights · features[i] · features[j]."""

    features: Floats
    weights: Floats

    def values(self, partner: Ints) -> Floats:
        """For the pair of each event and its partner."""
        return np.einsum("if,if,f->i", self.features, self.features[partner], self.weights)


class _PairSet(NamedTuple):
    """Pairs to add or take away: all of them, or those within groups."""

    sign: int
    groups: Ints | None
    totals: Floats
    """Of each group's features."""


class _Job(NamedTuple):
    low_rank: LowRank
    t: Floats
    shuffle: Shuffle
    sets: list[_PairSet]


def low_rank_form(points: Floats, correlation: Correlation, run: Run) -> LowRank:
    """The form whose sums over each event's kept pairs are the row sums of `correlation.space`."""
    left_out = correlation.left_out
    axes = leading_axes(points, AXES, run)
    wanted = correlation.space.row_sums + 2 * sum(axis * left_out.kept_sums(axis) for axis in axes.T)

    # 1. Solve partnersᵢ·uᵢ + Σⱼ uⱼ = wantedᵢ by Jacobi's steps. They are halved, since a pair has two ends.
    partners = left_out.kept_sums(np.ones(len(points)))
    effects = np.zeros(len(points))
    for _ in range(_FITTING_STEPS):
        missing = wanted - partners * effects - left_out.kept_sums(effects)
        effects += missing / (2 * np.maximum(partners, 1))

    # 2. uᵢ + uⱼ = ((uᵢ + s)(uⱼ + s) − (uᵢ − s)(uⱼ − s)) / 2s. An s of the distances' own size loses least to rounding.
    s = math.sqrt(correlation.space.squares / correlation.space.pairs)
    features = np.empty((len(points), FEATURES), np.float32)
    features[:, :AXES] = axes
    features[:, AXES:] = effects[:, None] + [s, -s]
    return LowRank(features, np.array([*[-2.0] * AXES, 0.5 / s, -0.5 / s]))


def linear_seconds(left_out: LeftOut, permutations: int) -> float:
    """For `linear_products`."""
    return permutations * left_out.codes.shape[1] * (1 + len(left_out.terms)) * EVENT_SECONDS


def linear_products(low_rank: LowRank, correlation: Correlation, permutations: int, run: Run) -> Floats:
    """Σ value·lag over the kept pairs, for the observed order and each permutation."""
    _, _, time, shuffle, left_out = correlation
    sets = [_PairSet(1, None, low_rank.features.sum(axis=0, dtype=float, keepdims=True))]
    for term in left_out.terms:
        groups = term.shared_code
        sets.append(_PairSet(-term.sign, groups, _group_totals(low_rank.features, groups)))
    batch = math.ceil(TASK_SECONDS / linear_seconds(left_out, 1))
    return run.permute(_batch, _Job(low_rank, time.side.x, shuffle, sets), permutations, batch=batch)


def _batch(job: _Job, batch: Batch) -> Floats:
    step = math.ceil(_EVENTS_AT_ONCE / len(job.t))
    products = []
    for first in range(batch.start, batch.stop, step):
        orders = job.shuffle.orders(first, min(first + step, batch.stop))
        of_sets = [
            sign * _walk(job.low_rank, job.t, orders, groups, totals) for sign, groups, totals in job.sets
        ]
        products.append(reduce(np.add, of_sets))
    return np.concatenate(products)


@compiled
def _group_totals(features: Floats, groups: Ints) -> Floats:
    totals = np.zeros((groups.max() + 1, FEATURES))
    for event, group in enumerate(groups):
        if group >= 0:
            for feature in range(FEATURES):
                totals[group, feature] += features[event, feature]
    return totals


@compiled
def _walk(low_rank: LowRank, t: Floats, orders: Ints, groups: Ints | None, totals: Floats) -> Floats:
    """For each permutation, Σ value·lag over the pairs within groups."""
    products = np.zeros(len(orders))
    by_feature = np.empty(FEATURES)
    for b in range(len(orders)):
        products_by_lag(low_rank.features, by_time(orders[b]), t, groups, -totals, by_feature)
        for feature in range(FEATURES):
            products[b] += low_rank.weights[feature] * by_feature[feature]
    return products
