"""The dask cluster: an embedded one, or a connection to a running scheduler."""

import atexit
import logging
import math
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from copy import copy
from functools import cache
from ipaddress import ip_address
from numbers import Integral
from typing import Any, Self

from dask.system import CPU_COUNT
from distributed import Client
from distributed.comm.addressing import parse_address, parse_host_port

from analysis.arguments import checked_call, wrong_type
from analysis.compute.connection import PATIENCE_SECONDS, Connection
from analysis.compute.embedded import Embedded
from analysis.compute.run import Run, Workers
from analysis.compute.shortage import shortage_behind, shortages_explained
from analysis.compute.threads import Threads, configured_scheduler
from analysis.errors import ClosePairsError, ClusterError, Remedy

MAX_WORKERS = 1024
_VARIABLE = "DASK_SCHEDULER_ADDRESS"
_SAFE_SCHEMES = ("tls", "wss", "gateway", "inproc")
"""The first three are encrypted, and the last stays within the process."""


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
            _require_private(self._address, "allow it with ", Remedy("insecure_scheduler", True))
        self._origin = "as asked"
        if not scheduler:
            source = _VARIABLE if os.environ.get(_VARIABLE) == self._address else "dask's configuration"
            self._origin = f"which {source} names"
        self._is_announced = False
        self._threads = int(workers or CPU_COUNT)
        self._lock = threading.Lock()
        self._connection: Connection | None = None
        self._failed_at = -math.inf
        self._failure = ClusterError()

    @property
    def announcement(self) -> str:
        """A sentence that names the scheduler and where it came from, or "" for the embedded cluster."""
        return (
            f"The events go to the dask scheduler at {self._address}, {self._origin}."
            if self._address
            else ""
        )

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
            connection = self._connection
            self._connection = None
        if connection is not None:
            connection.close()
        _silence.release(self)

    def _connect(self) -> Connection:
        asked_at = time.monotonic()
        with self._lock:
            if self._connection is not None and self._connection.is_open:
                return self._connection
            if self._connection is not None:
                _abandon(self._connection)
                self._connection = None
            if self._failed_at > asked_at:  # all who waited for one attempt share its answer
                raise copy(self._failure)
            _silence.hold(self)
            try:
                with shortages_explained():
                    self._connection = _join(self._address) if self._address else Embedded(self._threads)
            except ClusterError as error:
                _silence.release(self)
                self._failed_at = time.monotonic()
                self._failure = copy(error)  # without the frames
                raise
            return self._connection

    def _map(
        self, task: Callable[[Any, Any], Any], data: Any, pieces: Sequence[Any], run: Run
    ) -> Iterator[Any]:
        return self._connect()._map(task, data, pieces, run)

    def _count_threads(self) -> int:
        return self._connect()._count_threads()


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
        return nullcontext(_borrow(cluster))
    remedy = "For an address, give Cluster(scheduler=address). For one of dask's clusters, give its Client."
    raise wrong_type("cluster", cluster, "a closepairs.Cluster or a dask Client", remedy)


@cache
def shared_cluster() -> Cluster:
    """One cluster for a whole server, which is closed when the program ends."""
    cluster = Cluster()
    atexit.register(cluster.close)
    return cluster


def _borrow(client: Client) -> Connection:
    """A caller's own client is neither closed nor silenced."""
    if client.asynchronous:
        raise ClosePairsError("An asynchronous dask Client cannot be used. Give an ordinary one.")
    if client.status != "running":
        raise ClusterError("This dask Client is closed. Give one that is running.")
    address = client.scheduler.address
    _require_private(address, "give cluster=Cluster(scheduler=address, insecure_scheduler=True)")
    return Connection(client, address)


def _join(address: str) -> Connection:
    try:
        return Connection(Client(address, set_as_default=False, timeout=PATIENCE_SECONDS), address)
    except (OSError, TypeError, ValueError, RuntimeError) as error:
        raise shortage_behind(error) or ClusterError(
            f"Cannot reach the dask scheduler at {address}. Check the address, that `dask scheduler` runs "
            f"there, and dask's TLS settings. ({str(error).splitlines()[0] if str(error) else 'no answer'})"
        ) from error


def _abandon(connection: Connection) -> None:
    """Close a broken connection without making a visitor wait for it."""
    try:
        threading.Thread(target=connection.close, daemon=True).start()
    except RuntimeError:  # no thread can start
        connection.close()


def _require_private(address: str, *how_to_allow: str | Remedy) -> None:
    """Refuse an address to which the events would cross a network unencrypted."""
    scheme, place = parse_address(address)
    if scheme not in _SAFE_SCHEMES and not _is_loopback(place):
        raise ClosePairsError(
            f"The dask scheduler at {address} has neither TLS nor a loopback address, so the events' places and "
            "times could cross a network unencrypted. Use a tls:// address. If you trust that network, ",
            *how_to_allow,
            ".",
        )


def _is_loopback(place: str) -> bool:
    """No other name is looked up, since it could stand for another machine by the time that dask connects."""
    try:
        host, _ = parse_host_port(place, default_port=0)
        return host.lower() == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


class _Silence:
    """Dask's log is off while one of our clusters is open, since its faults become ClusterErrors.

    Dask's own `silence_logs` would also silence Bokeh and Tornado.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders: set[int] = set()
        self._levels_before: dict[str, int] = {}

    def hold(self, holder: Cluster) -> None:
        with self._lock:
            if not self._holders:
                for name in ("distributed", "distributed.client", "distributed.gc"):
                    self._levels_before[name] = logging.getLogger(name).level
                    logging.getLogger(name).setLevel(logging.CRITICAL)
            self._holders.add(id(holder))

    def release(self, holder: Cluster) -> None:
        """The last to go puts the levels back."""
        with self._lock:
            if self._holders == {id(holder)}:
                for name, level in self._levels_before.items():
                    logging.getLogger(name).setLevel(level)
            self._holders.discard(id(holder))


_silence = _Silence()
