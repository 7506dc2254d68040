"""Permutations that depend only on the seed and their number."""

import numpy as np

from analysis.arrays import Floats, Ints, compiled

LANES = 32
"""Permutations that the pair kernels handle side by side."""


@compiled
def _mix(z: np.uint64) -> np.uint64:
    """The output function of SplitMix64 (Steele, Lea and Flood 2014)."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@compiled
def orders(seed: int, n: int, start: int, stop: int) -> Ints:
    """Permutations `start` to `stop` − 1, one per row: event i takes the time of event row[i].

    Permutation 0 is the observed order. The generator is written out because results must not change with
    NumPy's version, and because starting one of NumPy's per permutation costs more than the Knox test.
    """
    result = np.empty((stop - start, n), np.int32)
    step = np.uint64(0x9E3779B97F4A7C15)
    for b in range(start, stop):
        row = result[b - start]
        state = _mix(_mix(np.uint64(seed) + step) + np.uint64(b) * step)
        for i in range(n):
            state += step
            # 40 random bits times i + 1 fit in 64 bits for up to 16 million events.
            j = (
                np.uint64(i)
                if b == 0
                else ((_mix(state) >> np.uint64(24)) * np.uint64(i + 1)) >> np.uint64(40)
            )
            row[i] = row[j]
            row[j] = i
    return result


@compiled
def lane_times(t: Floats, events: Ints, seed: int, start: int) -> Floats:
    """The times of `events` (rows) under LANES permutations from `start` on (columns)."""
    times = np.empty((len(events), LANES))
    for first in range(0, LANES, 8):  # eight lanes fill one cache line
        rows = orders(seed, len(t), start + first, start + first + 8)
        for at in range(len(events)):
            for lane in range(8):
                times[at, first + lane] = t[rows[lane, events[at]]]
    return times
