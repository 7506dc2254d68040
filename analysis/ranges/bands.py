"""The near-repeat table of crime analysis: Knox's count in bands of distance and of lag."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats, Ints
from analysis.compute.run import Run
from analysis.errors import cleared
from analysis.geometry.pairs import ClosePairs
from analysis.nulls.adjust import OBSERVED, adjusted_p, raw_p
from analysis.nulls.cautions import range_warnings
from analysis.nulls.chance import NULL, Null
from analysis.nulls.pair_grid import PairGrid
from analysis.nulls.result import LEVEL, monte_carlo_interval
from analysis.nulls.scope import scope_of
from analysis.privacy.pairs import hidden_in_table, withheld_cells
from analysis.ranges.bands_summary import summarise_bands
from analysis.ranges.grids import band_edges
from analysis.ranges.stars import Cells, Counts, pass_checks, why_no_star
from analysis.results import Result, to_digits
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.summary import Summary
from analysis.units import reach, short_of, show_distance, show_duration
from analysis.verdict.answer import answer_if_any

_MANHATTAN_IN_PLANE = cleared(
    "Manhattan distances were measured in a plane, which distorts them across so wide a study."
)
_NORMS = {"manhattan": 1, "euclidean": 2}


@dataclass(frozen=True, eq=False)
class BandsResult(Result):
    """Rows are bands of distance and columns are bands of lag. The last of each is open-ended."""

    n: int
    deltas_km: Floats
    taus_days: Floats
    distance_labels: list[str]
    lag_labels: list[str]
    counts: Ints | Floats
    """NaN, like the figures below, where aggregate-only mode hides a band."""
    expected: Floats
    p_values: Floats
    p_adjusted: Floats
    """Family-wise, over the whole table."""
    starred: Bools
    """The closed bands with an excess of their own that survives the adjustment, and passes the checks."""
    refused: Bools
    """Those that lack a star only for the checks."""
    why_no_star: str
    """For the case that all are refused."""
    permutations: int
    metric: str
    warnings: tuple[str, ...] = ()
    scope: str = ""
    """Which pairs and which shuffle, in words."""

    def aggregated(self, least: int) -> Self:
        hidden = hidden_in_table(self.counts.astype(float), least)
        shown = replace(self, expected=to_digits(self.expected, is_count=True))
        if not hidden.any():
            return shown
        names = ("counts", "expected", "p_values", "p_adjusted")
        figures: dict[str, Any] = {name: np.where(hidden, np.nan, getattr(shown, name)) for name in names}
        warnings = (*self.warnings, withheld_cells(least))
        return replace(
            self, **figures, starred=self.starred & ~hidden, refused=self.refused & ~hidden, warnings=warnings
        )

    def gap_label(self, cell: tuple[int, int]) -> str:
        """What stands in a band that has no ratio."""
        return "withheld" if np.isnan(self.counts[cell]) else "no pairs"

    @property
    def ratios(self) -> Floats:
        """Observed over expected. NaN where a band holds no pairs."""
        unknown = np.full(self.counts.shape, np.nan)
        return np.divide(self.counts, self.expected, out=unknown, where=self.expected > 0)

    def to_dict(self) -> dict[str, Any]:
        """The result as the command line's JSON gives it."""
        bands = ("n", "deltas_km", "taus_days", "distance_labels", "lag_labels")
        figures = ("counts", "expected", "ratios", "p_values", "p_adjusted", "starred", "permutations")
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
            "starred": self.starred.ravel(),
        }
        return pd.DataFrame(columns, bands).reset_index()

    def summarise(self) -> Summary:
        return summarise_bands(self)


@reads(*NULL, band_edges, range_warnings, answer_if_any, "permutations", "metric", "closed")
def near_repeat(study: Study, settings: Settings, run: Run) -> BandsResult:
    deltas, taus = band_edges(study, settings)
    counting, answering, checking = run.stages([1, 1, 2])
    counts, expected = _count_bands(study, settings, deltas, taus, counting)
    observed = counts[OBSERVED].round()
    by_cell = counts.reshape(len(counts), -1)
    p_adjusted = adjusted_p(by_cell).reshape(observed.shape)
    candidates = (p_adjusted <= LEVEL) & has_own_excess(counts, expected, study.n)

    def count_closed(events: Study, null: Settings, stage: Run) -> Counts:
        return Counts(*(table[..., :-1, :-1] for table in _count_bands(events, null, deltas, taus, stage)))

    answer = answer_if_any(study, settings, answering) if candidates.any() else None
    closed = Cells(deltas, taus, count_closed, are_bands=True)
    starred = np.pad(pass_checks(study, settings, checking, answer, closed, candidates[:-1, :-1]), (0, 1))

    in_plane = [_MANHATTAN_IN_PLANE] if study.on_globe and settings.metric == "manhattan" else []
    same_time = "Same day" if study.time_step == 1 else "Same time"
    return BandsResult(
        n=study.n,
        deltas_km=deltas,
        taus_days=taus,
        distance_labels=_labels(deltas, settings.closed, show_distance, "Same place"),
        lag_labels=_labels(taus, settings.closed, show_duration, same_time),
        counts=observed.astype(np.int64),
        expected=expected,
        p_values=raw_p(by_cell).reshape(observed.shape),
        p_adjusted=p_adjusted,
        starred=starred,
        refused=candidates & ~starred,
        why_no_star=why_no_star(answer),
        permutations=settings.permutations,
        metric=settings.metric,
        scope=scope_of(study, settings),
        warnings=(*range_warnings(study, settings, deltas.max(), taus.min(), deltas), *in_plane),
    )


