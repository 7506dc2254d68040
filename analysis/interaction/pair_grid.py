"""Close pairs for a whole grid of δ × τ, in one pass: bin them, then take cumulative sums."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from analysis.arrays import Floats, Ints, compiled
from analysis.engine.budget import PAIR_SCAN_SECONDS, SHUFFLE_SECONDS, batch_size, require_affordable
from analysis.engine.memo import remember
from analysis.engine.run import Batch, Run
from analysis.engine.shuffle import LANES, Shuffle
from analysis.engine.simd import close_lanes
from analysis.errors import ClosePairsError
from analysis.geometry.boundary import window_edges
from analysis.geometry.edge_weights import edge_weights
from analysis.geometry.pairs import ClosePairs, pairs_in_time
from analysis.study.study import Study
from analysis.units import reach

HIT_SECONDS = 8e-9
"""For a pair that is close in time too, in one permutation."""
WEIGHT_SECONDS = 4e-7
"""For a pair's two edge weights."""
MAX_VALUES = 30_000_000
_COUNTS = 0
_WEIGHTED = 1
"""The two sums, by their place in the kernel's array."""
_LAG_SLOTS = 1024
_CHUNK_PAIRS = 1024


class BinnedPairs(NamedTuple):
    i: Ints
    j: Ints
    band: Ints
    """The first δ that holds each pair."""
    forward: Floats
    """wᵢⱼ, or empty without edge weights."""
    backward: Floats
    """wⱼᵢ, likewise."""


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
    """Axes are the permutation (0 is the observed order), the combination of δ, and that of τ."""

    counts: Floats
    weighted: Floats
    in_space: Floats
    """The counts at any lag, with no axis for τ."""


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
    shuffle: Shuffle

    @classmethod
    def of(
        cls,
        study: Study,
        deltas_km: Floats,
        taus_days: Floats,
        shuffle: Shuffle,
        *,
        different_subjects: bool,
        weighted: bool,
    ) -> "PairGrid":
        pairs = ClosePairs.within(study, float(deltas_km[-1]), different_subjects)
        edges = (
            remember(("edges", study.fingerprint), lambda: window_edges(study.window)) if weighted else None
        )
        return cls(pairs, study.t, study.duration, reach(deltas_km), reach(taus_days), edges, shuffle)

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

    def permute(
        self, run: Run, permutations: int, over_deltas: Combination, over_taus: Combination
    ) -> GridSums:
        """over_deltas @ sums @ over_taus.T, for the observed order and each permutation.

        The tasks combine the cells themselves, which keeps their results small.
        """
        # One more τ, beyond the grid, stands for any lag, and is passed through as it is.
        with_any_lag = np.pad(np.stack(over_taus), ((0, 0), (0, 1), (0, 1)))
        with_any_lag[:, -1, -1] = 1
        job = _Job(self, np.stack(over_deltas), with_any_lag)
        size = (permutations + 1) * 2 * len(over_deltas.counts) * (len(over_taus.counts) + 1)
        if size > MAX_VALUES:
            raise ClosePairsError(
                f"The grid and its permutations make {size:,} values, and the limit is {MAX_VALUES:,}. "
                "Use a coarser grid or fewer permutations."
            )
        seconds = self._seconds_per_part()
        weighing = 0 if self.edges is None else self.pairs.estimate * WEIGHT_SECONDS
        remedy = "Choose smaller ranges or fewer permutations."
        require_affordable(seconds * self.pairs.parts * permutations + weighing, "This grid", remedy)

        sums = run.permute(_batch, job, permutations, batch=batch_size(seconds), parts=self.pairs.parts)
        counts = sums[:, _COUNTS]
        weighted = sums[:, _WEIGHTED]
        return GridSums(counts=counts[..., :-1], weighted=weighted[..., :-1], in_space=counts[..., -1])

    def _seconds_per_part(self) -> float:
        """For one permutation."""
        n = len(self.t)
        share_in_time = pairs_in_time(self.t, self.taus[-1]) / math.comb(n, 2)
        per_pair = PAIR_SCAN_SECONDS + share_in_time * HIT_SECONDS
        return self.pairs.estimate / self.pairs.parts * per_pair + n * SHUFFLE_SECONDS


class _Job(NamedTuple):
    grid: PairGrid
    over_deltas: Floats
    over_taus: Floats


