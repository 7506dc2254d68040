"""Knox's test: are more pairs close in both space and time than chance would give?"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import gammainc

from analysis.arrays import Floats, Ints, compiled
from analysis.engine.budget import PAIR_SCAN_SECONDS, SHUFFLE_SECONDS, batch_size, require_affordable
from analysis.engine.run import Batch, Run
from analysis.engine.shuffle import LANES, SHUFFLE, Shuffle
from analysis.geometry.pairs import ClosePairs, pairs_in_time
from analysis.geometry.subjects import PairCounts, own_pairs
from analysis.interaction.entry import Citation, DetailTable, Test
from analysis.interaction.result import TestResult
from analysis.reads import RANGES, reads
from analysis.requirements import no_pairs_in_space, no_pairs_in_time, require_finite
from analysis.settings import Settings
from analysis.study.study import Study
from analysis.units import reach
from analysis.wording import p_clause, show_number


@dataclass(frozen=True, eq=False, kw_only=True)
class KnoxResult(TestResult):
    pairs: PairCounts

    @property
    def table(self) -> Ints:
        """Pairs by time (rows) and space (columns), close first."""
        total, in_space, in_time, in_both = self.pairs
        in_neither = total - in_time - in_space + in_both
        return np.array([[in_both, in_time - in_both], [in_space - in_both, in_neither]])

    @property
    def expected(self) -> float:
        return self.pairs.in_space * self.pairs.in_time / self.pairs.total

    @property
    def p_poisson(self) -> float:
        """P(X ≥ observed) for a Poisson X with the expected mean."""
        return float(gammainc(self.statistic, self.expected)) if self.statistic else 1.0

    def to_dict(self) -> dict[str, Any]:
        own = {"expected": self.expected, "table": self.table, "p_poisson": self.p_poisson}
        return super().to_dict() | own


class _Job(NamedTuple):
    pairs: ClosePairs
    t: Floats
    longest_lag: float
    shuffle: Shuffle


@reads(*RANGES, *SHUFFLE, "permutations", "different_subjects")
def knox(study: Study, settings: Settings, run: Run) -> KnoxResult:
    """Count the pairs with dᵢⱼ ≤ δ and |tᵢ − tⱼ| ≤ τ, under the observed times and permuted ones."""
    delta, tau = settings.ranges(study)
    require_finite("Knox's test", delta, tau)
    pairs = ClosePairs.within(study, delta, settings.different_subjects)
    seconds = pairs.estimate / pairs.parts * PAIR_SCAN_SECONDS + study.n * SHUFFLE_SECONDS
    remedy = "Choose a smaller δ or fewer permutations."
    require_affordable(seconds * pairs.parts * settings.permutations, "Knox's test", remedy)

    job = _Job(pairs, study.t, reach(tau), Shuffle.of(study, settings))
    counts = run.permute(_batch, job, settings.permutations, batch=batch_size(seconds), parts=pairs.parts)
    in_both, in_space = counts.T

    left_out = own_pairs(study, delta, tau) if settings.different_subjects else PairCounts()
    observed = PairCounts(
        total=math.comb(study.n, 2) - left_out.total,
        in_space=int(in_space[0]),
        in_time=pairs_in_time(study.t, reach(tau)) - left_out.in_time,
        in_both=int(in_both[0]),
    )
    if not observed.in_space:
        raise no_pairs_in_space(delta)
    if not observed.in_time:
        raise no_pairs_in_time(tau)
    return KnoxResult(statistic=observed.in_both, null=in_both[1:], pairs=observed)


def _batch(job: _Job, batch: Batch) -> Floats:
    """For each permutation, the pairs close in both, and those close in space."""
    i, j, _ = job.pairs.local_block(batch.part)
    in_both = [
        count_close(job.shuffle.lane_times(job.t, job.pairs.order, first), i, j, job.longest_lag)
        for first in range(batch.start, batch.stop, LANES)
    ]
    return np.column_stack([np.concatenate(in_both)[: batch.size], np.full(batch.size, len(i))])


@compiled
def count_close(times: Floats, i: Ints, j: Ints, tau: float) -> Ints:
    """For each column of times, how many of the pairs (i, j) lie within tau."""
    counts = np.zeros(times.shape[1], np.int64)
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
    is_quick=True,
)
