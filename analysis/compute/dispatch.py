"""Sending one map's tasks to a dask cluster: a few at a time, and each in its turn."""

import math
import time
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from distributed import Future

from analysis.compute import worker
from analysis.compute.run import TASKS_PER_THREAD, Run
from analysis.compute.watch import Watch

THREAD_GROUPS = QUICK, LONG = "quick", "long"
"""The embedded worker's resources. It has one of each for every core."""
_LOOK_AGAIN_SECONDS = 0.05


def map_on(watch: Watch, sent: Future | bytes, pieces: Sequence[Any], run: Run) -> Iterator[Any]:
    """See `Run.map`. `sent` has the task and its data, and is released at the end."""
    turn = run.turn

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
        for future in in_flight:
            future.release()
        if isinstance(sent, Future):
            sent.release()
