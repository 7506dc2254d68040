"""P-values for many statistics that share their permutations. Row 0 is the observed order."""

import numpy as np

from analysis.arrays import Floats
from analysis.interaction.result import TIE_TOLERANCE, tie_margin


def standardise(values: Floats) -> Floats:
    """Each column less its mean, over its standard deviation. All rows count, so they stay exchangeable."""
    sd = values.std(axis=0)
    return np.divide(
        values - values.mean(axis=0), sd, out=np.zeros(values.shape), where=sd > tie_margin(values)
    )


def raw_p(values: Floats) -> Floats:
    """Each column's one-sided p-value."""
    return (values >= values[0] - tie_margin(values)).mean(axis=0)


def adjusted_p(values: Floats) -> Floats:
    """Each column's family-wise p-value, by the null distribution of the smallest p (Westfall and Young).

    In a large grid many permutations reach the smallest possible p somewhere, so that 5% could never be
    reached. Such ties go to the larger standardised statistic.
    """
    lowest = values - tie_margin(values)
    as_large = np.column_stack(
        [
            len(values) - np.searchsorted(np.sort(column), low)
            for column, low in zip(values.T, lowest.T, strict=True)
        ]
    )
    z = standardise(values)
    best = as_large.min(axis=1, keepdims=True)
    best_z = np.where(as_large == best, z, -np.inf).max(axis=1, keepdims=True)
    beats = (best < as_large[0]) | ((best == as_large[0]) & (best_z >= z[0] - TIE_TOLERANCE))
    return np.maximum(beats.mean(axis=0), raw_p(values))
