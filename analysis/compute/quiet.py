"""Dask's log is off while one of our clusters is open, since its faults become ClusterErrors.

Dask's own `silence_logs` would also silence Bokeh and Tornado.
"""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_LOGGERS = ("distributed", "distributed.client", "distributed.gc")
_NODE_LOGGERS = ("distributed.scheduler", "distributed.worker")

_lock = threading.Lock()
_holders: set[int] = set()
_levels_before: dict[str, int] = {}


def hold(holder: object) -> None:
    with _lock:
        if not _holders:
            for name in _LOGGERS:
                _levels_before[name] = logging.getLogger(name).level
                logging.getLogger(name).setLevel(logging.CRITICAL)
        _holders.add(id(holder))


def release(holder: object) -> None:
    """The last to go puts the levels back."""
    with _lock:
        if _holders == {id(holder)}:
            for name, level in _levels_before.items():
                logging.getLogger(name).setLevel(level)
        _holders.discard(id(holder))


@contextmanager
def no_new_handlers() -> Iterator[None]:
    """A scheduler and a worker each add a handler for their status page, which would outlive them."""
    before = {logger: set(logger.handlers) for logger in map(logging.getLogger, _NODE_LOGGERS)}
    try:
        yield
    finally:
        for logger, handlers in before.items():
            for added in set(logger.handlers) - handlers:
                logger.removeHandler(added)
