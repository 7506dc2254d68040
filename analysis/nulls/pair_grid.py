"""Close pairs for a whole grid of δ × τ, in one pass: bin them, then take cumulative sums."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.compute.budget import PAIR_SCAN_SECONDS, SHUFFLE_SECONDS, announce, batch_size
from analysis.compute.cache import remember
from analysis.compute.run import Batch, Run
from analysis.compute.simd import LANES
from analysis.errors import ClosePairsError
from analysis.geometry.boundary import edges_of
from analysis.geometry.edge_weights import edge_weights
from analysis.geometry.pairs import ClosePairs, share_in_time
from analysis.nulls.chance import CellSums, Null, merged
from analysis.nulls.pair_sums import COUNTS, WEIGHTED, BinnedPairs, SetAside, bin_lags, bin_observed
from analysis.study.study import Study
from analysis.units import reach

HIT_SECONDS = 8e-9
"""For a pair that is close in time too, in one permutation."""
WEIGHT_SECONDS = 4e-7
"""For a pair's two edge weights."""
CELL_SECONDS = 2e-8
"""For a δ and τ of the grid, in one permutation."""
MAX_VALUES = 30_000_000


class Combination(NamedTuple):
    """Matrices with a column for each δ (or τ) of the grid, and a row for each sum of them that is wanted."""

    counts: Floats
    weighted: Floats

    @classmethod
    def each(cls, size: int) -> "Combination":
        return cls(np.eye(size), np.eye(size))

    @classmethod
    def total(cls, size: int) -> "Combination":
        return cls(np.ones((1, size)), np.ones((1, size)))


class GridSums(NamedTuple):
    """Axes are the permutation (0 is the observed order), the combination of δ, and that of τ.

    With a least lag, each permutation sets other pairs aside, and so has an expected value of its own. Its sum is
    then the observed order's expected value plus its own excess.
    """

    counts: Floats
    weighted: Floats


class Observed(NamedTuple):
    """The sums in the observed order, and their means under the null. Rows are δ, and columns are τ."""

    counts: Floats
    weighted: Floats
    expected_counts: Floats
    expected_weighted: Floats
    most: Floats
    """The pairs that some permutation could make close."""
    in_space: Floats
    """The counts at any lag that is kept, for each δ."""


