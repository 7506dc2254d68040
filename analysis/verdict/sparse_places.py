"""Drift or spread, at lags so long that hot spots drift within any strata.

The lags cannot tell them apart then, but the places can. Drift multiplies a place's rate, so it gives about the same
ratio of pairs where events are sparse as where they are crowded. Spread gives each event its followers wherever it
lies, so it gives the same excess for each event, and a far higher ratio where they are sparse.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from analysis.arrays import Bools, Floats
from analysis.compute.run import Run
from analysis.nulls.result import LEVEL
from analysis.results import to_digits
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.verdict.neighbours import count_neighbours
from analysis.verdict.size import FEWEST_BLOCKS, Size, blocks_of

UNEVEN_DRIFT = 1.5
"""Drift may be so much stronger in sparse places. With no such room, a large study would pass on any unevenness."""


class _Half(NamedTuple):
    """Each field has the sum over all events, and then with each block of time left out."""

    events: Floats
    observed: Floats
    expected: Floats

    @property
    def ratio(self) -> Floats:
        return self.observed / self.expected

    @property
    def excess_per_event(self) -> Floats:
        return (self.observed - self.expected) / self.events


@reads(count_neighbours)
def beyond_drift(
    study: Study, settings: Settings, delta_km: float, tau_days: float, run: Run
) -> tuple[Size, float] | None:
    """The sparse half's pairs against what drift would give, and their p. None if they fit drift and spread alike."""
    halves = _halves(study, settings, delta_km, tau_days, run)
    if halves is None:
        return None
    sparse, crowded = halves
    usual_in_sparse, usual_in_crowded = (half.expected[0] / half.events[0] for half in halves)
    if (
        usual_in_crowded <= UNEVEN_DRIFT * usual_in_sparse
    ):  # spread would then give no higher ratio than drift
        return None

    of_drift = 1 + UNEVEN_DRIFT * np.maximum(crowded.ratio - 1, 0)
    p_if_drift, margin = _above_zero(sparse.ratio - of_drift)
    p_if_spread, _ = _above_zero(crowded.excess_per_event - sparse.excess_per_event)
    if min(p_if_drift, p_if_spread) > LEVEL:
        return None
    low, high = (float((sparse.ratio[0] + side) / of_drift[0]) for side in (-margin, margin))
    expected = float(sparse.expected[0] * of_drift[0])
    return Size(delta_km, tau_days, round(sparse.observed[0]), expected, (max(low, 0), high)), p_if_drift


def _halves(
    study: Study, settings: Settings, delta_km: float, tau_days: float, run: Run
) -> tuple[_Half, _Half] | None:
    """Sparse and crowded, by the neighbours over τ away. With the closer ones, spread would crowd its own places."""
    neighbours = count_neighbours(study, settings, delta_km, tau_days, math.inf, run)
    block = blocks_of(study)
    if neighbours is None or len(np.unique(block)) < FEWEST_BLOCKS:
        return None
    by_chance = neighbours.around * neighbours.all_before / np.maximum(neighbours.all_around, 1)
    is_judged = neighbours.all_around > 0
    most = np.quantile(neighbours.around, 0.5, method="lower")
    is_sparse = neighbours.around <= most
    # A neighbour in the τ before does not count towards `most`. So neither may the one that stands for it by chance,
    # or places that only happen to have few would seem to have an excess (Robbins's formula).
    is_sparse_but_for_one = neighbours.around <= most + 1

    def sums(values: Floats | Bools) -> Floats:
        by_block = np.bincount(block, values * is_judged)[np.unique(block)]
        return by_block.sum() - np.append(0.0, by_block)

    sparse, crowded = (
        _Half(sums(events), sums(neighbours.before * events), sums(by_chance * expecting))
        for events, expecting in [(is_sparse, is_sparse_but_for_one), (~is_sparse, ~is_sparse_but_for_one)]
    )
    can_divide = all((half.events * half.expected > 0).all() for half in (sparse, crowded))
    return (sparse, crowded) if can_divide else None


def _above_zero(estimates: Floats) -> tuple[float, float]:
    """The block jackknife's one-sided p, no finer than permutations would give it, and its 95% margin."""
    estimate, without_block = estimates[0], estimates[1:]
    degrees_of_freedom = len(without_block) - 1
    std_error = math.sqrt(degrees_of_freedom * without_block.var())
    p_value = stdtr(degrees_of_freedom, -estimate / std_error) if std_error else 1
    return to_digits(float(p_value), 2), float(stdtrit(degrees_of_freedom, 0.975) * std_error)
