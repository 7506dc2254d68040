"""Names for array types, and the one way in which loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from analysis.fingerprint import fingerprint

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile a loop, cached on disk. It releases the GIL, so the page answers while it runs."""
    return _compile(function)


def compiled_sum(function: Function) -> Function:
    """As `compiled`, and free to reorder additions so that a sum vectorises. NaN and inf stay exact."""
    return _compile(function, fastmath={"reassoc", "contract"})


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy"}
    name = function.__qualname__
    try:
        # Numba names the cache's files after the function, as it is called at this moment. With the
        # fingerprint in that name, code that was built from other source is never found.
        function.__qualname__ = f"{name}-{fingerprint(function)}"
        kernel = numba.njit(function, cache=True, **options)
    except (OSError, RuntimeError):  # there is no source to read, or no folder to write to
        kernel = numba.njit(function, **options)
    function.__qualname__ = name
    kernel.__qualname__ = name
    return cast(Function, kernel)
