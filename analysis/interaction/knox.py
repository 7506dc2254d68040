"""Knox's test: are more pairs close in both space and time than chance would give?"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import gammainc

from analysis.arrays import Floats, Ints, compiled
from analysis.engine.budget import SHUFFLE_SECONDS, batch_size, require_affordable
from analysis.engine.run import Run
from analysis.engine.shuffle import LANES, lane_times
from analysis.geometry.pairs import ClosePairs, pairs_in_time
from analysis.geometry.subjects import own_pairs
from analysis.interaction.result import TestResult
from analysis.requirements import no_pairs_in_space, no_pairs_in_time, require_finite
from analysis.settings import Settings
from analysis.study.study import Study
from analysis.units import reach

PAIR_SECONDS = 3e-10


@dataclass(frozen=True, eq=False, kw_only=True)
class KnoxResult(TestResult):
    table: Ints
    """Pairs by time (rows) and space (columns), close first."""

    @property
    def expected(self) -> float:
        """(close in space × close in time) / all pairs."""
        return int(self.table[:, 0].sum()) * int(self.table[0].sum()) / int(self.table.sum())

    @property
    def p_poisson(self) -> float:
        """P(X ≥ observed) for a Poisson X with the expected mean."""
        return float(gammainc(self.statistic, self.expected)) if self.statistic else 1.0

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "expected": self.expected,
            "table": self.table,
            "p_poisson": self.p_poisson,
        }


def knox(study: Study, settings: Settings, run: Run) -> KnoxResult:
    """Count the pairs with dᵢⱼ ≤ δ and |tᵢ − tⱼ| ≤ τ, under the observed times and permuted ones."""
    delta, tau = settings.ranges(study)
    require_finite("Knox's test", delta, tau)
    pairs = ClosePairs.within(study, delta, settings.different_subjects)
    left_out = own_pairs(study, delta, tau) if settings.different_subjects else np.zeros((2, 2), int)
    everything = math.comb(study.n, 2) - left_out.sum()
    in_time = pairs_in_time(study.t, reach(tau)) - left_out[0].sum()

    cost = pairs.estimate / pairs.parts * PAIR_SECONDS + study.n * SHUFFLE_SECONDS
    require_affordable(
        cost * pairs.parts * settings.permutations, "Knox's test", "Choose a smaller δ or fewer permutations."
    )
    data = (pairs, study.t, reach(tau), settings.seed)
    counts = run.permute(_batch, data, settings.permutations, batch=batch_size(cost), parts=pairs.parts)
    both, in_space = map(int, counts[0])
    if not in_space:
        raise no_pairs_in_space(delta)
    if not in_time:
        raise no_pairs_in_time(tau)
    table = np.array([[both, in_time - both], [in_space - both, everything - in_time - in_space + both]])
    return KnoxResult(statistic=both, null=counts[1:, 0], table=table)


def _batch(data: tuple[ClosePairs, Floats, float, int], piece: tuple[int, int, int]) -> Floats:
    """For each permutation, the pairs close in both, and those close in space."""
    (pairs, t, tau, seed), (part, start, stop) = data, piece
    i, j, _ = pairs.local_block(part)
    both = [count_close(lane_times(t, pairs.order, seed, b), i, j, tau) for b in range(start, stop, LANES)]
    return np.column_stack([np.concatenate(both)[: stop - start], np.full(stop - start, len(i))])


@compiled
def count_close(times: Floats, i: Ints, j: Ints, tau: float) -> Ints:
    """For each column of times, how many of the pairs (i, j) lie within tau."""
    counts = np.zeros(times.shape[1], np.int64)
    for pair in range(len(i)):
        first, second = np.uint64(i[pair]), np.uint64(j[pair])
        for lane in range(len(counts)):
            counts[lane] += abs(times[first, lane] - times[second, lane]) <= tau
    return counts
