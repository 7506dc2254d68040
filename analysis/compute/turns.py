"""Whose turn it is: a long computation stands back while a quick one is under way in this process.

Priorities alone do not do that. A quick result takes several steps, and between any two of them a long
computation's task would take the thread.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from weakref import WeakSet

LONG_SECONDS = 2.0
"""A computation is long once it has had this much of the workers' time."""
SURELY_LONG_SECONDS = 4.0
"""It is long from the start if this much is expected. The margin is for a rough estimate."""
QUICK_SECONDS = 3.0
"""Long computations stand back for another's first seconds, and for no more than this at a stretch."""
OWN_TURN_SECONDS = 1.0
"""After such a stretch they work for this long, so that a busy server cannot starve them."""
LINGER_SECONDS = 0.2
"""After a quick computation's last step, for its next one or for the page to draw the result."""

_lock = threading.Lock()
_begun: "WeakSet[Turn]" = WeakSet()


def quick_one_is_under_way() -> bool:
    with _lock:
        return any(not turn.is_long and monotonic() < turn._quick_until for turn in _begun)


class Turn:
    """One computation's claim on the workers. All its steps and threads share it."""

    def __init__(self) -> None:
        self.seconds = 0.0
        """Of the workers' time, so far."""
        self.maps = 0
        """How many of its maps are waiting for a task."""
        self._is_surely_long = False
        self._waiting_for = ""
        self._began: float | None = None
        self._open_blocks = 0
        self._quick_until = 0.0
        self._standing_back_since: float | None = None
        self._own_turn_until = 0.0

    @property
    def is_long(self) -> bool:
        return self._is_surely_long or self.seconds >= LONG_SECONDS

    @property
    def priority(self) -> int:
        """Dask's. It stops falling, or an old run would wait until a newer one had had as much time."""
        return -round(100 * (LONG_SECONDS if self.is_long else self.seconds))

    @property
    def gives_way(self) -> bool:
        return self.is_long and monotonic() >= self._own_turn_until

    def expect(self, cpu_seconds: float) -> None:
        """Take the estimate of a step that is about to begin."""
        self._is_surely_long |= cpu_seconds >= SURELY_LONG_SECONDS

    def add(self, seconds: float) -> None:
        """Count a task that is done."""
        with _lock:
            self.seconds += seconds
            self._standing_back_since = None

    def is_news(self, waiting_for: str) -> bool:
        """Note why no task can start, or "". Of the threads that find the same, only the first has news."""
        with _lock:
            has_changed = waiting_for != self._waiting_for
            self._waiting_for = waiting_for
            return has_changed

    @contextmanager
    def under_way(self) -> Iterator[None]:
        """Somebody is waiting for this computation. Blocks may nest."""
        with _lock:
            if self._began is None:
                self._began = monotonic()
                _begun.add(self)
            self._open_blocks += 1
            self._quick_until = self._began + QUICK_SECONDS
        try:
            yield
        finally:
            with _lock:
                self._open_blocks -= 1
                if not self._open_blocks:
                    self._quick_until = min(self._quick_until, monotonic() + LINGER_SECONDS)

    @contextmanager
    def mapping(self) -> Iterator[None]:
        """One of its maps is sending tasks, or waiting for one."""
        with _lock:
            self.maps += 1
        try:
            with self.under_way():
                yield
        finally:
            with _lock:
                self.maps -= 1

    def must_stand_back(self) -> bool:
        if not (self.gives_way and quick_one_is_under_way()):
            return False
        with _lock:
            now = monotonic()
            if self._standing_back_since is None:
                self._standing_back_since = now
            if now - self._standing_back_since < QUICK_SECONDS:
                return True
            self._own_turn_until = now + OWN_TURN_SECONDS
            return False
