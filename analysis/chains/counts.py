"""Chains in the observed order and in each permutation: a union-find for LANES permutations side by side.

With a least lag, a pair that is too soon in the data stays out of every permutation. Otherwise each doubled record
would become a likely close pair there, and chance would seem to give too much. A pair that only a permutation puts too
soon takes its lag from the next one that does not. So the mean count of pairs is Knox's, Σ S·T/N.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from scipy.sparse import coo_array

from analysis.arrays import Bools, Floats, Ints, compiled
from analysis.compute.budget import PAIR_SCAN_SECONDS, SHUFFLE_SECONDS, announce, batch_size
from analysis.compute.cache import remember
from analysis.compute.run import Batch, Run
from analysis.compute.simd import LANES, close_lanes
from analysis.errors import ClosePairsError
from analysis.geometry.left_out import place_codes
from analysis.geometry.pairs import ClosePairs, share_in_time
from analysis.nulls.chance import CellSums, Null, merged
from analysis.study.study import Study
from analysis.units import reach, show_distance

COUNTS = (
    "pairs",
    "chains",
    "in_chains",
    "largest",
    "followers",
    "first",
    "repeat",
    "near_repeat",
    "same_time",
)
PAIRS, CHAINS, IN_CHAINS, LARGEST, FOLLOWERS, FIRST, REPEAT, NEAR_REPEAT, SAME_TIME = range(len(COUNTS))
MAX_PAIRS = 60_000_000
"""Every permutation needs all the pairs within δ, so they must fit in a worker's cache together."""
_FOLLOWS, _REPEATS, _LEADS = range(3)
_SAME_TIME_DAYS = reach(0.0)
_LINK_SECONDS = 1.5e-8
"""For a pair that is close in time too, in one permutation."""


class Linked(NamedTuple):
    """The events in the observed order."""

    root: Ints
    """Equal for the events of one chain."""
    follows: Bools
    """Whether it has a strictly earlier close event."""
    repeats: Bools
    """Whether one such event is at the same place."""
    leads: Bools
    """Whether it has a strictly later close event."""


class Neighbours(NamedTuple):
    """One block of pairs, in a quarter of its memory. Event first + k has partners[starts[k]:starts[k + 1]]."""

    first: int
    starts: Ints
    partners: Ints


class _Forest(NamedTuple):
    """All zeros at first, which is every event by itself."""

    parent: Ints
    """Events × lanes. Above 0 it is 1 + the parent. Otherwise the event is a root, with 1 − that many events."""
    flags: Ints
    """Events × (follows, repeats, leads), with a bit for each lane."""
    counts: Ints
    """Lanes × COUNTS."""


@dataclass(frozen=True, eq=False)
class ChainCounter:
    pairs: ClosePairs
    null: Null
    longest_lag: float
    place: Ints
    """Equal for events at one place, in the order of `pairs.order`."""

    @classmethod
    def of(cls, study: Study, null: Null, delta_km: float, tau_days: float) -> "ChainCounter":
        pairs = ClosePairs.within(study, delta_km, null.left_out)
        if pairs.estimate > MAX_PAIRS:
            raise ClosePairsError(
                f"About {pairs.estimate:,.0f} pairs lie within {show_distance(delta_km)}, and the limit for chains "
                f"is {MAX_PAIRS:,}. Choose a smaller δ, or a subgroup."
            )
        return cls(pairs, null, reach(tau_days), place_codes(study)[pairs.order].astype(np.int32))

    def announce(self, run: Run, permutations: int) -> None:
        remedy = "Choose smaller ranges or fewer permutations."
        announce(run, self._seconds() * permutations, "Finding the chains", remedy)

    def in_space(self, run: Run) -> tuple[int, float]:
        """The pairs that are kept within δ, and how many of them chance puts within τ."""
        cells, counts = merged(run.map(_count_block, self, range(self.pairs.parts)))
        chances = self.null.chances(cells, np.array([self.longest_lag]))
        return round(counts.sum()), float(counts @ chances.close.ravel())

    def observe(self, run: Run) -> Linked:
        (linked,) = run.map(_observe, self, [0])
        return linked

    def permute(self, run: Run, permutations: int) -> Floats:
        """COUNTS (columns) for the observed order (row 0) and each permutation."""
        return run.permute(_batch, self, permutations, batch=batch_size(self._seconds()))

    def _seconds(self) -> float:
        """For one permutation."""
        t = self.null.t
        per_pair = PAIR_SCAN_SECONDS + share_in_time(t, self.longest_lag) * _LINK_SECONDS
        return self.pairs.estimate * per_pair + len(t) * SHUFFLE_SECONDS

    def neighbours(self, part: int) -> Neighbours:
        def build() -> Neighbours:
            pairs = self.pairs
            # Several blocks at their full size would push each other's neighbours out of the cache.
            i, j, _ = pairs.local_block(part) if pairs.parts == 1 else pairs.find_block(part)
            if self.null.has_least_lag:
                t = self.null.t[pairs.order]
                is_kept = np.abs(t[i] - t[j]) > self.null.too_soon
                i = i[is_kept]
                j = j[is_kept]
            first, stop = map(int, pairs.cuts[part : part + 2])
            table = coo_array(
                (np.ones(len(i), bool), (i - first, j)), (stop - first, len(pairs.order))
            ).tocsr()
            return Neighbours(first, table.indptr.astype(np.int64), table.indices.astype(np.int32))

        return remember((*self.pairs.key, "neighbours", part, self.null.too_soon), build)

    def grow(self, start: int) -> _Forest:
        """The chains of LANES permutations from `start` on."""
        null = self.null
        n = len(null.t)
        times = null.shuffle.lane_times(null.t, self.pairs.order, start)
        forest = _Forest(
            np.zeros((n, LANES), np.int32),
            np.zeros((n, 3), np.int64),
            np.zeros((LANES, len(COUNTS)), np.int64),
        )
        for part in range(self.pairs.parts):
            _link(forest, times, self.neighbours(part), self.place, null.too_soon, self.longest_lag)
        _count_roles(forest)
        return forest