def _count_bands(study: Study, settings: Settings, deltas: Floats, taus: Floats, run: Run) -> Counts:
    lag_limits = _limits(taus, settings.closed)
    null = Null.of(study, settings)

    def cumulative(pairs: ClosePairs, distance_limits: Floats, stage: Run) -> tuple[Floats, Floats]:
        """The pairs up to each δ and τ, with one more τ for any lag: by permutation, and as expected."""
        grid = PairGrid(pairs, null, distance_limits, lag_limits)
        grid.announce(run, settings.permutations)
        observed = grid.observe(stage.stage(0, 0.1))
        counts = grid.permute(stage.stage(0.1, 1), settings.permutations, observed).counts
        at_any_lag = np.tile(observed.in_space, (len(counts), 1))
        return np.dstack([counts, at_any_lag]), np.column_stack([observed.expected_counts, observed.in_space])

    # 1. The pairs up to each δ and τ.
    pairs = ClosePairs.within(study, deltas[-1], null.left_out, _NORMS[settings.metric])
    near, expected_near = cumulative(pairs, _limits(deltas, settings.closed), run.stage(0, 0.9))
    # 2. One more δ, for any distance. Only the pairs that are left out change it between permutations.
    total, in_time = null.of_all_pairs().pairs_in_time(lag_limits)
    anywhere = np.tile([*in_time, float(total)], (len(near), 1, 1))
    for sign, code in null.left_out.terms:
        left_out, _ = cumulative(ClosePairs.sharing(study, code), np.zeros(1), run.stage(1, 1))
        anywhere -= sign * left_out
    # 3. Differences along both axes give the bands.
    counts = _in_bands(np.concatenate([near, anywhere], axis=1))
    expected = _in_bands(np.concatenate([expected_near, anywhere[OBSERVED]])).clip(0)
    return Counts(counts, expected)


def _in_bands(cumulative: Floats) -> Floats:
    return np.diff(np.diff(cumulative, axis=-2, prepend=0), axis=-1, prepend=0)


def has_own_excess(counts: Floats, expected: Floats, n: int) -> Bools:
    """The bands that stand out against the pairs which lie further apart and later. `counts` is by permutation.

    The table's margins are fixed, so an excess in one band raises every band outside its row and column. That
    mirror image vanishes once the nearer rows and earlier columns are taken away. An open-ended band has nothing
    beyond it to be compared with.
    """

    def quadrants(table: Floats) -> list[Floats]:
        """For each closed band: itself, the later bands of its row, the further ones of its column, and the rest."""
        from_here = np.flip(np.flip(table, (-2, -1)).cumsum(axis=-2).cumsum(axis=-1), (-2, -1))
        beyond = from_here[..., 1:, 1:]
        return [
            table[..., :-1, :-1],
            from_here[..., :-1, 1:] - beyond,
            from_here[..., 1:, :-1] - beyond,
            beyond,
        ]

    # Half a pair keeps a ratio finite where a quadrant is empty.
    own, later, further, beyond = (
        (found + 0.5) / (by_chance + 0.5)
        for found, by_chance in zip(quadrants(counts), quadrants(expected), strict=True)
    )
    log_odds_ratio = np.log(own * beyond / (later * further))
    log_odds_ratio[OBSERVED] /= _clump_size(counts[OBSERVED] - expected, n)[:-1, :-1]
    stands_out = adjusted_p(log_odds_ratio.reshape(len(counts), -1)).reshape(own.shape[1:]) <= LEVEL
    return np.pad(stands_out, ((0, 1), (0, 1)))


def _clump_size(excess: Floats, n: int) -> Floats:
    """For each band, the mean size of an event's clump: itself and its excess neighbours, nearer and earlier.

    Two clumps fall into a band together or not at all, so its count varies that many times as much as in a shuffle.
    """
    up_to_here = excess.cumsum(axis=0).cumsum(axis=1)
    nearer_and_earlier = np.pad(up_to_here, ((1, 0), (1, 0)))[:-1, :-1]
    return 1 + 2 * nearer_and_earlier.clip(0) / n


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
