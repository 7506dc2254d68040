"""Sending one map's tasks to a dask cluster: a few at a time, and each in its turn."""

import math
import pickle
import time
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from distributed import Future

from analysis.engine import worker
from analysis.engine.run import TASKS_PER_THREAD, Run
from analysis.engine.watch import Watch

THREAD_GROUPS = QUICK, LONG = "quick", "long"
"""The embedded worker's resources. It has one of each for every core."""
_MESSAGE_BYTES = 8_000_000
"""Dask warns of a message over 10 MB, so larger data are sent in parts."""
_LOOK_AGAIN_SECONDS = 0.05


def map_on(watch: Watch, job: tuple[Any, Any], pieces: Sequence[Any], run: Run) -> Iterator[Any]:
    """See `Run.map`. `job` is the task and its data."""
    turn = run.turn
    with turn.under_way():
        sent = _send(watch, job)

    def submit(piece: Any) -> Future:
        return watch.submit(
            worker.call,
            worker.build(),
            sent,
            piece,
            turn.gives_way,
            priority=turn.priority,
            fifo_timeout=0,  # or a worker would take the latest of equal tasks first
            resources={LONG if turn.is_long else QUICK: 1} if watch.is_embedded else None,
        )

    unsent = iter(pieces)
    in_flight = deque[Future]()

    def value_of(piece: Any) -> Any:
        """The piece must be the first that has no value yet."""
        gave_way = False
        while True:
            while watch.is_embedded and turn.must_stand_back():
                run.check()
                time.sleep(_LOOK_AGAIN_SECONDS)
            if gave_way:
                in_flight.popleft().release()
                in_flight.appendleft(submit(piece))
            # With no worker yet, tasks are sent all the same: they are what makes an adaptive cluster grow.
            window = math.ceil(TASKS_PER_THREAD * max(watch.threads, 1) / turn.maps)
            in_flight.extend(map(submit, islice(unsent, max(window - len(in_flight), 0))))
            outcome = watch.result(in_flight[0])
            gave_way = outcome is None
            if not gave_way:
                in_flight.popleft().release()
                value, seconds = outcome
                turn.add(seconds)
                return value

    try:
        for piece in pieces:
            with turn.mapping():
                value = value_of(piece)
            yield value
    finally:
        for future in (*in_flight, sent):
            future.release()


def _send(watch: Watch, job: tuple[Any, Any]) -> Future:
    """The task and its data, as the result of a task: unlike scattered data, that is made again if it is lost."""
    payload = pickle.dumps(job, protocol=5)
    parts: list[Any] = [payload[at : at + _MESSAGE_BYTES] for at in range(0, len(payload), _MESSAGE_BYTES)]
    if len(parts) > 1:
        parts = [watch.submit(bytes, part) for part in parts]
    return watch.submit(worker.unpack, worker.build(), *parts)
