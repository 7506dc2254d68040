"""Waiting for a dask cluster, and each way in which it fails."""

import threading
import time
from concurrent.futures import CancelledError
from typing import Any

from distributed import Client, KilledWorker

from analysis.errors import Cancelled, ClusterError

PATIENCE_SECONDS = 5
"""How long a scheduler may be silent, or without workers, before work on it is given up."""


class Watch:
    """Waits for results, and turns each way in which a cluster fails into a message."""

    def __init__(self, client: Client, address: str | None, cancelled: threading.Event) -> None:
        self._client = client
        self._address = address
        self._cancelled = cancelled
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
