"""The dask cluster: an embedded one, or a connection to a running scheduler."""

import atexit
import logging
import math
import pickle
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from copy import copy
from functools import cache
from numbers import Integral
from typing import Any, Self

import dask
from dask.system import CPU_COUNT
from distributed import Client, Future, LocalCluster, Security
from distributed.threadpoolexecutor import ThreadPoolExecutor

from analysis.arguments import checked_call, wrong_type
from analysis.compute import quiet, worker
from analysis.compute.address import origin_of_configured, require_private
from analysis.compute.dispatch import THREAD_GROUPS, map_on
from analysis.compute.run import Run, Workers
from analysis.compute.shortage import shortage_behind, shortages_explained
from analysis.compute.threads import Threads, configured_scheduler
from analysis.compute.watch import PATIENCE_SECONDS, EmbeddedWatch, RemoteWatch, Stalled, Watch
from analysis.errors import ClosePairsError, ClusterError, Remedy

MAX_WORKERS = 1024
_MESSAGE_BYTES = 8_000_000
"""Dask warns of a message over 10 MB, so larger data are sent in parts."""
_FEW_PIECES = 4
_BYTES_PER_TASK = 1_000_000
"""Sending so much takes about as long as one more task."""
_CLOSING_FAULTS = (OSError, CancelledError, RuntimeError, MemoryError)
"""Closing takes threads and memory too, and its fault must not hide the one that led to it."""

