"""One piece of work on the cluster: its batches, its progress and its cancellation."""

import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from analysis.arrays import Floats
from analysis.compute.turns import Turn
from analysis.errors import Cancelled

TASKS_PER_THREAD = 2
"""How many tasks a run has out at once. With so few, no run waits behind another's queue."""

Data = TypeVar("Data")
Piece = TypeVar("Piece")
Value = TypeVar("Value")


class Workers(Protocol):
    """A `Cluster`, or `Threads`."""

    def _map(
        self, task: Callable[[Any, Any], Any], data: Any, pieces: Sequence[Any], run: "Run"
    ) -> Iterator[Any]: ...

    def _count_threads(self, run: "Run") -> int: ...


class Batch(NamedTuple):
    """One task's work: a part of the statistic, for the permutations `start` to `stop` − 1."""

    part: int
    start: int
    stop: int

    @property
    def size(self) -> int:
        return self.stop - self.start


def _ignore(_: Any) -> None:
    return None


def _log_waiting(reason: str) -> None:
    if reason:
        logging.getLogger("closepairs").warning(reason)


@dataclass(frozen=True)
class Run:
    """Where a computation sends its tasks and its news. With no cluster, tasks run in the calling thread."""

    cluster: Workers | None = None
    on_progress: Callable[[float], None] = _ignore
    """Takes the share that is done."""
    on_partial: Callable[[Any], None] = _ignore
    """Takes a result that is not complete yet, from computations that have such a thing."""
    cancelled: threading.Event = field(default_factory=threading.Event)
    on_waiting: Callable[[str], None] = _log_waiting
    """Takes the reason why no task can start, and "" once they can."""
    turn: Turn = field(default_factory=Turn)

    def count_threads(self) -> int:
        """How many tasks can run at once at present."""
        return 1 if self.cluster is None else self.cluster._count_threads(self)

    def check(self) -> None:
        """Stop here if the work was cancelled."""
        if self.cancelled.is_set():
            raise Cancelled

    def quiet(self) -> "Run":
        """A run for a step whose progress its caller counts."""
        return replace(self, on_progress=_ignore, on_partial=_ignore)

    def stage(self, begin: float, end: float) -> "Run":
        """A run for one step, whose progress fills this run's from `begin` to `end`."""
        report = self.on_progress
        return replace(
            self, on_progress=lambda share: report(begin + share * (end - begin)), on_partial=_ignore
        )

    def stages(self, weights: Sequence[float]) -> list["Run"]:
        """A run for each of several steps, whose shares of the progress are in proportion to these weights."""
        ends = np.cumsum([0, *weights]) / sum(weights)
        return [self.stage(begin, end) for begin, end in pairwise(ends.tolist())]

    def map(
        self, task: Callable[[Data, Piece], Value], data: Data, pieces: Sequence[Piece]
    ) -> Iterator[Value]:
        """`task(data, piece)` for each piece, in order. Each worker gets `data` once.

        The task must be a module-level function of `analysis`, and should take 0.05 to 0.3 s, because
        other visitors' tasks and a cancellation wait for it.
        """
        self.check()
        if self.cluster is None:
            values: Iterator[Value] = (task(data, piece) for piece in pieces)
        else:
            values = self.cluster._map(task, data, pieces, self)
        for done, value in enumerate(values, 1):
            self.check()
            self.on_progress(done / len(pieces))
            yield value

    def permute(
        self,
        task: Callable[[Data, Batch], Floats],
        data: Data,
        permutations: int,
        *,
        batch: int,
        parts: int = 1,
    ) -> Floats:
        """A statistic for the observed order (row 0) and each permutation.

        `task(data, batch)` gives a row for each permutation of the batch.
        A statistic too costly for one task is a sum of parts, which are always added in the same order.
        """
        total = permutations + 1
        batches = [
            Batch(part, start, min(start + batch, total))
            for part in range(parts)
            for start in range(0, total, batch)
        ]
        sums = np.empty(0)
        for done, rows in zip(batches, self.map(task, data, batches), strict=True):
            if not sums.size:
                sums = np.zeros((total, *rows.shape[1:]))
            sums[done.start : done.stop] += rows
        return sums
