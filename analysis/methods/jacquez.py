"""Jacquez's test (1996): are events' nearest neighbours in space also their nearest in time?"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from analysis.arrays import Floats, Ints, compiled
from analysis.compute.budget import SHUFFLE_SECONDS, announce, batch_size
from analysis.compute.cache import remember
from analysis.compute.run import Batch, Run
from analysis.errors import ClosePairsError
from analysis.geometry.globe import points_of
from analysis.geometry.left_out import LEFT_OUT, LeftOut
from analysis.geometry.pairs import BLOCK_PAIRS, PAIRS_PER_EVENT
from analysis.methods.entry import Citation, Test
from analysis.nulls.adjust import standardise
from analysis.nulls.result import TestResult
from analysis.nulls.shuffle import SHUFFLE, Shuffle
from analysis.results import aggregate
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import reach, short_of
from analysis.wording import and_list, p_clause, show_number

PAIR_SECONDS = 3e-9
_CACHED_ORDER_VALUES = 2**18
"""Permutations are made a few at a time, so that they are still in the processor's cache when read."""


@aggregate("a statistic of all the pairs, and its values under permutation")
@dataclass(frozen=True, eq=False, kw_only=True)
class JacquezResult(TestResult):
    """For one k, the statistic is the count. For several, it is the largest of their standardised counts."""

    by_k: dict[int, TestResult]

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "neighbours": list(self.by_k),
            "statistics": [result.statistic for result in self.by_k.values()],
            "p_values": [result.p_value for result in self.by_k.values()],
        }


class _Nearest(NamedTuple):
    """What makes a neighbour one of an event's k nearest. Each array has one value per event."""

    nearer: Floats
    """The largest distance that is nearer than the kth. Such a neighbour counts in full."""
    tied: Floats
    """The largest distance that ties with the kth."""
    tie_share: Floats
    """What each tied neighbour counts for."""
    neighbours: Ints
    """The neighbours up to and including the tied ones."""


class _Job(NamedTuple):
    key: tuple[object, ...]
    xy: Floats
    t: Floats
    left_out: LeftOut
    in_space: _Nearest
    in_time: _Nearest
    cuts: Ints
    """Part p holds the neighbours of the events from cuts[p] to before cuts[p + 1]."""
    shuffle: Shuffle


@reads(*SHUFFLE, *LEFT_OUT, "permutations", "neighbours")
def jacquez(study: Study, settings: Settings, run: Run) -> JacquezResult:
    """Count the ordered pairs (i, j) in which j is among the k nearest to i in both space and time.

    Neighbours tied at the kth distance share the remaining places equally, so row order never matters.
    """
    ks = settings.neighbours
    if max(ks) > study.n - 2:
        raise ClosePairsError(
            f"Jacquez's test needs fewer neighbours than {max(ks)} for these events. Lower k."
        )
    counts = np.column_stack(
        [_counts(study, settings, k, run.stage(at / len(ks), (at + 1) / len(ks))) for at, k in enumerate(ks)]
    )
    by_k = {
        k: TestResult(
            statistic=float(column[0]), null=column[1:], title=f"Jacquez, k = {k}", close_pairs=column[0]
        )
        for k, column in zip(ks, counts.T, strict=True)
    }
    values = counts.ravel() if len(ks) == 1 else standardise(counts).max(axis=1)
    return JacquezResult(statistic=float(values[0]), null=values[1:], by_k=by_k, close_pairs=counts[0].min())


def _nearest(points: Floats, k: int) -> _Nearest:
    tree = cKDTree(points)
    with_itself, _ = tree.query(points, k + 1)
    distances = with_itself[:, 1:]
    kth = distances[:, -1]
    nearer_count = (distances <= short_of(kth)[:, None]).sum(axis=1)
    count = tree.query_ball_point(points, reach(kth), return_length=True) - 1
    return _Nearest(short_of(kth), reach(kth), (k - nearer_count) / (count - nearer_count), count)


