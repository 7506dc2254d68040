"""Screening: only the permutations that could fall on either side of the observed r are computed in full."""

from collections.abc import Callable

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.compute.simd import STRIP_LANES
from analysis.methods.mantel.full import FLOAT32_TIE
from analysis.nulls.adjust import OBSERVED

ERROR_DEVIATIONS = 10
LARGE_ERROR = 0.05
"""In standard deviations of the null. Beyond it, screening spares little, and would blur the null."""
_EVENTS_FOR_SHORT_ROUND = 30_000


def first_round(n: int) -> int:
    """How many orders to compute in full at first: enough that a second pass over the pairs is rare.

    Against the null's spread, the error falls as 1/√n, and with it the number of permutations that are near.
    """
    return STRIP_LANES * (1 if n >= _EVENTS_FOR_SHORT_ROUND else 2)


def screened(rough: Floats, in_full: Callable[[Ints], Floats], first: int) -> Floats:
    """r for the observed order and each permutation: exact where it decides p, and else `rough` less its bias.

    `in_full` gives the exact r of the permutations with these numbers. It begins with the `first` that lie nearest to
    the observed order, which is one of them.
    """
    r = rough.copy()
    is_exact = np.zeros(len(r), bool)
    gaps = np.abs(rough - rough[OBSERVED])
    wanted = np.sort(np.argsort(gaps, kind="stable")[:first])
    while len(wanted):
        # 1. Compute them in full.
        r[wanted] = in_full(wanted)
        is_exact[wanted] = True

        # 2. Measure the error, but not on the observed order: an interaction at short range lies in what the
        #    approximation misses. Within strata, the error has a mean.
        errors = (r - rough)[is_exact][1:]
        r[~is_exact] = rough[~is_exact] + errors.mean()
        error_sd = errors.std()

        # 3. Go on with those that could yet be on the wrong side, or tie.
        is_near = np.abs(r - r[OBSERVED]) <= ERROR_DEVIATIONS * error_sd + 2 * FLOAT32_TIE
        is_too_rough = error_sd > LARGE_ERROR * r[1:].std()
        wanted = np.flatnonzero(~is_exact & (is_near | is_too_rough))
    return r
