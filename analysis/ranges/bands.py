"""The near-repeat table of crime analysis: Knox's count in bands of distance and of lag."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from analysis.arrays import Floats, Ints
from analysis.engine.run import Run
from analysis.engine.shuffle import SHUFFLE, Shuffle
from analysis.geometry.pairs import ClosePairs, pairs_in_time
from analysis.interaction.adjust import OBSERVED, adjusted_p, raw_p
from analysis.interaction.cautions import range_warnings
from analysis.interaction.pair_grid import Combination, PairGrid
from analysis.interaction.result import monte_carlo_interval
from analysis.ranges.grids import band_edges
from analysis.reads import reads
from analysis.results import Result
from analysis.settings import Settings
from analysis.study.study import Study
from analysis.units import reach, short_of, show_distance, show_duration

_NORMS = {"manhattan": 1, "euclidean": 2}


@dataclass(frozen=True, eq=False)
class BandsResult(Result):
    """Rows are bands of distance and columns are bands of lag. The last of each is open-ended."""

    n: int
    deltas_km: Floats
    taus_days: Floats
    distance_labels: list[str]
    lag_labels: list[str]
    counts: Ints
    expected: Floats
    p_values: Floats
    p_adjusted: Floats
    """Family-wise, over the whole table."""
    permutations: int
    warnings: tuple[str, ...] = ()

    @property
    def ratios(self) -> Floats:
        """Observed over expected. NaN where a band holds no pairs."""
        unknown = np.full(self.counts.shape, np.nan)
        return np.divide(self.counts, self.expected, out=unknown, where=self.expected > 0)

    def to_dict(self) -> dict[str, Any]:
        """The result as the command line's JSON gives it."""
        bands = ("n", "deltas_km", "taus_days", "distance_labels", "lag_labels")
        figures = ("counts", "expected", "ratios", "p_values", "p_adjusted", "permutations")
        intervals = [[monte_carlo_interval(p, self.permutations) for p in row] for row in self.p_values]
        return {name: getattr(self, name) for name in (*bands, *figures)} | {"p_intervals": intervals}

    def to_frame(self) -> pd.DataFrame:
        """A row for each band of distance and lag."""
        bands = pd.MultiIndex.from_product([self.distance_labels, self.lag_labels], names=["distance", "lag"])
        columns = {
            "pairs": self.counts.ravel(),
            "expected": self.expected.ravel(),
            "ratio": self.ratios.ravel(),
            "p_value": self.p_values.ravel(),
            "p_adjusted": self.p_adjusted.ravel(),
        }
        return pd.DataFrame(columns, bands).reset_index()

    def _heading(self) -> str:
        return f"Near repeats among {self.n:,} events, smallest adjusted p first"

    def _summary(self) -> pd.DataFrame:
        return self.to_frame().sort_values(["p_adjusted", "p_value"], kind="stable")


@reads(*SHUFFLE, band_edges, range_warnings, "permutations", "different_subjects", "metric", "closed")
def near_repeat(study: Study, settings: Settings, run: Run) -> BandsResult:
    deltas, taus = band_edges(study, settings)
    lag_limits = _limits(taus, settings.closed)
    shuffle = Shuffle.of(study, settings)

    def cumulative(pairs: ClosePairs, distance_limits: Floats, stage: Run) -> Floats:
        """Permutations × δ × τ: the pairs up to each δ and τ, with one more τ for any lag."""
        grid = PairGrid(pairs, study.t, study.duration, distance_limits, lag_limits, None, shuffle)
        each_delta = Combination.each(len(distance_limits))
        sums = grid.permute(stage, settings.permutations, each_delta, Combination.each(len(taus)))
        return np.dstack([sums.counts, sums.in_space])

    # 1. The pairs up to each δ and τ.
    pairs = ClosePairs.within(study, deltas[-1], settings.different_subjects, _NORMS[settings.metric])
    near = cumulative(pairs, _limits(deltas, settings.closed), run.stage(0, 0.9))
    # 2. One more δ, for any distance. Only the pairs that are left out change it between permutations.
    in_time = [*(pairs_in_time(study.t, limit) for limit in lag_limits), math.comb(study.n, 2)]
    anywhere = np.tile(in_time, (len(near), 1, 1))
    if settings.different_subjects:
        anywhere = anywhere - cumulative(ClosePairs.of_one_subject(study), np.zeros(1), run.stage(0.9, 1))
    # 3. Differences along both axes give the bands.
    counts = np.concatenate([near, anywhere], axis=1)
    counts = np.diff(np.diff(counts, axis=1, prepend=0), axis=2, prepend=0)

    observed = counts[OBSERVED]
    by_cell = counts.reshape(len(counts), -1)
    same_time = "Same day" if study.time_step == 1 else "Same time"
    return BandsResult(
        n=study.n,
        deltas_km=deltas,
        taus_days=taus,
        distance_labels=_labels(deltas, settings.closed, show_distance, "Same place"),
        lag_labels=_labels(taus, settings.closed, show_duration, same_time),
        counts=observed.astype(np.int64),
        expected=np.outer(observed.sum(axis=1), observed.sum(axis=0)) / max(observed.sum(), 1),
        p_values=raw_p(by_cell).reshape(observed.shape),
        p_adjusted=adjusted_p(by_cell).reshape(observed.shape),
        permutations=settings.permutations,
        warnings=range_warnings(study, settings, deltas.max(), taus.min()),
    )


def _limits(edges: Floats, closed: str) -> Floats:
    """The largest value in each band. The first band includes 0 under either rule."""
    return np.where((edges == 0) | (closed == "right"), reach(edges), short_of(edges))


def _labels(edges: Floats, closed: str, show: Callable[[float], str], same: str) -> list[str]:
    """Each label says which of its edges the band includes."""
    up_to = "≤" if closed == "right" else "<"
    labels = [same if edges[0] == 0 else f"0 to {up_to} {show(edges[0])}"]
    for low, high in pairwise([*edges, math.inf]):
        start = f"> {show(low)}" if closed == "right" or low == 0 else f"≥ {show(low)}"
        labels.append(start if math.isinf(high) else f"{start} to {up_to} {show(high)}")
    return labels
