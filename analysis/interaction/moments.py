"""The exact variance of Σᵢⱼ aᵢⱼ · b_π(i)π(j) over all permutations π (Mantel 1967)."""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats


class Spread(NamedTuple):
    """What a matrix with a zero diagonal contributes to the variance.

    The matrix splits into a symmetric and an antisymmetric part, and each into an effect of single events and
    a remainder. Each of the four gives its sum of squares. Permutation mixes only the two effects of single
    events, so their inner product is needed too.
    """

    events: Floats
    pairs: Floats
    skew_events: Floats
    skew_pairs: Floats
    mixed: Floats


def spread(rows: Floats, columns: Floats, squares: Floats | float, crosses: Floats | float) -> Spread:
    """From row sums and column sums (events on the last axis), Σ aᵢⱼ² and Σ aᵢⱼ·aⱼᵢ."""
    n = rows.shape[-1]
    even, odd = (rows + columns) / 2, (rows - columns) / 2
    events = 2 * ((even - even.mean(axis=-1, keepdims=True)) ** 2).sum(axis=-1) / (n - 2)
    constant = rows.sum(axis=-1) ** 2 / (n * (n - 1))
    skew_events = 2 * (odd**2).sum(axis=-1) / n
    return Spread(
        events,
        np.maximum((squares + crosses) / 2 - constant - events, 0),
        skew_events,
        np.maximum((squares - crosses) / 2 - skew_events, 0),
        2 * (even * odd).sum(axis=-1) / np.sqrt(n * (n - 2)),
    )


def permutation_sd(a: Spread, b: Spread, n: int) -> Floats:
    """The standard deviation for every pairing of the matrices in `a` with those in `b`. It needs n ≥ 4."""
    dimensions = (n - 1, n * (n - 3) / 2, n - 1, (n - 1) * (n - 2) / 2, (n - 1) / 2)
    variance = sum(np.multiply.outer(x, y) / size for x, y, size in zip(a, b, dimensions, strict=True))
    return np.sqrt(np.maximum(variance, 0))
