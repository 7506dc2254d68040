"""A bounded cache for work that several tests, batches or visitors share within one process."""

import sys
import threading
from collections.abc import Callable, Hashable, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import numpy as np
from cachetools import LRUCache

MAX_BYTES = 320 * 2**20

Value = TypeVar("Value")


def size_of(value: Any) -> int:
    """Roughly the bytes that a value keeps alive: those of the arrays inside it."""
    if isinstance(value, np.ndarray):
        return value.nbytes + 128
    if isinstance(value, Mapping):
        return sum(map(size_of, value.values())) + 128
    if isinstance(value, tuple | list):
        return sum(map(size_of, value)) + 128
    if is_dataclass(value):
        return sum(size_of(getattr(value, field.name, None)) for field in fields(value)) + 512
    return sys.getsizeof(value)


_values: LRUCache[Hashable, Any] = LRUCache(MAX_BYTES, getsizeof=size_of)
_building: WeakValueDictionary[Hashable, Any] = WeakValueDictionary()
_lock = threading.Lock()


def remember(key: Hashable, build: Callable[[], Value]) -> Value:
    """The value for `key`, built by one thread only. The key must name all that the value depends on."""
    with _lock:
        gate = _building.setdefault(key, threading.Lock())
    with gate:
        with _lock:
            if key in _values:
                known: Value = _values[key]
                return known
        value = build()
        if size_of(value) <= MAX_BYTES:
            with _lock:
                _values[key] = value
        return value


def forget_all() -> None:
    """Empty the cache, so that nothing derived from a visitor's upload outlives the visit."""
    with _lock:
        _values.clear()
