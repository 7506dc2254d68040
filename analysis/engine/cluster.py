"""The dask cluster: an embedded one, or a connection to a running scheduler."""

import logging
import math
import pickle
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import islice
from typing import Any, Self

import dask
from dask.system import CPU_COUNT
from distributed import Client, KilledWorker, LocalCluster

from analysis.engine import worker
from analysis.errors import Cancelled, ClosePairsError, ClusterError

PATIENCE_SECONDS = 5
"""How long a scheduler may be silent, or without workers, before work on it is given up."""

_EMBEDDED_CONFIG: dict[str, Any] = {
    # The status pages have no login, so they would be open to other users of this machine.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # The worker shares this process, and so cannot be lost; a laptop's sleep must not evict it.
    "distributed.scheduler.worker-ttl": None,
    "distributed.worker.profile.enabled": False,
}


class Cluster:
    """Where permutations run. It starts on first use, and may be shared between threads.

    With `scheduler`, or with `scheduler-address` in dask's configuration, it connects to that cluster, and
    takes TLS settings from dask's configuration. Otherwise it runs `workers` threads (by default one per
    core) in this process. Results do not depend on the choice.
    """

    def __init__(self, *, workers: int | None = None, scheduler: str | None = None) -> None:
        if workers is not None and scheduler:
            raise ClosePairsError("Give either a number of workers or a scheduler, not both.")
        if workers is not None and not 1 <= workers <= 1024:
            raise ClosePairsError(f"The number of workers must be from 1 to 1,024, not {workers}.")
        self._address = scheduler or (None if workers else dask.config.get("scheduler-address", None))
        self._threads = workers or CPU_COUNT
        self._lock = threading.Lock()
        self._client: Client | None = None
        self._failure = (-math.inf, "")

    def __enter__(self) -> Self:
        self._connect()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop the embedded cluster, or disconnect from the scheduler."""
        with self._lock:
            client, self._client = self._client, None
        if client is not None:
            _close(client)

    def _connect(self) -> Client:
        asked = time.monotonic()
        with self._lock:
            if self._client is not None and self._client.status == "running":
                return self._client
            if self._client is not None:
                _abandon(self._client)
                self._client = None
            failed, message = self._failure
            if failed > asked:  # all who waited for one attempt share its answer, and need not try in turn
                raise ClusterError(message)
            _quieten()
            try:
                self._client = _join(self._address) if self._address else _embed(self._threads)
            except ClusterError as error:
                self._failure = time.monotonic(), str(error)
                raise
            return self._client

    def _map(
        self, task: Callable[[Any, Any], Any], data: Any, pieces: Sequence[Any], cancelled: threading.Event
    ) -> Iterator[Any]:
        """See `Run.map`."""
        client = self._connect()
        watch = _Watch(client, self._address, cancelled)
        threads = watch.wait_for_workers() if self._address else self._threads
        # Unlike scattered data, a task's result is made again if the worker that held it is lost.
        payload = pickle.dumps((task, data), protocol=5)
        job = client.submit(worker.unpack, worker.build(), payload, pure=False)
        waiting, flying, spent = iter(pieces), deque[Any](), 0.0
        try:
            while True:
                # Few tasks are out at once, and a run's priority falls with the time that it has had.
                # So quick tests overtake long ones, and no visitor waits behind another's queue.
                for piece in islice(waiting, 2 * threads - len(flying)):
                    options = {"pure": False, "priority": -round(spent * 100)}
                    flying.append(client.submit(worker.call, worker.build(), job, piece, **options))
                if not flying:
                    return
                value, seconds = watch.result(flying[0])
                flying.popleft().release()
                spent += seconds
                yield value
        finally:
            for future in (*flying, job):
                future.release()


def _embed(threads: int) -> Client:
    """Threads start in 0.1 s, where processes take 7 s; the kernels release the GIL."""
    with dask.config.set(_EMBEDDED_CONFIG):
        cluster = LocalCluster(
            n_workers=1,
            threads_per_worker=threads,
            processes=False,
            # Loopback only, and TLS with a key that never leaves memory: no other user can submit work.
            host="127.0.0.1",
            protocol="tls://",
            security=True,
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            memory_limit=0,  # spilling would write addresses to disk
            silence_logs=False,
        )
        return Client(cluster, set_as_default=False)


def _join(address: str) -> Client:
    try:
        return Client(address, set_as_default=False, timeout=PATIENCE_SECONDS)
    except (OSError, TypeError, ValueError, RuntimeError) as error:
        raise ClusterError(
            f"Cannot reach the dask scheduler at {address}. Check the address, that `dask scheduler` runs "
            f"there, and dask's TLS settings. ({str(error).splitlines()[0] if str(error) else 'no answer'})"
        ) from error


def _quieten() -> None:
    """Faults become ClusterErrors. Dask's own `silence_logs` would also silence Bokeh and Tornado."""
    for name in ("distributed", "distributed.client", "distributed.gc"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", message="Sending large graph")  # the data are sent once, on purpose


def _close(client: Client) -> None:
    embedded = client.cluster
    with suppress(OSError, CancelledError):
        client.close(timeout=2)
    if embedded is not None:
        with suppress(OSError, CancelledError):
            embedded.close(timeout=5)


def _abandon(client: Client) -> None:
    """Close a broken connection without making a visitor wait for it."""
    threading.Thread(target=_close, args=(client,), daemon=True).start()


class _Watch:
    """Waits for results, and turns each way in which a cluster fails into a message."""

    def __init__(self, client: Client, address: str | None, cancelled: threading.Event) -> None:
        self._client, self._address, self._cancelled = client, address, cancelled
        self._had_workers = time.monotonic()

    def _lost(self) -> ClusterError:
        place = f"scheduler at {self._address}" if self._address else "cluster"
        return ClusterError(f"The connection to the dask {place} was lost. Start it again, then retry.")

    def _threads(self) -> int:
        if self._client.status != "running":
            raise self._lost()
        try:
            cores = self._client.sync(self._client.scheduler.ncores, callback_timeout=PATIENCE_SECONDS)
        except (OSError, CancelledError, AttributeError, RuntimeError) as error:
            raise self._lost() from error
        if cores:
            self._had_workers = time.monotonic()
        elif time.monotonic() - self._had_workers > PATIENCE_SECONDS:
            raise ClusterError(
                f"The dask scheduler at {self._address} has no workers. "
                f"Start one with `dask worker {self._address}`, then retry."
            )
        return sum(cores.values())

    def wait_for_workers(self) -> int:
        while not (threads := self._threads()):
            if self._cancelled.wait(0.2):
                raise Cancelled
        return threads

    def result(self, future: Any) -> Any:
        done = threading.Event()
        future.add_done_callback(lambda _: done.set())
        while True:
            self._wait(done)
            try:
                # A finished result is computed again if its worker dies before it is fetched.
                return future.result(timeout=PATIENCE_SECONDS if self._address else None)
            except TimeoutError:
                self._threads()
            except (CancelledError, OSError) as error:
                raise self._lost() from error
            except KilledWorker as error:
                raise ClusterError(
                    "Several dask workers died on the same task. Give them more memory, and check that "
                    "each has this version of Close Pairs."
                ) from error
            except (ImportError, RuntimeError) as error:
                if isinstance(error, RuntimeError) and "deserialization" not in str(error):
                    raise
                raise ClusterError(
                    "The dask cluster cannot load this version of Close Pairs. "
                    "Install it on the scheduler and on every worker."
                ) from error

    def _wait(self, done: threading.Event) -> None:
        checked = time.monotonic()
        while not self._cancelled.is_set():
            if done.wait(0.05):
                return
            if self._address and time.monotonic() - checked > 1:
                self._threads()
                checked = time.monotonic()
            elif self._client.status != "running":
                raise self._lost()
        raise Cancelled
