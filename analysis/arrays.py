"""Names for array types, and the one way in which loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile a loop, cached on disk. It releases the GIL, so the page answers while it runs."""
    return cast(Function, numba.njit(function, nogil=True, cache=True, error_model="numpy"))


def compiled_sum(function: Function) -> Function:
    """As `compiled`, and free to reorder additions so that a sum vectorises. NaN and inf stay exact."""
    options = {"nogil": True, "cache": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}
    return cast(Function, numba.njit(function, **options))
