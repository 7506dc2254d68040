"""The null hypothesis as a value: which event takes which time, in each permutation.

Every test gets its permutations from `Shuffle.orders`, and kernels take them as arrays. The expected
values that go with it are in `chance.py`.
"""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats, Ints, compiled
from analysis.compute.simd import LANES
from analysis.nulls.strata import strata_of
from analysis.study.grouping import Strata
from analysis.study.settings import Settings
from analysis.study.study import Study

SHUFFLE = ("seed", "within")
"""The settings that `Shuffle.of` reads."""
_CACHE_LINE_LANES = 8
_MAX_EVENTS_FOR_ALL_LANES = 2**15
"""With more events, the permutations are made a cache line at a time, which bounds their memory."""


@dataclass(frozen=True)
class Shuffle:
    """Permutations of n times. Number b depends only on this value and b, and number 0 is the observed order.

    It is hashable, and is part of the cache key of whatever is made from it.
    """

    strata: Strata
    seed: int

    @classmethod
    def of(cls, study: Study, settings: Settings) -> "Shuffle":
        return cls(strata_of(study, settings.within), settings.seed)

    @property
    def n(self) -> int:
        return len(self.strata.code)

    def orders(self, start: int, stop: int) -> Ints:
        """Permutations `start` to `stop` − 1, one per row of int32: event i takes the time of event row[i]."""
        orders = _fisher_yates(self.seed, self.strata.starts, start, stop)
        if self.strata.count > 1:
            _from_places_to_events(orders, self.strata.members)
        return orders

    def chosen_orders(self, numbers: Ints) -> Ints:
        """As `orders`, for the permutations with these ascending numbers."""
        first, last = int(numbers[0]), int(numbers[-1])
        if last - first + 1 == len(numbers):
            return self.orders(first, last + 1)
        return np.vstack([self.orders(number, number + 1) for number in numbers.tolist()])

    def lane_times(self, t: Floats, events: Ints, start: int) -> Floats:
        """The times of `events` (rows) under LANES permutations from `start` on (columns), in the type of `t`."""
        times = np.empty((len(events), LANES), t.dtype)
        at_once = LANES if self.n <= _MAX_EVENTS_FOR_ALL_LANES else _CACHE_LINE_LANES
        for lane in range(0, LANES, at_once):
            _fill_lanes(times, lane, t, events, self.orders(start + lane, start + lane + at_once))
        return times

    def generator(self, draw: int) -> np.random.Generator:
        """Random numbers for one draw of a null that is simulated, and not permuted."""
        return np.random.default_rng([self.seed, draw])


@compiled
def _mix(z: np.uint64) -> np.uint64:
    """The output function of SplitMix64 (Steele, Lea and Flood 2014)."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@compiled
def _fisher_yates(seed: int, starts: Ints, start: int, stop: int) -> Ints:
    """Permutations that shuffle each stretch from one of `starts` to the next by itself.

    The generator is written out because results must not change with NumPy's version, and because starting
    one of NumPy's per permutation costs more than the Knox test.
    """
    n = starts[-1]
    orders = np.empty((stop - start, n), np.int32)
    increment = np.uint64(0x9E3779B97F4A7C15)
    for b in range(start, stop):
        order = orders[b - start]
        if b == 0:
            for i in range(n):
                order[i] = i
            continue
        # Each permutation has a stream of its own, so no batch depends on another.
        state = _mix(_mix(np.uint64(seed) + increment) + np.uint64(b) * increment)
        for stratum in range(len(starts) - 1):
            first = starts[stratum]
            own = order[first : starts[stratum + 1]]
            for i in range(len(own)):
                state += increment
                # A place j from 0 to i. 40 random bits times i + 1 fit in 64 bits for up to 16 million events.
                j = ((_mix(state) >> np.uint64(24)) * np.uint64(i + 1)) >> np.uint64(40)
                # i goes there, and what stood there moves to the end.
                own[i] = own[j]
                own[j] = first + i
    return orders


@compiled
def _from_places_to_events(orders: Ints, members: Ints) -> None:
    """Turn permutations of the places in `members` into permutations of the events that stand there."""
    for order in orders:
        of_places = order.copy()
        for place in range(len(members)):
            order[np.uint64(members[place])] = members[np.uint64(of_places[place])]


@compiled
def _fill_lanes(times: Floats, first_lane: int, t: Floats, events: Ints, orders: Ints) -> None:
    """times[at, first_lane + b] = t[orders[b, events[at]]], a cache line of lanes at a time."""
    for first in range(0, len(orders), _CACHE_LINE_LANES):
        for at in range(len(events)):
            event = np.uint64(events[at])
            for b in range(_CACHE_LINE_LANES):
                times[at, first_lane + first + b] = t[np.uint64(orders[first + b, event])]
