"""The dask cluster inside this process."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import Any

import dask
from distributed import Client, Future, LocalCluster, Security
from distributed.threadpoolexecutor import ThreadPoolExecutor

from analysis.compute.connection import CLOSING_FAULTS, STALLED_CHECKS, Connection
from analysis.compute.priority import stand_back
from analysis.compute.run import Run
from analysis.errors import ClusterError

_THREAD_GROUPS = _QUICK, _LONG = "quick", "long"
"""The worker's resources. Long computations have threads apart, so that no quick one waits for a task to end."""
_CONFIG: dict[str, Any] = {
    # The status pages have no login, so they would be open to other users of this machine.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # The worker shares this process, and so cannot be lost; a laptop's sleep must not evict it.
    "distributed.scheduler.worker-ttl": None,
    # Housekeeping that one worker has no use for, and that would take the GIL from the tests and the page.
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.work-stealing": False,
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.gil.enabled": False,
}


class Embedded(Connection):
    """It starts a cluster of its own. Dask logs a shortage in its own machinery, and then falls silent."""

    def __init__(self, threads: int) -> None:
        self._cluster, client = _start(threads)
        super().__init__(client, self._cluster.scheduler_address)
        self._threads = threads
        self._is_lost = False

    @property
    def is_open(self) -> bool:
        return super().is_open and not self._is_lost

    def close(self) -> None:
        super().close()
        _close(self._cluster)

    def _submit_piece(self, sent: Future | bytes, piece: Any, run: Run, **options: Any) -> Future:
        is_long = run.priority.is_long
        resources = {_LONG if is_long else _QUICK: 1}
        return super()._submit_piece(sent, piece, run, resources=resources, stands_back=is_long)

    def _value(self, future: Future, run: Run) -> Any:
        value = super()._value(future, run)
        if run.priority.is_long:
            stand_back(run.check)  # what it does between two tasks would hold the GIL too
        return value

    def _lacks_our_code(self, error: Exception) -> bool:
        return False

    def _lost(self) -> ClusterError:
        self._is_lost = True  # it will not start again by itself, so the next computation replaces it
        return ClusterError(
            "The dask cluster inside this program has stopped, most likely for lack of memory or threads. "
            "Close other programs, use fewer workers or allow more memory, then retry."
        )

    def _check(self) -> None:
        workers = list(self._cluster.workers.values())
        if not workers or workers[0].status.name != "running":
            raise self._lost()
        self._stalled_checks = 0 if workers[0].active_threads else self._stalled_checks + 1
        if self._stalled_checks > STALLED_CHECKS:
            raise self._lost()


def _start(threads: int) -> tuple[LocalCluster, Client]:
    """Threads start in 0.1 s, where processes take 7 s; the kernels release the GIL."""
    all_threads = threads * len(_THREAD_GROUPS)
    with dask.config.set(_CONFIG), _no_new_handlers(), ExitStack() as on_failure:
        executor = ThreadPoolExecutor(all_threads, thread_name_prefix="closepairs worker")
        on_failure.callback(executor.shutdown, wait=False)
        # Each of the first tasks starts a thread. Dask counts one that fails to start, and leaves tasks to it.
        for _ in range(all_threads):
            executor.submit(int)
        cluster = LocalCluster(
            n_workers=1,
            threads_per_worker=all_threads,
            executor=executor,
            resources=dict.fromkeys(_THREAD_GROUPS, threads),
            processes=False,
            # Loopback only, and TLS with a key that never leaves memory: no other user can submit work.
            host="127.0.0.1",
            protocol="tls://",
            security=_own_key(),
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            memory_limit=0,  # spilling would write addresses to disk
            silence_logs=False,
        )
        on_failure.callback(_close, cluster)
        cluster.workers[0].executors["offload"].submit(int)  # the scheduler's one thread, likewise
        client = Client(cluster, set_as_default=False)
        on_failure.pop_all()
        return cluster, client


def _close(cluster: LocalCluster) -> None:
    with suppress(*CLOSING_FAULTS):
        cluster.close(timeout=5)


@cache
def _own_key() -> Security:
    """One for the whole process, since making it takes as long as starting a cluster."""
    return Security.temporary()


@contextmanager
def _no_new_handlers() -> Iterator[None]:
    """A scheduler and a worker each add a handler for their status page, which would outlive them."""
    loggers = map(logging.getLogger, ("distributed.scheduler", "distributed.worker"))
    before = {logger: set(logger.handlers) for logger in loggers}
    try:
        yield
    finally:
        for logger, handlers in before.items():
            for added in set(logger.handlers) - handlers:
                logger.removeHandler(added)
