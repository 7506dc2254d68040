"""Close pairs for a whole grid of δ × τ, in one pass: bin them, then take cumulative sums."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from analysis.arrays import Floats, Ints, compiled
from analysis.engine.budget import SHUFFLE_SECONDS, batch_size, require_affordable
from analysis.engine.memo import remember
from analysis.engine.run import Run
from analysis.engine.shuffle import LANES, lane_times
from analysis.engine.simd import close_lanes
from analysis.errors import ClosePairsError
from analysis.geometry.boundary import window_edges
from analysis.geometry.edge_weights import edge_weights
from analysis.geometry.pairs import ClosePairs, pairs_in_time
from analysis.study.study import Study
from analysis.units import reach

SCAN_SECONDS, HIT_SECONDS, WEIGHT_SECONDS = 3e-10, 8e-9, 4e-7
MAX_VALUES = 30_000_000
_SLOTS = 1024
_CHUNK = 1024


class BinnedPairs(NamedTuple):
    i: Ints
    j: Ints
    band: Ints
    """The first δ that holds each pair."""
    forward: Floats
    """wᵢⱼ, or empty without edge weights."""
    backward: Floats


@dataclass(frozen=True, eq=False)
class PairGrid:
    """Sums over the pairs with d ≤ δ and lag ≤ τ: their number, and their edge weights wᵢⱼvᵢⱼ + wⱼᵢvⱼᵢ."""

    pairs: ClosePairs
    t: Floats
    duration: float
    deltas: Floats
    """The largest distance that each δ holds, tolerance included."""
    taus: Floats
    edges: Floats | None
    """The window's edges, or None for weights of 1."""
    seed: int

    @classmethod
    def of(
        cls, study: Study, deltas_km: Floats, taus_days: Floats, seed: int, *, different: bool, weighted: bool
    ) -> "PairGrid":
        pairs = ClosePairs.within(study, float(deltas_km[-1]), different)
        edges = (
            remember(("edges", study.fingerprint), lambda: window_edges(study.window)) if weighted else None
        )
        return cls(pairs, study.t, study.duration, reach(deltas_km), reach(taus_days), edges, seed)

    def binned(self, part: int) -> BinnedPairs:
        i, j, distance = self.pairs.local_block(part)
        band = np.searchsorted(self.deltas, distance).astype(np.int16)
        if self.edges is None:
            return BinnedPairs(i, j, band, np.empty(0), np.empty(0))
        edges, xy = self.edges, self.pairs.xy

        def weigh() -> Floats:
            return edge_weights(edges, xy[self.pairs.order], np.concatenate([i, j]), np.tile(distance, 2))

        weights = remember((*self.pairs.key, "weights", part), weigh)
        return BinnedPairs(i, j, band, weights[: len(i)], weights[len(i) :])

    def permute(self, run: Run, permutations: int, over_deltas: Floats, over_taus: Floats) -> Floats:
        """Linear summaries of the grid, for the observed order and each permutation.

        With C the counts and K the weighted sums, over_deltas[0] @ C @ over_taus[0].T and the same with [1]
        for K make a result of shape (permutations + 1) × 2 × rows × columns. Summarising in the tasks keeps
        the results small. C and K have one more column than there are τ, for any lag.
        """
        size = (permutations + 1) * 2 * over_deltas.shape[1] * over_taus.shape[1]
        if size > MAX_VALUES:
            raise ClosePairsError(
                f"The grid and its permutations make {size:,} values, and the limit is {MAX_VALUES:,}. "
                "Use a coarser grid or fewer permutations."
            )
        n, pairs = len(self.t), self.pairs
        share = pairs_in_time(self.t, self.taus[-1]) / math.comb(n, 2)
        cost = pairs.estimate / pairs.parts * (SCAN_SECONDS + share * HIT_SECONDS) + n * SHUFFLE_SECONDS
        weighing = 0 if self.edges is None else pairs.estimate * WEIGHT_SECONDS
        require_affordable(
            cost * pairs.parts * permutations + weighing,
            "This grid",
            "Choose smaller ranges or fewer permutations.",
        )
        data = (self, over_deltas, over_taus)
        return run.permute(_batch, data, permutations, batch=batch_size(cost), parts=pairs.parts)


def _batch(data: tuple[PairGrid, Floats, Floats], piece: tuple[int, int, int]) -> Floats:
    (grid, over_deltas, over_taus), (part, start, stop) = data, piece
    i, j, band, forward, backward = grid.binned(part)
    rows = len(grid.deltas)
    counts = np.bincount(band, minlength=rows + 1)[:rows]
    weights = 2 * counts if grid.edges is None else np.bincount(band, forward + backward, rows + 1)[:rows]
    any_lag = np.stack([counts, weights]).cumsum(axis=1)
    summaries = []
    for b in range(start, stop, LANES):
        times = lane_times(grid.t, grid.pairs.order, grid.seed, b)
        sums = bin_lags(times, i, j, band, forward, backward, rows, grid.taus, grid.duration)
        sums = np.moveaxis(sums, 3, 1).cumsum(axis=2).cumsum(axis=3)
        sums[..., -1] = any_lag
        summaries.append(over_deltas @ sums @ over_taus.swapaxes(1, 2))
    return np.concatenate(summaries)[: stop - start]


@compiled
def bin_lags(
    times: Floats,
    i: Ints,
    j: Ints,
    band: Ints,
    forward: Floats,
    backward: Floats,
    rows: int,
    taus: Floats,
    duration: float,
) -> Floats:
    """Counts and weighted sums, of shape lanes × δ × (τ + 1) × 2, with the last τ left empty.

    Few pairs are close in time, so all lanes are tested at once, and only the hits are visited. A chunk's
    hits are listed first, without a branch, because the processor cannot guess which pairs have any.
    """
    sums = np.zeros((LANES, rows, len(taus) + 1, 2))
    scale = _SLOTS / taus[-1]
    first_tau = np.searchsorted(taus, (np.arange(_SLOTS + 1) - 1e-6) / scale)  # spares a search per hit
    weighted = len(forward) > 0
    found, masks = np.empty(_CHUNK, np.uint64), np.empty(_CHUNK, np.int64)
    for start in range(0, len(i), _CHUNK):
        count = np.uint64(0)
        for pair in range(np.uint64(start), np.uint64(min(start + _CHUNK, len(i)))):
            hits = close_lanes(times, i[pair], j[pair], taus[-1])
            found[count], masks[count] = pair, hits
            count += np.uint64((hits != 0) & (band[pair] < rows))
        for at in range(count):
            pair, hits = found[at], masks[at]
            first, second, row = np.uint64(i[pair]), np.uint64(j[pair]), np.uint64(band[pair])
            while hits:
                lane = np.uint64(trailing_zeros(hits))
                hits &= hits - 1
                a, b = times[first, lane], times[second, lane]
                lag = abs(a - b)
                column = np.uint64(first_tau[np.uint64(lag * scale)])
                while taus[column] < lag:
                    column += np.uint64(1)
                weight = 2.0
                if weighted:
                    weight = forward[pair] * time_weight(a, lag, duration)
                    weight += backward[pair] * time_weight(b, lag, duration)
                sums[lane, row, column, 0] += 1
                sums[lane, row, column, 1] += weight
    return sums


@compiled
def time_weight(t: float, lag: float, duration: float) -> float:
    """vᵢⱼ: 2 if the same lag on the other side of tᵢ reaches an end of the period, else 1."""
    return 1.0 + (min(t, duration - t) <= lag * (1 + 1e-9) + 1e-11)