_EMBEDDED_CONFIG: dict[str, Any] = {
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


class Cluster:
    """A dask cluster, on which permutations run. It starts on first use, and may be shared between threads.

    Results do not depend on where they are computed. Dask's log is off until the cluster is closed, which a
    `with` block does at its end.

    Parameters
    ----------
    workers : int, optional
        The threads of a cluster inside this process. The default is one per core.
    scheduler : str, optional
        The address of a running scheduler to use instead. The default is `scheduler-address` in dask's
        configuration, which also gives the TLS settings.
    insecure_scheduler : bool, default False
        Allow a scheduler on another machine without TLS. Events' places and times then travel unencrypted.

    Examples
    --------
    >>> import closepairs
    >>> with closepairs.Cluster(workers=2) as cluster:
    ...     results = closepairs.run_tests(closepairs.load_study("burkitt"), cluster=cluster)
    >>> results.tests["knox"].statistic
    138
    """

    @checked_call
    def __init__(
        self, *, workers: int | None = None, scheduler: str | None = None, insecure_scheduler: bool = False
    ) -> None:
        if workers is not None and not isinstance(workers, Integral):
            raise wrong_type("workers", workers, "a whole number")
        if scheduler is not None and not isinstance(scheduler, str):
            raise wrong_type(
                "scheduler", scheduler, "an address", "A dask Client is given as cluster=client."
            )
        if not isinstance(insecure_scheduler, bool):
            raise wrong_type("insecure_scheduler", insecure_scheduler, "True or False")
        if workers is not None and scheduler:
            raise ClosePairsError("Give either a number of workers or a scheduler, not both.")
        if workers is not None and not 1 <= workers <= MAX_WORKERS:
            raise ClosePairsError(f"The number of workers must be from 1 to {MAX_WORKERS:,}, not {workers}.")
        self._address = scheduler or (None if workers else configured_scheduler())
        if self._address and not insecure_scheduler:
            require_private(self._address, "allow it with ", Remedy("insecure_scheduler", True))
        self._origin = origin_of_configured(self._address) if self._address and not scheduler else ""
        self._is_announced = False
        self._threads = int(workers or CPU_COUNT)
        self._lock = threading.Lock()
        self._client: Client | None = None
        self._failed_at = -math.inf
        self._failure = ClusterError()

    @property
    def announcement(self) -> str:
        """A sentence that names the scheduler and where it came from, or "" for the embedded cluster."""
        if not self._address:
            return ""
        origin = f"which {self._origin} names" if self._origin else "as asked"
        return f"The events go to the dask scheduler at {self._address}, {origin}."

    def _announce_once(self) -> None:
        if self.announcement and not self._is_announced:
            self._is_announced = True
            logging.getLogger("closepairs").warning(self.announcement)

    def __enter__(self) -> Self:
        self._connect()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop the embedded cluster, or disconnect from the scheduler."""
        with self._lock:
            client = self._client
            self._client = None
        if client is not None:
            _close(client)
        quiet.release(self)

    def _connect(self) -> Client:
        asked_at = time.monotonic()
        with self._lock:
            if self._client is not None and self._client.status == "running":
                return self._client
            if self._client is not None:
                _abandon(self._client)
                self._client = None
            if self._failed_at > asked_at:  # all who waited for one attempt share its answer
                raise copy(self._failure)
            quiet.hold(self)
            try:
                with shortages_explained():
                    self._client = _join(self._address) if self._address else _embed(self._threads)
            except ClusterError as error:
                quiet.release(self)
                self._failed_at = time.monotonic()
                self._failure = copy(error)  # without the frames
                raise
            return self._client

    def _map(
        self, task: Callable[[Any, Any], Any], data: Any, pieces: Sequence[Any], run: Run
    ) -> Iterator[Any]:
        """See `Run.map`."""
        watch = self._watch(run)
        try:
            yield from map_on(watch, _send(watch, (task, data), len(pieces)), pieces, run)
        except Stalled:
            self._give_up(watch.client)
            raise

    def _count_threads(self, run: Run) -> int:
        return self._watch(run).threads

    def _watch(self, run: Run) -> Watch:
        client = self._connect()
        if self._address:
            return RemoteWatch(client, self._address, run)
        return EmbeddedWatch(client, self._threads, run)

    def _give_up(self, client: Client) -> None:
        """The next computation starts a new cluster."""
        with self._lock:
            if self._client is client:
                self._client = None
                _abandon(client)


class _Borrowed:
    """A caller's own client, which is neither closed nor silenced."""

    def __init__(self, client: Client) -> None:
        if client.asynchronous:
            raise ClosePairsError("An asynchronous dask Client cannot be used. Give an ordinary one.")
        if client.status != "running":
            raise ClusterError("This dask Client is closed. Give one that is running.")
        self._client = client
        self._address = client.scheduler.address
        require_private(self._address, "give cluster=Cluster(scheduler=address, insecure_scheduler=True)")

    def _map(
        self, task: Callable[[Any, Any], Any], data: Any, pieces: Sequence[Any], run: Run
    ) -> Iterator[Any]:
        watch = RemoteWatch(self._client, self._address, run)
        return map_on(watch, _send(watch, (task, data), len(pieces)), pieces, run)

    def _count_threads(self, run: Run) -> int:
        return RemoteWatch(self._client, self._address, run).threads


@contextmanager
def workers_for(cluster: Cluster | Client | None) -> Iterator[Workers]:
    """Where one call of a public function runs. What is started for it ends with it."""
    with shortages_explained(), _choose_workers(cluster) as workers:
        yield workers


def _choose_workers(cluster: Cluster | Client | None) -> AbstractContextManager[Workers]:
    if cluster is None and not configured_scheduler():
        return Threads()
    if cluster is None or isinstance(cluster, Cluster):
        chosen = cluster or Cluster()
        chosen._announce_once()
        return nullcontext(cluster) if cluster else chosen
    if isinstance(cluster, Client):
        return nullcontext(_Borrowed(cluster))
    remedy = "For an address, give Cluster(scheduler=address). For one of dask's clusters, give its Client."
    raise wrong_type("cluster", cluster, "a closepairs.Cluster or a dask Client", remedy)


@cache
def shared_cluster() -> Cluster:
    """One cluster for a whole server, which is closed when the program ends."""
    cluster = Cluster()
    atexit.register(cluster.close)
    return cluster


def _send(watch: Watch, job: tuple[Any, Any], pieces: int) -> Future | bytes:
    """The task and its data, as the result of a task: unlike scattered data, that is made again if it is lost.

    Where it is quicker for each piece to carry them itself, they stay bytes.
    """
    payload = pickle.dumps(job, protocol=5)
    repeated_bytes = (pieces - 1) * len(payload)
    if pieces <= _FEW_PIECES and repeated_bytes <= _BYTES_PER_TASK and len(payload) <= _MESSAGE_BYTES:
        return payload
    parts: list[Any] = [payload[at : at + _MESSAGE_BYTES] for at in range(0, len(payload), _MESSAGE_BYTES)]
    if len(parts) > 1:
        parts = [watch.submit(bytes, part) for part in parts]
    return watch.submit(worker.unpack, worker.build(), *parts)


@cache
def _own_key() -> Security:
    """One for the whole process, since making it takes as long as starting a cluster."""
    return Security.temporary()


def _embed(threads: int) -> Client:
    """Threads start in 0.1 s, where processes take 7 s; the kernels release the GIL."""
    # Long computations have threads apart, so that no quick one waits for a task to end.
    all_threads = threads * len(THREAD_GROUPS)
    with dask.config.set(_EMBEDDED_CONFIG), quiet.no_new_handlers(), ExitStack() as on_failure:
        executor = ThreadPoolExecutor(all_threads, thread_name_prefix="closepairs worker")
        on_failure.callback(executor.shutdown, wait=False)
        # Each of the first tasks starts a thread. Dask counts one that fails to start, and leaves tasks to it.
        for _ in range(all_threads):
            executor.submit(int)
        cluster = LocalCluster(
            n_workers=1,
            threads_per_worker=all_threads,
            executor=executor,
            resources=dict.fromkeys(THREAD_GROUPS, threads),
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
        on_failure.callback(_close_embedded, cluster)
        cluster.workers[0].executors["offload"].submit(int)  # the scheduler's one thread, likewise
        client = Client(cluster, set_as_default=False)
        on_failure.pop_all()
        return client


def _join(address: str) -> Client:
    try:
        return Client(address, set_as_default=False, timeout=PATIENCE_SECONDS)
    except (OSError, TypeError, ValueError, RuntimeError) as error:
        raise shortage_behind(error) or ClusterError(
            f"Cannot reach the dask scheduler at {address}. Check the address, that `dask scheduler` runs "
            f"there, and dask's TLS settings. ({str(error).splitlines()[0] if str(error) else 'no answer'})"
        ) from error


def _close(client: Client) -> None:
    embedded = client.cluster
    with suppress(*_CLOSING_FAULTS):
        client.close(timeout=2)
    if embedded is not None:
        _close_embedded(embedded)


def _close_embedded(cluster: LocalCluster) -> None:
    with suppress(*_CLOSING_FAULTS):
        cluster.close(timeout=5)


def _abandon(client: Client) -> None:
    """Close a broken connection without making a visitor wait for it."""
    try:
        threading.Thread(target=_close, args=(client,), daemon=True).start()
    except RuntimeError:  # no thread can start
        _close(client)
