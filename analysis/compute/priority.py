"""A quick computation goes before a long one.

Dask's priorities order the tasks that wait, and that is not enough. A quick result takes several steps, and
between any two of them a long computation's task would take the processor and the GIL. So on the embedded
cluster, a long one also stands back while a quick computation is under way in this process.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic, sleep

LONG_SECONDS = 2.0
"""A computation is long once it has had this much of the workers' time."""
SURELY_LONG_SECONDS = 4.0
"""It is long from the start if this much is expected. The margin is for a rough estimate."""
QUICK_SECONDS = 3.0
"""Long computations stand back for another's first seconds, and for no more than this at a stretch."""
CATCH_UP_SECONDS = 1.0
"""After such a stretch they work for this long, so that a busy server cannot starve them."""
LINGER_SECONDS = 0.2
"""After a quick computation's end, for the page to draw the result."""
_LOOK_AGAIN_SECONDS = 0.05

_lock = threading.Lock()
_quick_until: dict["Priority", float] = {}
_busy_since = 0.0


class Priority:
    """That of one computation. All its steps and threads share it."""

    def __init__(self) -> None:
        self._seconds = 0.0
        """Of the workers' time, so far."""
        self._is_surely_long = False

    @property
    def is_long(self) -> bool:
        return self._is_surely_long or self._seconds >= LONG_SECONDS

    @property
    def level(self) -> int:
        """For dask. It stops falling, or an old run would wait until a newer one had had as much time."""
        return -round(100 * (LONG_SECONDS if self.is_long else self._seconds))

    def expect(self, cpu_seconds: float) -> None:
        """Take the estimate of a step that is about to begin."""
        self._is_surely_long |= cpu_seconds >= SURELY_LONG_SECONDS

    def add(self, seconds: float) -> None:
        """Count a task that is done."""
        with _lock:
            self._seconds += seconds

    @contextmanager
    def under_way(self) -> Iterator[None]:
        """Around the whole of a computation that somebody is waiting for."""
        global _busy_since
        with _lock:
            if not _still_quick():
                _busy_since = monotonic()
            until = _quick_until[self] = monotonic() + QUICK_SECONDS
        try:
            yield
        finally:
            with _lock:
                _quick_until[self] = min(until, monotonic() + LINGER_SECONDS)


def stand_back(check: Callable[[], None] = lambda: None) -> None:
    """Wait until a long computation may go on. `check` can end the wait with an error."""
    while must_stand_back():
        check()
        sleep(_LOOK_AGAIN_SECONDS)


def must_stand_back() -> bool:
    with _lock:
        is_catching_up = (monotonic() - _busy_since) % (QUICK_SECONDS + CATCH_UP_SECONDS) >= QUICK_SECONDS
        return _still_quick() and not is_catching_up


def _still_quick() -> bool:
    """Forget the computations that are over or no longer quick, and say whether any is left."""
    for priority, until in list(_quick_until.items()):
        if priority.is_long or monotonic() >= until:
            del _quick_until[priority]
    return bool(_quick_until)
