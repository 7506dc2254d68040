"""Knox's test: are more pairs close in both space and time than chance would give?"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import gammainc

from analysis.arrays import Floats, Ints, compiled
from analysis.compute.budget import PAIR_SCAN_SECONDS, SHUFFLE_SECONDS, announce, batch_size
from analysis.compute.run import Batch, Run
from analysis.compute.simd import LANES
from analysis.methods.entry import Citation, DetailTable, Test
from analysis.nulls.chance import NULL, Null
from analysis.nulls.pair_grid import PairGrid
from analysis.nulls.result import TestResult
from analysis.requirements import require_close_pairs, require_finite
from analysis.study.reads import RANGES, reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.wording import p_clause, show_number

_WHOLE_IN_FLOAT32 = 2**24
"""Every whole number up to here is exact."""


class PairCounts(NamedTuple):
    """How many pairs are kept, and how many of them are close. NaN is a hidden count."""

    total: float
    in_space: float
    in_time: float
    in_both: int


@dataclass(frozen=True, eq=False, kw_only=True)
class KnoxResult(TestResult):
    pairs: PairCounts

    def aggregated(self, least: int) -> Self:
        """The cells add up to a known total, so all but the close pairs go if one is small."""
        pairs = self.pairs
        if self.table.min() < least:
            pairs = PairCounts(math.nan, math.nan, math.nan, pairs.in_both)
        return replace(super().aggregated(least), pairs=pairs)

    @property
    def table(self) -> Ints:
        """Pairs by time (rows) and space (columns), close first."""
        total, in_space, in_time, in_both = self.pairs
        in_neither = total - in_time - in_space + in_both
        return np.array([[in_both, in_time - in_both], [in_space - in_both, in_neither]])

    @property
    def p_poisson(self) -> float:
        """P(X ≥ observed) for a Poisson X with the expected mean."""
        return float(gammainc(self.statistic, self.expected)) if self.statistic else 1.0

    def to_dict(self) -> dict[str, Any]:
        own = {"expected": self.expected, "table": self.table, "p_poisson": self.p_poisson}
        return super().to_dict() | own


@reads(*RANGES, *NULL, "permutations")
def knox(study: Study, settings: Settings, run: Run) -> KnoxResult:
    """Count the pairs with dᵢⱼ ≤ δ and |tᵢ − tⱼ| ≤ τ, under the observed times and permuted ones."""
    delta, tau = settings.ranges(study)
    require_finite("Knox's test", delta, tau)
    null = Null.of(study, settings)
    grid = PairGrid.of(study, np.array([delta]), np.array([tau]), null, weighted=False)
    parts = grid.pairs.parts
    seconds = grid.pairs.estimate / parts * PAIR_SCAN_SECONDS + study.n * SHUFFLE_SECONDS
    remedy = "Choose a smaller δ or fewer permutations."
    announce(run, seconds * parts * settings.permutations, "Knox's test", remedy)

    observing, run = run.stages([LANES, settings.permutations])
    observed = grid.observe(observing)
    total, in_time = null.pairs_in_time(grid.taus)
    pairs = PairCounts(total, int(observed.in_space.item()), in_time.item(), int(observed.counts.item()))
    require_close_pairs(study, settings, delta, tau, in_space=pairs.in_space, in_time=pairs.in_time)

    if null.has_least_lag:
        counts = grid.permute(run, settings.permutations, observed).counts.ravel()
    else:  # a bare count is quicker
        counts = run.permute(_batch, grid, settings.permutations, batch=batch_size(seconds), parts=parts)
    expected = observed.expected_counts.item()
    return KnoxResult(
        statistic=pairs.in_both, null=counts[1:], exact_mean=expected, pairs=pairs, close_pairs=pairs.in_both
    )


def _batch(grid: PairGrid, batch: Batch) -> Floats:
    """For each permutation, the pairs that are close in both."""
    i, j, _ = grid.pairs.local_block(batch.part)
    t, tau = _narrowed(grid.null.t, grid.taus.item())
    in_both = [
        count_close(grid.null.shuffle.lane_times(t, grid.pairs.order, first), i, j, tau)
        for first in range(batch.start, batch.stop, LANES)
    ]
    return np.concatenate(in_both)[: batch.size].astype(float)


def _narrowed(t: Floats, tau: float) -> tuple[Floats, np.floating[Any]]:
    """In float32 if the times are whole days. Their lags are then exact, and twice as many fit in a vector."""
    if np.abs(t).max() < _WHOLE_IN_FLOAT32 / 2 and (t == np.floor(t)).all():
        return t.astype(np.float32), np.float32(min(np.floor(tau), _WHOLE_IN_FLOAT32))
    return t, np.float64(tau)


@compiled
def count_close(times: Floats, i: Ints, j: Ints, tau: np.floating[Any]) -> Ints:
    """For each column of times, how many of the pairs (i, j) lie within tau."""
    counts = np.zeros(times.shape[1], np.int32)
    for pair in range(len(i)):
        # Unsigned indices spare Numba's check for negative ones, so that the lanes become one vector.
        first = np.uint64(i[pair])
        second = np.uint64(j[pair])
        for lane in range(len(counts)):
            counts[lane] += abs(times[first, lane] - times[second, lane]) <= tau
    return counts


def _methods(study: Study, settings: Settings, result: KnoxResult) -> str:
    return f"The Knox test (Knox 1964) counted the close pairs, with {result.permutations:,} permutations."


def _note(result: KnoxResult) -> str:
    return (
        f"If space and time were unrelated, {show_number(result.expected)} pairs would be close in both. "
        f"The Poisson approximation gives {p_clause(result.p_poisson)}."
    )


def _table(result: KnoxResult) -> pd.DataFrame:
    table = pd.DataFrame(result.table, columns=["Close in space", "Far in space"])
    table.insert(0, "Pairs", ["Close in time", "Far in time"])
    return table


TEST = Test(
    title="Knox",
    function=knox,
    statistic="close pairs",
    about="Counts the pairs of events that are close in both space and time, and compares the count with "
    "what the same places give when the dates are shuffled.",
    sensitive_to="an excess of pairs at exactly these ranges",
    citation=Citation(
        "Knox 1964", "Knox EG (1964). The detection of space-time interactions. Applied Statistics 13:25–30."
    ),
    methods=_methods,
    effect_label="Observed over expected",
    note=_note,
    table=DetailTable("Knox's table of all pairs", "knox-table", _table),
)