def _count_block(counter: ChainCounter, part: int) -> CellSums:
    first, starts, j = counter.neighbours(part)
    i = first + np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    cells, cell_of_pair = counter.null.cells_of(i, j, counter.pairs.order)
    return CellSums(cells, np.bincount(cell_of_pair, minlength=len(cells)).astype(float))


def _observe(counter: ChainCounter, _: int) -> Linked:
    forest = counter.grow(0)
    position = np.argsort(counter.pairs.order)
    follows, repeats, leads = (forest.flags[position] & 1).astype(bool).T
    return Linked(_roots(forest.parent, 0)[position], follows, repeats, leads)


def _batch(counter: ChainCounter, batch: Batch) -> Floats:
    counts = [counter.grow(start).counts for start in range(batch.start, batch.stop, LANES)]
    return np.concatenate(counts)[: batch.size].astype(float)


@compiled
def _link(
    forest: _Forest, times: Floats, neighbours: Neighbours, place: Ints, too_soon: float, longest_lag: float
) -> None:
    """Add one block's close pairs, in every lane."""
    parent, flags, counts = forest
    first, starts, partners = neighbours
    for row in range(len(starts) - 1):
        i = first + row
        for at in range(starts[row], starts[row + 1]):
            j = int(partners[at])
            # 1. Few pairs are close in time, so all lanes are tested at once, and only the hits are visited.
            lanes = close_lanes(times, i, j, max(longest_lag, too_soon))
            while lanes:
                lane = trailing_zeros(lanes)
                lanes &= lanes - 1

                # 2. The lag, which is below 0 if j is the earlier.
                for further in range(LANES):
                    source = (lane + further) % LANES
                    lag = times[j, source] - times[i, source]
                    if abs(lag) > too_soon:
                        break
                if not too_soon < abs(lag) <= longest_lag:
                    continue

                # 3. The two events' roles.
                if abs(lag) > _SAME_TIME_DAYS:
                    earlier, later = (i, j) if lag > 0 else (j, i)
                    flags[earlier, _LEADS] |= 1 << lane
                    flags[later, _FOLLOWS] |= 1 << lane
                    flags[later, _REPEATS] |= np.int64(place[i] == place[j]) << lane

                # 4. Their chains become one, under the root of the larger.
                counts[lane, PAIRS] += 1
                kept = _root(parent, i, lane)
                added = _root(parent, j, lane)
                if kept == added:
                    continue
                if parent[kept, lane] > parent[added, lane]:
                    kept, added = added, kept
                were_alone = (parent[kept, lane] == 0) + (parent[added, lane] == 0)
                parent[kept, lane] += parent[added, lane] - 1
                parent[added, lane] = kept + 1
                counts[lane, CHAINS] += were_alone - 1
                counts[lane, IN_CHAINS] += were_alone
                counts[lane, LARGEST] = max(counts[lane, LARGEST], 1 - parent[kept, lane])


@compiled
def _root(parent: Ints, event: int, lane: int) -> int:
    """No path is longer than log₂ n, since the smaller chain always goes under the larger."""
    while parent[event, lane] > 0:
        event = parent[event, lane] - 1
    return event


@compiled
def _roots(parent: Ints, lane: int) -> Ints:
    return np.array([_root(parent, event, lane) for event in range(len(parent))])


@compiled
def _count_roles(forest: _Forest) -> None:
    _, flags, counts = forest
    for event in range(len(flags)):
        follows = flags[event, _FOLLOWS]
        _add_lanes(counts, FOLLOWERS, follows)
        _add_lanes(counts, REPEAT, flags[event, _REPEATS])
        _add_lanes(counts, FIRST, flags[event, _LEADS] & ~follows)
    for own in counts:
        own[NEAR_REPEAT] = own[FOLLOWERS] - own[REPEAT]
        own[SAME_TIME] = own[IN_CHAINS] - own[FOLLOWERS] - own[FIRST]


@compiled
def _add_lanes(counts: Ints, column: int, lanes: int) -> None:
    while lanes:
        counts[trailing_zeros(lanes), column] += 1
        lanes &= lanes - 1