@dataclass(frozen=True, eq=False)
class PairGrid:
    """Sums over the pairs with d ≤ δ and lag ≤ τ: their number, and their edge weights wᵢⱼvᵢⱼ + wⱼᵢvⱼᵢ."""

    pairs: ClosePairs
    null: Null
    deltas: Floats
    """The largest distance that each δ holds, tolerance included."""
    taus: Floats
    edges: Floats | None = None
    """The window's edges, or None for weights of 1."""

    @classmethod
    def of(
        cls, study: Study, deltas_km: Floats, taus_days: Floats, null: Null, *, weighted: bool
    ) -> "PairGrid":
        pairs = ClosePairs.within(study, float(deltas_km[-1]), null.left_out)
        edges = edges_of(study) if weighted else None
        return cls(pairs, null, reach(deltas_km), reach(taus_days), edges)

    def binned(self, part: int) -> BinnedPairs:
        i, j, distance = self.pairs.local_block(part)
        band = np.searchsorted(self.deltas, distance).astype(np.int16)
        if (edges := self.edges) is None:
            return BinnedPairs(i, j, band, np.empty(0), np.empty(0))

        def weigh() -> Floats:
            xy = self.pairs.xy[self.pairs.order]
            return edge_weights(edges, xy, np.concatenate([i, j]), np.tile(distance, 2))

        forward, backward = np.split(remember((*self.pairs.key, "weights", part), weigh), 2)
        return BinnedPairs(i, j, band, forward, backward)

    def with_margins(self, observed: Observed) -> Floats:
        """The observed counts, with one more row for any distance and one more column for any lag."""
        total, in_time = self.null.pairs_in_time(self.taus)
        return np.vstack([np.column_stack([observed.counts, observed.in_space]), [*in_time, total]])

    def observe(self, run: Run) -> Observed:
        by_lag, by_cell = zip(*run.map(_observe_block, self, range(self.pairs.parts)), strict=True)
        counts, weighted = np.moveaxis(np.sum(by_lag, axis=0), 2, 0).cumsum(axis=1).cumsum(axis=2)
        cells, sums = merged(by_cell)
        in_space, forward, backward = np.moveaxis(sums, 2, 0).cumsum(axis=2)  # each is cells × δ
        chances = self.null.chances(cells, self.taus)
        expected_weighted = forward.T @ chances.forward + backward.T @ chances.backward
        if self.edges is None:
            expected_weighted = 2 * in_space.T @ self.null.of_all_pairs().chances(cells, self.taus).close
        return Observed(
            counts=counts,
            weighted=weighted,
            expected_counts=in_space.T @ chances.close,
            expected_weighted=expected_weighted,
            most=in_space.T @ (chances.close > 0),
            in_space=in_space.sum(axis=0),
        )

    def permute(
        self,
        run: Run,
        permutations: int,
        observed: Observed,
        over_deltas: Combination | None = None,
        over_taus: Combination | None = None,
    ) -> GridSums:
        """over_deltas @ sums @ over_taus.T, for the observed order and each permutation. The default is each cell.

        The tasks combine the cells themselves, which keeps their results small.
        """
        over_deltas = over_deltas or Combination.each(len(self.deltas))
        over_taus = over_taus or Combination.each(len(self.taus))
        job = _Job(self, np.stack(over_deltas), np.stack(over_taus))
        size = (permutations + 1) * 2 * len(over_deltas.counts) * len(over_taus.counts)
        if size > MAX_VALUES:
            raise ClosePairsError(
                f"The grid and its permutations make {size:,} values, and the limit is {MAX_VALUES:,}. "
                "Use a coarser grid or fewer permutations."
            )
        batch = batch_size(self._seconds_per_part() + len(self.deltas) * len(self.taus) * CELL_SECONDS)
        sums = run.permute(_batch, job, permutations, batch=batch, parts=self.pairs.parts)
        if self.null.has_least_lag:
            as_observed = job.combined(np.stack([observed.counts, observed.weighted]))
            sums = sums - sums[0] + as_observed
        return GridSums(counts=sums[:, COUNTS], weighted=sums[:, WEIGHTED])

    def announce(self, run: Run, permutations: int) -> None:
        weighing = 0 if self.edges is None else self.pairs.estimate * WEIGHT_SECONDS
        seconds = self._seconds_per_part() * self.pairs.parts * permutations + weighing
        announce(run, seconds, "This grid", "Choose smaller ranges or fewer permutations.")

    def _seconds_per_part(self) -> float:
        """For one permutation."""
        n = len(self.null.t)
        per_pair = PAIR_SCAN_SECONDS + share_in_time(self.null.t, self.taus[-1]) * HIT_SECONDS
        return self.pairs.estimate / self.pairs.parts * per_pair + n * SHUFFLE_SECONDS

    def set_aside(self, part: int, pairs: BinnedPairs) -> SetAside:
        if not self.null.has_least_lag:
            return SetAside(self.null.too_soon, np.empty(0, np.int64), np.empty((0, 0, 3)))

        def build() -> SetAside:
            cells, cell_of_pair = self.null.cells_of(pairs.i, pairs.j, self.pairs.order)
            # Of all pairs, since those left out would make the chances depend on which order was observed.
            _, *chances = self.null.of_all_pairs().chances(cells, self.taus)
            return SetAside(self.null.too_soon, cell_of_pair, np.diff(np.dstack(chances), axis=1, prepend=0))

        key = (*self.pairs.key, "set aside", part, self.null.strata, self.null.too_soon, self.taus.tobytes())
        return remember(key, build)


class _Job(NamedTuple):
    grid: PairGrid
    over_deltas: Floats
    over_taus: Floats

    def combined(self, sums: Floats) -> Floats:
        """The last three axes are the two sums, δ and τ."""
        return self.over_deltas @ sums @ self.over_taus.swapaxes(1, 2)


def _observe_block(grid: PairGrid, part: int) -> tuple[Floats, CellSums]:
    pairs = grid.binned(part)
    null = grid.null
    cells, cell_of_pair = null.cells_of(pairs.i, pairs.j, grid.pairs.order)
    by_lag = np.zeros((len(grid.deltas), len(grid.taus), 2))
    by_cell = np.zeros((len(cells), len(grid.deltas), 3))
    t = null.t[grid.pairs.order]
    bin_observed(t, pairs, cell_of_pair, null.too_soon, grid.taus, null.duration, by_lag, by_cell)
    return by_lag, CellSums(cells, by_cell)


def _batch(job: _Job, batch: Batch) -> Floats:
    """Permutations × the two sums × combinations of δ × combinations of τ."""
    grid = job.grid
    null = grid.null
    pairs = grid.binned(batch.part)
    set_aside = grid.set_aside(batch.part, pairs)
    combined = []
    for first in range(batch.start, batch.stop, LANES):
        times = null.shuffle.lane_times(null.t, grid.pairs.order, first)
        by_band = bin_lags(times, pairs, set_aside, len(grid.deltas), grid.taus, null.duration)
        # From lanes × δ × τ × sums to lanes × sums × δ × τ, and from bands to "up to δ and τ".
        combined.append(job.combined(np.moveaxis(by_band, 3, 1).cumsum(axis=2).cumsum(axis=3)))
    return np.concatenate(combined)[: batch.size]
