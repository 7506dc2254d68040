"""One piece of work on the cluster: its batches, the loop that sends them, its progress and its cancellation."""

import logging
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from itertools import islice, pairwise
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from analysis.arrays import Floats
from analysis.compute.priority import Priority
from analysis.errors import Cancelled

TASKS_PER_THREAD = 2
"""How many tasks a step has out at once. With so few, no run waits behind another's queue."""

Data = TypeVar("Data")
Piece = TypeVar("Piece")
Value = TypeVar("Value")

_telling = threading.Lock()


class Workers(Protocol):
    """A `Cluster`, or `Threads`."""

    def _map(
        self, task: Callable[[Any, Any], Any], data: Any, pieces: Sequence[Any], run: "Run"
    ) -> Iterator[Any]: ...

    def _count_threads(self) -> int: ...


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
    priority: Priority = field(default_factory=Priority)
    _reasons_told: list[str] = field(default_factory=lambda: [""])

    def count_threads(self) -> int:
        """How many tasks can run at once at present."""
        return 1 if self.cluster is None else self.cluster._count_threads()

    def check(self) -> None:
        """Stop here if the work was cancelled."""
        if self.cancelled.is_set():
            raise Cancelled

    def say_waiting(self, reason: str) -> None:
        """Call `on_waiting` if this is news. All the steps and threads of a computation may find the same."""
        with _telling:
            if reason == self._reasons_told[-1]:
                return
            self._reasons_told.append(reason)
        self.on_waiting(reason)

    def quiet(self) -> "Run":
        """A run for a step whose progress its caller counts."""
        return replace(self, on_progress=_ignore, on_partial=_ignore)

    def stage(self, begin: float, end: float) -> "Run":
        """A run for one step, whose progress fills this run's from `begin` to `end`."""
        report = self.on_progress
        return replace(
            self, on_progress=lambda share: report(begin + share * (end - begin)), on_partial=_ignore
        )

    def main_stage(self, begin: float, end: float) -> "Run":
        """As `stage`, for a step whose partial results are this run's."""
        return replace(self.stage(begin, end), on_partial=self.on_partial)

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


def in_order(
    pieces: Iterable[Piece],
    submit: Callable[[Piece], Any],
    *,
    at_once: Callable[[], int],
    result: Callable[[Any], Any] = Future.result,
    drop: Callable[[Any], object] = Future.cancel,
) -> Generator[Any, None, None]:
    """The result of each piece's future, in order, with no more than `at_once()` of them in flight.

    Each future is dropped in the end, whether it is done or no longer wanted.
    """
    unsent = iter(pieces)
    in_flight = deque[Any]()
    try:
        while True:
            in_flight.extend(map(submit, islice(unsent, max(at_once() - len(in_flight), 0))))
            if not in_flight:
                return
            yield result(in_flight[0])
            drop(in_flight.popleft())
    finally:
        for future in in_flight:
            drop(future)


class _Stop(threading.Event):
    """Set by itself or through the caller's. Setting the caller's would say that nobody wants the error."""

    def __init__(self, callers: threading.Event) -> None:
        super().__init__()
        self._callers = callers

    def is_set(self) -> bool:
        return super().is_set() or self._callers.is_set()


def together(
    compute: Callable[[Piece, Run], Value], pieces: Iterable[Piece], run: Run, *, at_once: int
) -> Generator[Value, None, None]:
    """`compute(piece, run)` for each piece, in order. The first error stops them all, and is raised.

    Each runs in a thread of its own, which sends tasks to the same workers.
    """
    stop = _Stop(run.cancelled)
    inner = replace(run, cancelled=stop)
    failures: list[BaseException] = []

    def attempt(piece: Piece) -> Value:
        try:
            inner.check()
            return compute(piece, inner)
        except BaseException as error:
            failures.append(error)
            stop.set()
            raise

    with ThreadPoolExecutor(at_once, "closepairs") as pool:
        try:
            # Twice as many, so that a thread which finishes out of order finds more to do.
            yield from in_order(
                pieces, lambda piece: pool.submit(attempt, piece), at_once=lambda: 2 * at_once
            )
        except Cancelled:
            raise failures[0] from failures[0].__cause__
        finally:  # Ctrl-C too: the pool waits for its threads, so they must be told to stop
            stop.set()
