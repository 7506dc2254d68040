"""Sending tasks through a dask client, and a message for each way in which its cluster fails."""

import asyncio
import math
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import suppress
from typing import Any

from distributed import Client, Future, KilledWorker
from distributed.scheduler import NoWorkerError

from analysis.compute import worker
from analysis.compute.run import TASKS_PER_THREAD, Run, in_order
from analysis.errors import ClusterError

PATIENCE_SECONDS = 5
"""How long a scheduler may be silent before work on it is given up."""
CHECK_SECONDS = 1.0
"""Between two looks at the cluster's health."""
STALLED_CHECKS = 30
"""How many looks in a row may find it unable to work. They are counted, since a clock runs on in a laptop's sleep."""
CLOSING_FAULTS = (OSError, futures.CancelledError, RuntimeError, MemoryError)
"""Closing takes threads and memory too, and its fault must not hide the one that led to it."""
_CANCEL_SECONDS = 0.05
_MESSAGE_BYTES = 8_000_000
"""Dask warns of a message over 10 MB, so larger data are sent in parts."""
_FEW_PIECES = 4
_BYTES_PER_TASK = 1_000_000
"""Sending so much takes about as long as one more task."""


class Connection:
    """To a scheduler whose workers come and go. All the computations that use the client share it."""

    def __init__(self, client: Client, address: str) -> None:
        self.client = client
        self._address = address
        self._threads = 1
        """Those of all the workers, at the last look."""
        self._checked_at = -math.inf
        self._stalled_checks = 0

    @property
    def is_open(self) -> bool:
        return bool(self.client.status == "running" and self.client.loop.asyncio_loop.is_running())

    def close(self) -> None:
        with suppress(*CLOSING_FAULTS):
            self.client.close(timeout=2)

    def _count_threads(self) -> int:
        self._require_health()
        return self._threads

    def _map(
        self, task: Callable[[Any, Any], Any], data: Any, pieces: Sequence[Any], run: Run
    ) -> Iterator[Any]:
        """See `Run.map`."""
        sent = self._send((task, data), len(pieces))
        try:
            yield from in_order(
                pieces,
                lambda piece: self._submit_piece(sent, piece, run),
                # With no worker yet, tasks are sent all the same: they are what makes an adaptive cluster grow.
                at_once=lambda: TASKS_PER_THREAD * max(self._count_threads(), 1),
                result=lambda future: self._value(future, run),
                drop=Future.release,
            )
        finally:
            if isinstance(sent, Future):
                sent.release()

    def _send(self, job: tuple[Any, Any], pieces: int) -> Future | bytes:
        """The task and its data, as the result of a task: unlike scattered data, that is made again if it is lost.

        Where it is quicker for each piece to carry them itself, they stay bytes.
        """
        payload = pickle.dumps(job, protocol=5)
        repeated_bytes = (pieces - 1) * len(payload)
        if pieces <= _FEW_PIECES and repeated_bytes <= _BYTES_PER_TASK and len(payload) <= _MESSAGE_BYTES:
            return payload
        starts = range(0, len(payload), _MESSAGE_BYTES)
        parts: list[Any] = [payload[at : at + _MESSAGE_BYTES] for at in starts]
        if len(parts) > 1:
            parts = [self._submit(bytes, part) for part in parts]
        return self._submit(worker.unpack, worker.build(), *parts)

    def _submit_piece(self, sent: Future | bytes, piece: Any, run: Run, **options: Any) -> Future:
        return self._submit(
            worker.call,
            worker.build(),
            sent,
            piece,
            priority=run.priority.level,
            fifo_timeout=0,  # or a worker would take the latest of equal tasks first
            **options,
        )

    def _submit(self, function: Callable[..., Any], *arguments: Any, **options: Any) -> Future:
        self._require_health()
        return self.client.submit(function, *arguments, pure=False, **options)

    def _value(self, future: Future, run: Run) -> Any:
        self._require_health()
        # Not by `add_done_callback`, whose thread may fail to start. Nothing would then end the wait.
        fetching = asyncio.run_coroutine_threadsafe(_fetch(future), self.client.loop.asyncio_loop)
        # It is never cancelled, since dask joins it to other runs' fetches. Releasing the future ends it.
        no_workers = f"Waiting for a worker: the dask scheduler at {self._address} has no workers yet."
        while not futures.wait([fetching], _CANCEL_SECONDS).done:
            run.check()
            run.say_waiting("" if self._count_threads() else no_workers)
        self._stalled_checks = 0
        self._threads = max(self._threads, 1)  # the last look may have come before the first worker
        run.say_waiting("")
        value, seconds = self._outcome(fetching)
        run.priority.add(seconds)
        return value

    def _outcome(self, fetching: futures.Future[Any]) -> Any:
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
            if self._lacks_our_code(error):
                raise ClusterError(
                    "The dask cluster cannot load this version of Close Pairs. "
                    "Install it on the scheduler and on every worker."
                ) from error
            raise

    def _lacks_our_code(self, error: Exception) -> bool:
        return isinstance(error, ImportError) or "deserialization" in str(error)

    def _lost(self) -> ClusterError:
        return ClusterError(
            f"The connection to the dask scheduler at {self._address} was lost. Start it again, then retry."
        )

    def _require_health(self) -> None:
        if not self.is_open:
            raise self._lost()
        if time.monotonic() - self._checked_at > CHECK_SECONDS:
            self._checked_at = time.monotonic()
            self._check()

    def _check(self) -> None:
        """Raise an error if the cluster is past hope."""
        self._threads = self._ask_for_threads("ncores")
        # A worker pauses when its memory is nearly full, and may never go on.
        all_paused = self._threads and not self._ask_for_threads("ncores_running")
        self._stalled_checks = self._stalled_checks + 1 if all_paused else 0
        if self._stalled_checks > STALLED_CHECKS:
            raise ClusterError(
                f"Every worker of the dask scheduler at {self._address} has paused, because its memory is "
                "nearly full. Give the workers more memory, then retry."
            )

    def _ask_for_threads(self, question: str) -> int:
        try:
            by_worker = self.client.sync(
                getattr(self.client.scheduler, question), callback_timeout=PATIENCE_SECONDS
            )
        except (OSError, futures.CancelledError, AttributeError, RuntimeError) as error:
            raise self._lost() from error
        return sum(by_worker.values())


async def _fetch(future: Future) -> Any:
    return await future
