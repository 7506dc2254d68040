"""The pairs of events that are close in space, in blocks of bounded size."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from analysis.arrays import Floats, Ints
from analysis.compute.cache import remember
from analysis.errors import ClosePairsError
from analysis.geometry.globe import on_the_ground, points_of, straight
from analysis.geometry.left_out import LeftOut
from analysis.study.study import Study
from analysis.units import reach, show_distance

BLOCK_PAIRS = 2_000_000
PAIRS_PER_EVENT = 16
"""Each block shuffles all n times again, so with many events a block holds at least this many pairs each."""
MAX_PAIRS = 500_000_000
_SAMPLED_EVENTS = 500


class PairBlock(NamedTuple):
    """Unordered pairs, each once."""

    i: Ints
    j: Ints
    distance_km: Floats


def estimate_pairs(xy: Floats, delta_km: float) -> float:
    """About how many pairs lie within δ, from the neighbours of a sample of the events."""
    sample = xy[:: math.ceil(len(xy) / _SAMPLED_EVENTS)]
    tree = cKDTree(xy, balanced_tree=False)
    neighbours = tree.query_ball_point(sample, straight(reach(delta_km), xy), return_length=True)
    # Each event finds itself, and each pair is found from both ends.
    return float((neighbours - 1).mean() * len(xy) / 2)


@dataclass(frozen=True, eq=False)
class ClosePairs:
    """A recipe for the pairs within δ. It is small, and whoever needs a block of pairs finds them."""

    key: tuple[object, ...]
    """All that the pairs depend on, for the keys of caches."""
    xy: Floats
    points: Floats
    """As `points_of` gives them: `xy`, unless the pairs are measured on the globe."""
    left_out: LeftOut
    delta_km: float
    norm: int
    """2 for Euclidean distance, 1 for Manhattan."""
    order: Ints
    """The events, with neighbours in space near each other."""
    cuts: Ints
    """Block k holds the pairs whose first event in `order` is in order[cuts[k]:cuts[k + 1]]."""
    estimate: float
    """About how many pairs there are."""

    @classmethod
    def within(
        cls, study: Study, delta_km: float, left_out: LeftOut | None = None, norm: int = 2
    ) -> "ClosePairs":
        """Plan the blocks, or refuse if there would be too many pairs."""
        leaving_out = left_out or LeftOut.nothing(study.n)
        key = ("pairs", study.fingerprint, delta_km, leaving_out.names, norm)

        def plan() -> ClosePairs:
            points = points_of(study) if norm == 2 else study.xy  # Manhattan distances need a plane.
            estimate = estimate_pairs(points, delta_km)
            if estimate > MAX_PAIRS:
                raise ClosePairsError(
                    f"About {estimate:,.0f} pairs lie within {show_distance(delta_km)}, and the limit is "
                    f"{MAX_PAIRS:,}. Choose a smaller δ, or a subgroup."
                )
            tree = cKDTree(points)
            limit = straight(reach(delta_km), points)
            block_size = max(BLOCK_PAIRS, PAIRS_PER_EVENT * study.n)
            is_one_block = estimate <= block_size
            return cls(
                key=key,
                xy=study.xy,
                points=points,
                left_out=leaving_out,
                delta_km=delta_km,
                norm=norm,
                order=tree.indices.astype(np.int32),
                cuts=np.array([0, study.n]) if is_one_block else _cuts(tree, limit, block_size),
                estimate=estimate,
            )

        return remember(key, plan)

    @classmethod
    def sharing(cls, study: Study, code: Ints) -> "ClosePairs":
        """The pairs that share a code: those at distance 0, if each code had a place of its own."""
        return cls.within(replace(study, xy=np.column_stack([code, np.zeros(study.n)]), on_globe=False), 0.0)

    @property
    def parts(self) -> int:
        """The number of blocks."""
        return len(self.cuts) - 1

    def block(self, part: int) -> PairBlock:
        """One block, with events numbered as in the study."""
        i, j, distance = self.local_block(part)
        return PairBlock(self.order[i], self.order[j], distance)

    def blocks(self) -> Iterator[PairBlock]:
        return map(self.block, range(self.parts))

    def local_block(self, part: int) -> PairBlock:
        """One block, with events numbered by their place in `order`, which keeps a kernel's reads cached."""
        return remember((*self.key, part), lambda: self.find_block(part))

    def find_block(self, part: int) -> PairBlock:
        """As `local_block`, past the cache."""
        # Earlier blocks hold every pair with an earlier event, so the search starts at this block's first.
        start, stop = self.cuts[part : part + 2]
        events = self.order[start:]
        points = self.points[events]
        i, j = self._search(points, stop - start)
        if self.left_out.names:
            kept = self.left_out.keeps(events[i], events[j])
            i = i[kept]
            j = j[kept]

        dx, dy, *dz = (axis[i] - axis[j] for axis in points.T)
        if dz:
            distance = on_the_ground(np.sqrt(dx * dx + dy * dy + dz[0] * dz[0]))
        else:
            distance = np.sqrt(dx * dx + dy * dy) if self.norm == 2 else np.abs(dx) + np.abs(dy)
        return PairBlock(i + np.int32(start), j + np.int32(start), distance)

    def _search(self, xy: Floats, leading: int) -> tuple[Ints, Ints]:
        """The close pairs i < j of these points, where i is one of the first `leading`."""
        tree = cKDTree(xy)
        limit = straight(reach(self.delta_km), xy)
        if self.parts == 1:
            i, j = tree.query_pairs(limit, p=self.norm, output_type="ndarray").T
        else:
            found = cKDTree(xy[:leading]).sparse_distance_matrix(
                tree, limit, p=self.norm, output_type="ndarray"
            )
            once = found["i"] < found["j"]
            i = found["i"][once]
            j = found["j"][once]
        return i.astype(np.int32), j.astype(np.int32)


def _cuts(tree: cKDTree, limit: float, block_size: int) -> Ints:
    """Where to cut the tree's order of the events, so that each block's search finds about `block_size` pairs.

    A search meets each pair within its block from both ends, so events count with all their neighbours.
    """
    neighbours = tree.query_ball_point(tree.data[tree.indices], limit, return_length=True)
    so_far = np.cumsum(neighbours)
    inner = np.searchsorted(so_far, np.arange(block_size, so_far[-1], block_size))
    return np.unique([0, *inner, tree.n])


def pairs_in_time(t: Floats, limit: float) -> int:
    """How many pairs of the sorted times differ by at most `limit`."""
    up_to_limit = np.searchsorted(t, t + limit, side="right")
    up_to_itself = np.arange(1, len(t) + 1)
    return int((up_to_limit - up_to_itself).sum())


def share_in_time(t: Floats, limit: float) -> float:
    """The same as a share of all the pairs."""
    return pairs_in_time(t, limit) / math.comb(len(t), 2)
