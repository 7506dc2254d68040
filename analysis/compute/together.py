"""Several computations at once, each in a thread of its own that sends tasks to the same workers."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from itertools import islice
from typing import TypeVar

from analysis.compute.run import Run
from analysis.errors import Cancelled

Item = TypeVar("Item")
Value = TypeVar("Value")


class _Stop(threading.Event):
    """Set by itself or through the caller's. Setting the caller's would say that nobody wants the error."""

    def __init__(self, callers: threading.Event) -> None:
        super().__init__()
        self._callers = callers

    def is_set(self) -> bool:
        return super().is_set() or self._callers.is_set()


def together(
    compute: Callable[[Item, Run], Value], items: Iterable[Item], run: Run, *, at_once: int
) -> Generator[Value, None, None]:
    """`compute(item, run)` for each item, in order. The first error stops them all, and is raised."""
    stop = _Stop(run.cancelled)
    inner = replace(run, cancelled=stop)
    failures: list[BaseException] = []

    def attempt(item: Item) -> Value:
        try:
            inner.check()
            return compute(item, inner)
        except BaseException as error:
            failures.append(error)
            stop.set()
            raise

    waiting = iter(items)
    begun = deque[Future[Value]]()
    with ThreadPoolExecutor(at_once, "closepairs") as pool:
        try:
            while True:
                # Twice as many, so that a thread which finishes out of order finds more to do.
                begun.extend(pool.submit(attempt, item) for item in islice(waiting, 2 * at_once - len(begun)))
                if not begun:
                    return
                yield begun.popleft().result()
        except Cancelled:
            raise failures[0] from failures[0].__cause__
        finally:  # Ctrl-C too: the pool waits for its threads, so they must be told to stop
            stop.set()
