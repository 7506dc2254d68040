"""The pairs of events that are close in space, in blocks of bounded size."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from analysis.arrays import Floats, Ints
from analysis.engine.memo import remember
from analysis.errors import ClosePairsError
from analysis.study.study import Study
from analysis.units import reach, show_distance

BLOCK_PAIRS = 2_000_000
PAIRS_PER_EVENT = 16
"""Each block shuffles all n times again, so with many events a block holds at least this many pairs each."""
MAX_PAIRS = 500_000_000


class PairBlock(NamedTuple):
    """Unordered pairs, each once."""

    i: Ints
    j: Ints
    distance_km: Floats


def estimate_pairs(xy: Floats, delta_km: float) -> float:
    """About how many pairs lie within δ, from the neighbours of at most 500 events."""
    sample = xy[:: -(-len(xy) // 500)]
    tree = cKDTree(xy, balanced_tree=False)
    neighbours = tree.query_ball_point(sample, reach(delta_km), return_length=True)
    return float((neighbours - 1).mean() * len(xy) / 2)


@dataclass(frozen=True, eq=False)
class ClosePairs:
    """A recipe for the pairs within δ. It is small, and whoever needs a block of pairs finds them."""

    key: tuple[object, ...]
    xy: Floats
    subject: Ints | None
    """If given, pairs of one subject are left out."""
    delta_km: float
    norm: int
    """2 for Euclidean distance, 1 for Manhattan."""
    order: Ints
    """The events, with neighbours in space near each other."""
    cuts: Ints
    """Block k holds the pairs whose first event in `order` is in order[cuts[k]:cuts[k + 1]]."""
    estimate: float

    @classmethod
    def within(
        cls, study: Study, delta_km: float, different_subjects: bool = False, norm: int = 2
    ) -> "ClosePairs":
        subject = study.subject if different_subjects else None
        key = ("pairs", study.fingerprint, delta_km, subject is not None, norm)

        def plan() -> ClosePairs:
            estimate = estimate_pairs(study.xy, delta_km)
            if estimate > MAX_PAIRS:
                raise ClosePairsError(
                    f"About {estimate:,.0f} pairs lie within {show_distance(delta_km)}, and the limit is "
                    f"{MAX_PAIRS:,}. Choose a smaller δ, or a subgroup."
                )
            tree = cKDTree(study.xy)
            size = max(BLOCK_PAIRS, PAIRS_PER_EVENT * study.n)
            cuts = np.array([0, study.n])
            if estimate > size:
                # A block's search meets each of its pairs from both sides, so it is cut by that count.
                met = np.cumsum(
                    tree.query_ball_point(study.xy[tree.indices], reach(delta_km), return_length=True)
                )
                cuts = np.unique([0, *np.searchsorted(met, np.arange(size, met[-1], size)), study.n])
            return cls(key, study.xy, subject, delta_km, norm, tree.indices.astype(np.int32), cuts, estimate)

        return remember(key, plan)

    @classmethod
    def of_one_subject(cls, study: Study) -> "ClosePairs":
        """The pairs that share a subject: those at distance 0, if each subject had a place of its own."""
        subject = np.arange(study.n) if study.subject is None else study.subject
        return cls.within(replace(study, xy=np.column_stack([subject, np.zeros(study.n)])), 0.0)

    @property
    def parts(self) -> int:
        return len(self.cuts) - 1

    def block(self, part: int) -> PairBlock:
        """One block, with events numbered as in the study."""
        i, j, distance = self.local_block(part)
        return PairBlock(self.order[i], self.order[j], distance)

    def blocks(self) -> Iterator[PairBlock]:
        return map(self.block, range(self.parts))

    def local_block(self, part: int) -> PairBlock:
        """One block, with events numbered by their place in `order`, which keeps a kernel's reads cached."""
        return remember((*self.key, part), lambda: self._find(part))

    def _find(self, part: int) -> PairBlock:
        first, last = self.cuts[part : part + 2]
        xy, limit = self.xy[self.order[first:]], reach(self.delta_km)
        tree = cKDTree(xy)
        if self.parts == 1:
            i, j = tree.query_pairs(limit, p=self.norm, output_type="ndarray").T
        else:
            met = cKDTree(xy[: last - first]).sparse_distance_matrix(
                tree, limit, p=self.norm, output_type="ndarray"
            )
            once = met["i"] < met["j"]
            i, j = met["i"][once], met["j"][once]
        i, j = i.astype(np.int32), j.astype(np.int32)
        if self.subject is not None:
            subject = self.subject[self.order[first:]]
            different = subject[i] != subject[j]
            i, j = i[different], j[different]
        dx, dy = xy[:, 0][i] - xy[:, 0][j], xy[:, 1][i] - xy[:, 1][j]
        distance = np.sqrt(dx * dx + dy * dy) if self.norm == 2 else np.abs(dx) + np.abs(dy)
        return PairBlock(i + np.int32(first), j + np.int32(first), distance)


def pairs_in_time(t: Floats, limit: float) -> int:
    """How many pairs of the sorted times differ by at most `limit`."""
    return int((np.searchsorted(t, t + limit, side="right") - np.arange(1, len(t) + 1)).sum())
