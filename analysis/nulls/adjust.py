"""P-values for many statistics that share their permutations.

`values` has a column for each statistic, and a row for each permutation. Row 0 is the observed order.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.nulls.result import TIE_TOLERANCE, TestResult, tie_margin

OBSERVED = 0


def standardise(values: Floats) -> Floats:
    """Each column less its mean, over its standard deviation. All rows count, so they stay exchangeable."""
    sd = values.std(axis=0)
    varies = sd > tie_margin(values)
    return np.divide(values - values.mean(axis=0), sd, out=np.zeros(values.shape), where=varies)


def raw_p(values: Floats) -> Floats:
    """Each column's one-sided p-value."""
    return (values >= values[OBSERVED] - tie_margin(values)).mean(axis=0)


def adjusted_p(values: Floats) -> Floats:
    """Each column's family-wise p-value, by the null distribution of the smallest p (Westfall and Young).

    In a large grid many permutations reach the smallest possible p somewhere, so that 5% could never be
    reached. Such ties go to the larger standardised statistic.
    """
    # Each permutation's p in each column, times the number of rows, had that permutation been observed.
    rank = _rows_as_large(values)
    z = standardise(values)
    # Each permutation's most extreme column.
    best_rank = rank.min(axis=1, keepdims=True)
    best_z = np.where(rank == best_rank, z, -np.inf).max(axis=1, keepdims=True)
    # Whether that is as extreme as each observed column.
    smaller_p = best_rank < rank[OBSERVED]
    wins_tie = (best_rank == rank[OBSERVED]) & (best_z >= z[OBSERVED] - TIE_TOLERANCE)
    return np.maximum((smaller_p | wins_tie).mean(axis=0), raw_p(values))


class OneP(NamedTuple):
    """The p-value of the best of several statistics, allowing for the choice."""

    p_value: float
    permutations: int
    """Those that the statistics share."""


def one_p(shared: Iterable[Floats], apart: Iterable[float] = ()) -> OneP:
    """`shared` are statistics on the same permutations, with any axes after the first. The longer are cut short.

    `apart` are p-values from other nulls. Nothing is known of how they go together, so they join by Bonferroni.
    """
    tables = [values.reshape(len(values), -1) for values in shared if values.size]
    rows = min(map(len, tables), default=1)
    families = list(apart)
    if tables:
        families.append(float(adjusted_p(np.hstack([table[:rows] for table in tables])).min()))
    return OneP(min(len(families) * min(families), 1.0) if families else 1.0, rows - 1)


def one_p_of(results: Iterable[TestResult]) -> float:
    tests = list(results)
    shared = (test.values for test in tests if not test.has_own_null)
    return one_p(shared, apart=(test.p_value for test in tests if test.has_own_null)).p_value


def holm(p_values: Floats) -> Floats:
    """Holm's (1979) family-wise p-values, for separate tests. A NaN stays one, and is no member of the family."""
    ascending = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    tests_left = np.arange(len(ascending), 0, -1)
    adjusted = np.full(len(p_values), np.nan)
    adjusted[ascending] = np.maximum.accumulate(p_values[ascending] * tests_left).clip(max=1)
    return adjusted


def _rows_as_large(values: Floats) -> Ints:
    """For each value, how many in its column are at least as large."""
    lowest_tied = values - tie_margin(values)
    smaller = [
        np.searchsorted(np.sort(column), lowest)
        for column, lowest in zip(values.T, lowest_tied.T, strict=True)
    ]
    return len(values) - np.column_stack(smaller)
