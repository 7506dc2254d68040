"""Names for array types, and the one way in which loops are compiled."""

import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numpy.typing import NDArray

from analysis.fingerprint import fingerprint

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Shapes = NDArray[np.object_]

Function = TypeVar("Function", bound=Callable[..., Any])

if sys.platform == "win32":
    # Numba tests a folder with a temporary file. Where Windows denies that,
    # Python takes the name for one in use, and tries two billion others.
    tempfile.TMP_MAX = 20


class _Cache(FunctionCache):
    """Numba's own stops the work if the disk is full."""

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError:
            with suppress(OSError):
                self.flush()  # The index is written first, and would name a file that holds other code, or none.


def compiled(function: Function) -> Function:
    """Compile a loop, cached on disk. It releases the GIL, so the page answers while it runs."""
    return _compile(function)


def compiled_sum(function: Function) -> Function:
    """As `compiled`, and free to reorder additions so that a sum vectorises. NaN and inf stay exact."""
    return _compile(function, fastmath={"reassoc", "contract"})


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy"}
    name = function.__qualname__
    kernel = numba.njit(function, **options)
    with suppress(OSError, RuntimeError):  # there is no source to go by, or no folder to write to
        # Numba names the cache's files after the function, as it is called at this moment. With the
        # fingerprint in that name, code that was built from other source is never found.
        function.__qualname__ = f"{name}-{fingerprint(function.__module__)}"
        kernel._cache = _Cache(function)  # as `cache=True` does
    function.__qualname__ = name
    return cast(Function, kernel)
