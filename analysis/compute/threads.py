"""Plain threads, for a caller who names no cluster.

A dask cluster would stay behind in the caller's process, with its sockets and its logging.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self

import dask
from dask.system import CPU_COUNT  # unlike Python's own count, it knows of a container's quota

from analysis.compute.run import TASKS_PER_THREAD, Run, in_order


def configured_scheduler() -> str | None:
    """The one that dask's configuration names, which takes the place of plain threads."""
    address: str | None = dask.config.get("scheduler-address", None)
    return address


class Threads:
    """One thread per core, which last as long as the `with` block."""

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(CPU_COUNT, "closepairs")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def _count_threads(self) -> int:
        return int(CPU_COUNT)

    def _map(
        self, task: Callable[[Any, Any], Any], data: Any, pieces: Sequence[Any], run: Run
    ) -> Iterator[Any]:
        """See `Run.map`, which looks at `run.cancelled` after each of these short tasks."""
        return in_order(
            pieces,
            lambda piece: self._pool.submit(task, data, piece),
            at_once=lambda: TASKS_PER_THREAD * CPU_COUNT,
        )
