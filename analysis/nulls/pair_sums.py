"""The loops that sum close pairs into bands of distance and lag."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from analysis.arrays import Floats, Ints, compiled
from analysis.compute.simd import LANES, close_lanes

COUNTS = 0
WEIGHTED = 1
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


class SetAside(NamedTuple):
    """A pair that comes too soon adds what chance would give it, and so nothing to the excess."""

    too_soon: float
    cell: Ints
    """Each pair's row of `chances`."""
    chances: Floats
    """Cells × bands of τ × (close, forward, backward), as in `Chances`."""


@compiled
def bin_observed(
    t: Floats,
    pairs: BinnedPairs,
    cell: Ints,
    too_soon: float,
    taus: Floats,
    duration: float,
    by_lag: Floats,
    by_cell: Floats,
) -> None:
    """Add each pair that is kept to `by_lag`, as `bin_lags` does, and its 1, wᵢⱼ and wⱼᵢ to `by_cell`."""
    i, j, band, forward, backward = pairs
    has_weights = len(forward) > 0
    for pair in range(len(i)):
        t_i = t[i[pair]]
        t_j = t[j[pair]]
        lag = abs(t_i - t_j)
        if lag <= too_soon or band[pair] >= len(by_lag):
            continue
        in_space = by_cell[cell[pair], band[pair]]
        in_space[0] += 1
        if has_weights:
            in_space[1] += forward[pair]
            in_space[2] += backward[pair]
        if lag <= taus[-1]:
            in_both = by_lag[band[pair], np.searchsorted(taus, lag)]
            in_both[COUNTS] += 1
            in_both[WEIGHTED] += (
                pair_weight(forward[pair], backward[pair], t_i, t_j, duration) if has_weights else 2.0
            )


@compiled
def bin_lags(
    times: Floats, pairs: BinnedPairs, set_aside: SetAside, bands: int, taus: Floats, duration: float
) -> Floats:
    """Counts and weighted sums, of shape lanes × δ × τ × 2.

    Few pairs are close in time, so all lanes are tested at once, and only the hits are visited. Indices are
    unsigned, which spares Numba's check for negative ones.
    """
    i, j, band, forward, backward = pairs
    too_soon, cell, chances = set_aside
    sums = np.zeros((LANES, bands, len(taus), 2))
    has_weights = len(forward) > 0
    longest_lag = max(taus[-1], too_soon)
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

                # 3. A pair that is set aside adds its chances instead.
                if lag <= too_soon:
                    for tau in range(len(taus)):
                        close, mean_forward, mean_backward = chances[cell[pair], tau]
                        weight = 2 * close
                        if has_weights:
                            weight = forward[pair] * mean_forward + backward[pair] * mean_backward
                        sums[lane, delta_band, tau, COUNTS] += close
                        sums[lane, delta_band, tau, WEIGHTED] += weight
                    continue

                # 4. Find the first τ that holds the lag.
                tau_band = np.uint64(first_tau[np.uint64(lag * slots_per_day)])
                while taus[tau_band] < lag:
                    tau_band += np.uint64(1)

                # 5. Add the pair, and its weight.
                weight = (
                    pair_weight(forward[pair], backward[pair], t_i, t_j, duration) if has_weights else 2.0
                )
                sums[lane, delta_band, tau_band, COUNTS] += 1
                sums[lane, delta_band, tau_band, WEIGHTED] += weight
    return sums


@compiled
def pair_weight(w_ij: float, w_ji: float, t_i: float, t_j: float, duration: float) -> float:
    """wᵢⱼvᵢⱼ + wⱼᵢvⱼᵢ."""
    lag = abs(t_i - t_j)
    return w_ij * time_weight(t_i, lag, duration) + w_ji * time_weight(t_j, lag, duration)


@compiled
def time_weight(t: float, lag: float, duration: float) -> float:
    """vᵢⱼ: 2 if the same lag on the other side of tᵢ reaches an end of the period, else 1."""
    to_nearer_end = min(t, duration - t)
    return 1.0 + (to_nearer_end <= lag * (1 + 1e-9) + 1e-11)  # the tolerance of `units.reach`
