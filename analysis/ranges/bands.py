"""The near-repeat table of crime analysis: Knox's count in bands of distance and of lag."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.engine.run import Run
from analysis.geometry.pairs import ClosePairs, pairs_in_time
from analysis.interaction.adjust import adjusted_p, raw_p
from analysis.interaction.cautions import range_warnings
from analysis.interaction.pair_grid import PairGrid
from analysis.interaction.result import binomial_interval
from analysis.ranges.grids import band_edges
from analysis.settings import Settings
from analysis.study.study import Study
from analysis.units import reach, short_of, show_distance, show_duration


@dataclass(frozen=True, eq=False)
class BandsResult:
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
    warnings: tuple[str, ...]

    @property
    def ratios(self) -> Floats:
        """Observed over expected. NaN where a band holds no pairs."""
        return np.divide(
            self.counts, self.expected, out=np.full(self.counts.shape, np.nan), where=self.expected > 0
        )

    def to_dict(self) -> dict[str, Any]:
        """The result as the command line's JSON gives it."""
        names = (
            "n",
            "deltas_km",
            "taus_days",
            "distance_labels",
            "lag_labels",
            "counts",
            "expected",
            "ratios",
        )
        as_large = np.round(self.p_values * (self.permutations + 1)).astype(int) - 1
        intervals = [[binomial_interval(hits, self.permutations) for hits in row] for row in as_large]
        more = ("p_values", "p_adjusted", "permutations")
        return {name: getattr(self, name) for name in (*names, *more)} | {"p_intervals": intervals}


def near_repeat(study: Study, settings: Settings, run: Run) -> BandsResult:
    deltas, taus = band_edges(study, settings)
    in_space, in_time = _limits(deltas, settings.closed), _limits(taus, settings.closed)
    norm = 1 if settings.metric == "manhattan" else 2

    def cumulative(pairs: ClosePairs, limits: Floats, stage: Run) -> Floats:
        grid = PairGrid(pairs, study.t, study.duration, limits, in_time, None, settings.seed)
        unchanged = (np.tile(np.eye(size), (2, 1, 1)) for size in (len(limits), len(taus) + 1))
        return grid.permute(stage, settings.permutations, *unchanged)[:, 0]

    close = cumulative(
        ClosePairs.within(study, deltas[-1], settings.different_subjects, norm), in_space, run.stage(0, 0.9)
    )
    anywhere = np.tile(
        [*(pairs_in_time(study.t, limit) for limit in in_time), math.comb(study.n, 2)], (len(close), 1, 1)
    )
    if settings.different_subjects:
        anywhere = anywhere - cumulative(ClosePairs.of_one_subject(study), np.zeros(1), run.stage(0.9, 1))
    counts = np.diff(np.diff(np.concatenate([close, anywhere], axis=1), axis=1, prepend=0), axis=2, prepend=0)
    observed, cells = counts[0], counts.reshape(len(counts), -1)
    return BandsResult(
        study.n,
        deltas,
        taus,
        _labels(deltas, settings.closed, show_distance, "Same place"),
        _labels(taus, settings.closed, show_duration, "Same day" if study.time_step == 1 else "Same time"),
        counts=observed.astype(np.int64),
        expected=np.outer(observed.sum(axis=1), observed.sum(axis=0)) / max(observed.sum(), 1),
        p_values=raw_p(cells).reshape(observed.shape),
        p_adjusted=adjusted_p(cells).reshape(observed.shape),
        permutations=settings.permutations,
        warnings=range_warnings(study, settings, deltas[-1], taus[0]),
    )


def _limits(edges: Floats, closed: str) -> Floats:
    """The largest value in each band. The first band includes 0 under either rule."""
    return np.where((edges == 0) | (closed == "right"), reach(edges), short_of(edges))


def _labels(edges: Floats, closed: str, show: Callable[[float], str], same: str) -> list[str]:
    """Each label says which of its edges the band includes."""

    def label(low: float | None, high: float) -> str:
        if high == 0:
            return same
        start = (
            "0" if low is None else f"> {show(low)}" if closed == "right" or low == 0 else f"≥ {show(low)}"
        )
        return start if math.isinf(high) else f"{start} to {'≤' if closed == 'right' else '<'} {show(high)}"

    return [label(None, edges[0]), *(label(low, high) for low, high in pairwise([*edges, math.inf]))]