def _batch(job: _Job, batch: Batch) -> Floats:
    """Permutations × the two sums × combinations of δ × combinations of τ."""
    grid = job.grid
    i, j, band, forward, backward = grid.binned(batch.part)
    bands = len(grid.deltas)

    # At any lag, no permutation changes the sums.
    counts = np.bincount(band, minlength=bands + 1)[:bands]
    weighted = 2 * counts if grid.edges is None else np.bincount(band, forward + backward, bands + 1)[:bands]
    at_any_lag = np.stack([counts, weighted]).cumsum(axis=1)

    combined = []
    for first in range(batch.start, batch.stop, LANES):
        times = grid.shuffle.lane_times(grid.t, grid.pairs.order, first)
        by_band = bin_lags(times, i, j, band, forward, backward, bands, grid.taus, grid.duration)
        # From lanes × δ × τ × sums to lanes × sums × δ × τ, and from bands to "up to δ and τ".
        sums = np.moveaxis(by_band, 3, 1).cumsum(axis=2).cumsum(axis=3)
        sums[..., -1] = at_any_lag
        combined.append(job.over_deltas @ sums @ job.over_taus.swapaxes(1, 2))
    return np.concatenate(combined)[: batch.size]


@compiled
def bin_lags(
    times: Floats,
    i: Ints,
    j: Ints,
    band: Ints,
    forward: Floats,
    backward: Floats,
    bands: int,
    taus: Floats,
    duration: float,
) -> Floats:
    """Counts and weighted sums, of shape lanes × δ × (τ + 1) × 2, with the last τ left empty.

    Few pairs are close in time, so all lanes are tested at once, and only the hits are visited. Indices are
    unsigned, which spares Numba's check for negative ones.
    """
    sums = np.zeros((LANES, bands, len(taus) + 1, 2))
    has_weights = len(forward) > 0
    longest_lag = taus[-1]
    # For each of many equal slots of lag, the first τ that could hold it. This spares a search per hit.
    slots_per_day = _LAG_SLOTS / longest_lag
    first_tau = np.searchsorted(taus, (np.arange(_LAG_SLOTS + 1) - 1e-6) / slots_per_day)
    hit_pairs = np.empty(_CHUNK_PAIRS, np.uint64)
    hit_lanes = np.empty(_CHUNK_PAIRS, np.int64)

    for start in range(0, len(i), _CHUNK_PAIRS):
        # 1. List the pairs that are close in time in some lane. There is no branch, because the processor
        #    cannot guess which they are: every pair is written, and only a hit moves the end of the list.
        listed = np.uint64(0)
        for pair in range(np.uint64(start), np.uint64(min(start + _CHUNK_PAIRS, len(i)))):
            lanes = close_lanes(times, i[pair], j[pair], longest_lag)
            hit_pairs[listed] = pair
            hit_lanes[listed] = lanes
            listed += np.uint64((lanes != 0) & (band[pair] < bands))

        # 2. Visit each of their lanes, from the lowest bit up.
        for at in range(listed):
            pair = hit_pairs[at]
            lanes = hit_lanes[at]
            first = np.uint64(i[pair])
            second = np.uint64(j[pair])
            delta_band = np.uint64(band[pair])
            while lanes:
                lane = np.uint64(trailing_zeros(lanes))
                lanes &= lanes - 1
                t_i = times[first, lane]
                t_j = times[second, lane]
                lag = abs(t_i - t_j)

                # 3. Find the first τ that holds the lag.
                tau_band = np.uint64(first_tau[np.uint64(lag * slots_per_day)])
                while taus[tau_band] < lag:
                    tau_band += np.uint64(1)

                # 4. Add the pair, and its weight wᵢⱼvᵢⱼ + wⱼᵢvⱼᵢ.
                weight = 2.0
                if has_weights:
                    weight = forward[pair] * time_weight(t_i, lag, duration)
                    weight += backward[pair] * time_weight(t_j, lag, duration)
                sums[lane, delta_band, tau_band, _COUNTS] += 1
                sums[lane, delta_band, tau_band, _WEIGHTED] += weight
    return sums


@compiled
def time_weight(t: float, lag: float, duration: float) -> float:
    """vᵢⱼ: 2 if the same lag on the other side of tᵢ reaches an end of the period, else 1."""
    to_nearer_end = min(t, duration - t)
    return 1.0 + (to_nearer_end <= lag * (1 + 1e-9) + 1e-11)  # the tolerance of `units.reach`
