"""Waiting for a dask cluster, and each way in which it fails."""

import asyncio
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent import futures
from typing import Any

from distributed import Client, Future, KilledWorker
from distributed.scheduler import NoWorkerError

from analysis.compute.run import Run
from analysis.errors import ClusterError

PATIENCE_SECONDS = 5
"""How long a scheduler may be silent before work on it is given up."""
CHECK_SECONDS = 1.0
"""Between two looks at the cluster's health."""
STALLED_CHECKS = 30
"""How many looks in a row may find it unable to work. They are counted, since a clock runs on in a laptop's sleep."""
_CANCEL_SECONDS = 0.05


class Stalled(ClusterError):
    """The embedded cluster has stopped working, and will not start again by itself."""


class Watch(ABC):
    """Sends tasks and waits for their results, and turns each way in which a cluster fails into a message."""

    is_embedded: bool
    threads: int
    """Those of all the workers, at the last look."""

    def __init__(self, client: Client, run: Run) -> None:
        self.client = client
        self._run = run
        self._checked_at = time.monotonic()
        self._stalled_checks = 0

    @abstractmethod
    def _check(self) -> None:
        """Raise an error if the cluster is past hope."""

    @abstractmethod
    def _lost(self) -> ClusterError: ...

    def _note_progress(self) -> None:
        self._stalled_checks = 0

    def _require_running(self) -> None:
        if self.client.status != "running" or not self.client.loop.asyncio_loop.is_running():
            raise self._lost()

    def submit(self, function: Callable[..., Any], *arguments: Any, **options: Any) -> Future:
        self._require_running()
        return self.client.submit(function, *arguments, pure=False, **options)

    def result(self, future: Future) -> Any:
        self._require_running()
        # Not by `add_done_callback`, whose thread may fail to start. Nothing would then end the wait.
        fetching = asyncio.run_coroutine_threadsafe(_fetch(future), self.client.loop.asyncio_loop)
        # It is never cancelled, since dask joins it to other runs' fetches. Releasing the future ends it.
        self._wait(fetching)
        self._note_progress()
        try:
            return fetching.result()
        except (futures.CancelledError, asyncio.CancelledError, OSError) as error:
            raise self._lost() from error
        except NoWorkerError as error:
            raise ClusterError(
                "The dask scheduler got no worker within its `no-workers-timeout`. Start one, then retry."
            ) from error
        except KilledWorker as error:
            raise ClusterError(
                "Several dask workers died on the same task. Give them more memory, and check that "
                "each has this version of Close Pairs."
            ) from error
        except (ImportError, RuntimeError) as error:
            if self.is_embedded or (isinstance(error, RuntimeError) and "deserialization" not in str(error)):
                raise
            raise ClusterError(
                "The dask cluster cannot load this version of Close Pairs. "
                "Install it on the scheduler and on every worker."
            ) from error

    def _wait(self, fetching: futures.Future[Any]) -> None:
        while True:
            self._run.check()
            self._require_running()
            if time.monotonic() - self._checked_at > CHECK_SECONDS:
                self._check()
                self._checked_at = time.monotonic()
            futures.wait([fetching], _CANCEL_SECONDS)
            if fetching.done():
                return


async def _fetch(future: Future) -> Any:
    return await future


class EmbeddedWatch(Watch):
    """For the cluster inside this process. Dask logs a shortage in its own machinery, and then falls silent."""

    is_embedded = True

    def __init__(self, client: Client, threads: int, run: Run) -> None:
        super().__init__(client, run)
        self.threads = threads

    def _lost(self) -> ClusterError:
        return Stalled(
            "The dask cluster inside this program has stopped, most likely for lack of memory or threads. "
            "Close other programs, use fewer workers or allow more memory, then retry."
        )

    def _check(self) -> None:
        workers = list(self.client.cluster.workers.values()) if self.client.cluster else []
        if not workers or workers[0].status.name != "running":
            raise self._lost()
        self._stalled_checks = 0 if workers[0].active_threads else self._stalled_checks + 1
        if self._stalled_checks > STALLED_CHECKS:
            raise self._lost()


class RemoteWatch(Watch):
    """For a scheduler whose workers come and go."""

    is_embedded = False

    def __init__(self, client: Client, address: str, run: Run) -> None:
        super().__init__(client, run)
        self._address = address
        self.threads = self._ask_for_threads("ncores")

    def _lost(self) -> ClusterError:
        return ClusterError(
            f"The connection to the dask scheduler at {self._address} was lost. Start it again, then retry."
        )

    def _ask_for_threads(self, question: str) -> int:
        self._require_running()
        try:
            by_worker = self.client.sync(
                getattr(self.client.scheduler, question), callback_timeout=PATIENCE_SECONDS
            )
        except (OSError, futures.CancelledError, AttributeError, RuntimeError) as error:
            raise self._lost() from error
        return sum(by_worker.values())

    def _check(self) -> None:
        self.threads = self._ask_for_threads("ncores")
        self._say_whether_waiting(not self.threads)
        # A worker pauses when its memory is nearly full, and may never go on.
        all_paused = self.threads and not self._ask_for_threads("ncores_running")
        self._stalled_checks = self._stalled_checks + 1 if all_paused else 0
        if self._stalled_checks > STALLED_CHECKS:
            raise ClusterError(
                f"Every worker of the dask scheduler at {self._address} has paused, because its memory is "
                "nearly full. Give the workers more memory, then retry."
            )

    def _note_progress(self) -> None:
        super()._note_progress()
        self._say_whether_waiting(False)
        if not self.threads:
            self.threads = self._ask_for_threads("ncores")

    def _say_whether_waiting(self, is_waiting: bool) -> None:
        reason = f"Waiting for a worker: the dask scheduler at {self._address} has no workers yet."
        news = reason if is_waiting else ""
        if self._run.turn.is_news(news):
            self._run.on_waiting(news)