def _counts(study: Study, settings: Settings, k: int, run: Run) -> Floats:
    """The count for one k, under the observed order and each permutation."""
    in_space = _nearest(points_of(study), k)
    in_time = _nearest(study.t[:, None], k)

    # Ties can give an event far more than k neighbours, so the pairs are cut into parts of bounded size.
    pairs_so_far = in_space.neighbours.cumsum()
    pairs = pairs_so_far[-1]
    part_size = max(BLOCK_PAIRS // 2, PAIRS_PER_EVENT * study.n)
    cuts = np.unique([0, *np.searchsorted(pairs_so_far, np.arange(part_size, pairs, part_size)), study.n])
    parts = len(cuts) - 1
    seconds = pairs / parts * PAIR_SECONDS + study.n * SHUFFLE_SECONDS
    remedy = "Use fewer neighbours or permutations."
    announce(run, seconds * parts * settings.permutations, "Jacquez's test", remedy)

    left_out = LeftOut.of(study, settings)
    key = ("nearest", study.fingerprint, k, left_out.names)
    job = _Job(key, points_of(study), study.t, left_out, in_space, in_time, cuts, Shuffle.of(study, settings))
    return run.permute(_batch, job, settings.permutations, batch=batch_size(seconds), parts=parts)


def _neighbours(job: _Job, part: int) -> tuple[Ints, Ints, Floats]:
    """The pairs (i, j) in which j is among the nearest to i in space, and what each counts for."""
    events = np.arange(job.cuts[part], job.cuts[part + 1])
    neighbours = cKDTree(job.xy).query_ball_point(job.xy[events], job.in_space.tied[events])
    i = np.repeat(events, list(map(len, neighbours)))
    j = np.concatenate(neighbours)
    keep = (i != j) & job.left_out.keeps(i, j)
    i, j = i[keep], j[keep]
    is_nearer = np.linalg.norm(job.xy[i] - job.xy[j], axis=1) <= job.in_space.nearer[i]
    return i, j, np.where(is_nearer, 1.0, job.in_space.tie_share[i])


def _batch(job: _Job, batch: Batch) -> Floats:
    i, j, space_share = remember((*job.key, batch.part), lambda: _neighbours(job, batch.part))
    at_once = max(_CACHED_ORDER_VALUES // len(job.t), 1)
    counts = [
        _count(
            job.t, job.in_time, i, j, space_share, job.shuffle.orders(first, min(first + at_once, batch.stop))
        )
        for first in range(batch.start, batch.stop, at_once)
    ]
    return np.concatenate(counts)


@compiled
def _count(t: Floats, in_time: _Nearest, i: Ints, j: Ints, space_share: Floats, orders: Ints) -> Floats:
    """Σ space share × time share over the pairs, for each permutation."""
    nearer, tied, tie_share, _ = in_time
    counts = np.zeros(len(orders))
    for b in range(len(orders)):
        order = orders[b]
        for pair in range(len(i)):
            # Event i has taken this event's time, and with it this event's neighbourhood in time.
            taken = np.uint64(order[np.uint64(i[pair])])
            lag = abs(t[taken] - t[np.uint64(order[np.uint64(j[pair])])])
            if lag <= tied[taken]:
                time_share = 1.0 if lag <= nearer[taken] else tie_share[taken]
                counts[b] += space_share[pair] * time_share
    return counts


def _methods(study: Study, settings: Settings, result: JacquezResult) -> str:
    ks = and_list([str(k) for k in result.by_k])
    combined = ", combined by the largest standardised count" if len(result.by_k) > 1 else ""
    return (
        f"The nearest-neighbour test (Jacquez 1996) used k = {ks}{combined}, "
        f"with {result.permutations:,} permutations."
    )


def _note(result: JacquezResult) -> str:
    each = [
        f"k = {k}: {show_number(one.statistic)} ({p_clause(one.p_value)})" for k, one in result.by_k.items()
    ]
    combined = " The combined test takes the largest standardised count." if len(each) > 1 else ""
    return f"Shared neighbours for {'; '.join(each)}.{combined}"


TEST = Test(
    title="Jacquez",
    function=jacquez,
    statistic="shared neighbours",
    about="Counts how often an event's nearest neighbours in space are also its nearest in time. It "
    "needs no δ or τ.",
    sensitive_to="clustering at whatever scale the local density of events sets",
    citation=Citation(
        "Jacquez 1996",
        "Jacquez GM (1996). A k nearest neighbour test for space-time interaction. "
        "Statistics in Medicine 15:1935–1949.",
    ),
    methods=_methods,
    note=_note,
)
