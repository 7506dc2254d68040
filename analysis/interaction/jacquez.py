"""Jacquez's test (1996): are events' nearest neighbours in space also their nearest in time?"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from analysis.arrays import Floats, Ints, compiled
from analysis.engine.budget import SHUFFLE_SECONDS, batch_size, require_affordable
from analysis.engine.memo import remember
from analysis.engine.run import Run
from analysis.engine.shuffle import orders
from analysis.errors import ClosePairsError
from analysis.geometry.pairs import BLOCK_PAIRS, PAIRS_PER_EVENT
from analysis.interaction.adjust import standardise
from analysis.interaction.result import TestResult
from analysis.settings import Settings
from analysis.study.study import Study
from analysis.units import reach, short_of

PAIR_SECONDS = 3e-9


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


class _Job(NamedTuple):
    key: tuple[object, ...]
    xy: Floats
    t: Floats
    subject: Ints | None
    in_space: Floats
    in_time: Floats
    cuts: Ints
    seed: int


def jacquez(study: Study, settings: Settings, run: Run) -> JacquezResult:
    """Count the ordered pairs (i, j) in which j is among the k nearest to i in both space and time.

    Neighbours tied at the kth distance share the remaining places equally, so row order never matters.
    """
    ks = settings.neighbours
    if ks[-1] > study.n - 2:
        raise ClosePairsError(
            f"Jacquez's test needs fewer neighbours than {ks[-1]} for these events. Lower k."
        )
    counts = np.column_stack(
        [_counts(study, settings, k, run.stage(at / len(ks), (at + 1) / len(ks))) for at, k in enumerate(ks)]
    )
    by_k = {
        k: TestResult(statistic=float(column[0]), null=column[1:])
        for k, column in zip(ks, counts.T, strict=True)
    }
    values = counts[:, 0] if len(ks) == 1 else standardise(counts).max(axis=1)
    return JacquezResult(statistic=float(values[0]), null=values[1:], by_k=by_k)


def _places(points: Floats, k: int) -> tuple[Floats, Ints]:
    """For each point: the largest distance nearer than the kth, the largest tied with it, and a tie's share.

    Also the number of neighbours up to and including the ties.
    """
    tree = cKDTree(points)
    nearest = tree.query(points, k + 1)[0][:, 1:]
    inner, outer = short_of(nearest[:, -1]), reach(nearest[:, -1])
    nearer = (nearest <= inner[:, None]).sum(axis=1)
    within = tree.query_ball_point(points, outer, return_length=True) - 1
    return np.column_stack([inner, outer, (k - nearer) / (within - nearer)]), within


def _counts(study: Study, settings: Settings, k: int, run: Run) -> Floats:
    in_space, within = _places(study.xy, k)
    in_time, _ = _places(study.t[:, None], k)
    met, size = within.cumsum(), max(BLOCK_PAIRS // 2, PAIRS_PER_EVENT * study.n)
    cuts = np.unique([0, *np.searchsorted(met, np.arange(size, met[-1], size)), study.n])
    parts = len(cuts) - 1
    cost = met[-1] / parts * PAIR_SECONDS + study.n * SHUFFLE_SECONDS
    require_affordable(
        cost * parts * settings.permutations, "Jacquez's test", "Use fewer neighbours or permutations."
    )
    subject = study.subject if settings.different_subjects else None
    key = ("nearest", study.fingerprint, k, subject is not None)
    job = _Job(key, study.xy, study.t, subject, in_space, in_time, cuts, settings.seed)
    return run.permute(_batch, job, settings.permutations, batch=batch_size(cost), parts=parts)


def _neighbours(job: _Job, part: int) -> tuple[Ints, Ints, Floats]:
    first, last = job.cuts[part : part + 2]
    lists = cKDTree(job.xy).query_ball_point(job.xy[first:last], job.in_space[first:last, 1])
    i, j = np.repeat(np.arange(first, last), list(map(len, lists))), np.concatenate(lists)
    keep = i != j if job.subject is None else job.subject[i] != job.subject[j]
    i, j = i[keep], j[keep]
    nearer = np.linalg.norm(job.xy[i] - job.xy[j], axis=1) <= job.in_space[i, 0]
    return i, j, np.where(nearer, 1.0, job.in_space[i, 2])


def _batch(job: _Job, piece: tuple[int, int, int]) -> Floats:
    part, start, stop = piece
    i, j, share = remember((*job.key, part), lambda: _neighbours(job, part))
    return _count(job.t, job.in_time, i, j, share, job.seed, start, stop)


@compiled
def _count(
    t: Floats, in_time: Floats, i: Ints, j: Ints, share: Floats, seed: int, start: int, stop: int
) -> Floats:
    counts = np.zeros(stop - start)
    for b in range(start, stop):
        order = orders(seed, len(t), b, b + 1)[0]
        for pair in range(len(i)):
            own = order[i[pair]]
            lag = abs(t[own] - t[order[j[pair]]])
            if lag <= in_time[own, 1]:
                counts[b - start] += share[pair] * (1.0 if lag <= in_time[own, 0] else in_time[own, 2])
    return counts
