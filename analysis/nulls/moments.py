"""The exact variance of Σᵢⱼ aᵢⱼ · b_π(i)π(j) over all permutations π (Mantel 1967)."""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats


class SumsOfSquares(NamedTuple):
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


def sums_of_squares(
    rows: Floats, columns: Floats, squares: Floats | float, crosses: Floats | float
) -> SumsOfSquares:
    """From row sums and column sums (events on the last axis), Σ aᵢⱼ² and Σ aᵢⱼ·aⱼᵢ."""
    n = rows.shape[-1]
    symmetric_rows = (rows + columns) / 2
    skew_rows = (rows - columns) / 2
    centred_rows = symmetric_rows - symmetric_rows.mean(axis=-1, keepdims=True)
    constant = rows.sum(axis=-1) ** 2 / (n * (n - 1))
    events = 2 * (centred_rows**2).sum(axis=-1) / (n - 2)
    skew_events = 2 * (skew_rows**2).sum(axis=-1) / n
    return SumsOfSquares(
        events=events,
        pairs=np.maximum((squares + crosses) / 2 - constant - events, 0),
        skew_events=skew_events,
        skew_pairs=np.maximum((squares - crosses) / 2 - skew_events, 0),
        mixed=2 * (symmetric_rows * skew_rows).sum(axis=-1) / np.sqrt(n * (n - 2)),
    )


def permutation_sd(a: SumsOfSquares, b: SumsOfSquares, n: int) -> Floats:
    """The standard deviation for every pairing of the matrices in `a` with those in `b`. It needs n ≥ 4.

    Each kind of part adds the product of its two sums of squares, over its degrees of freedom.
    """
    variance = (
        np.multiply.outer(a.events, b.events) / (n - 1)
        + np.multiply.outer(a.pairs, b.pairs) / (n * (n - 3) / 2)
        + np.multiply.outer(a.skew_events, b.skew_events) / (n - 1)
        + np.multiply.outer(a.skew_pairs, b.skew_pairs) / ((n - 1) * (n - 2) / 2)
        + np.multiply.outer(a.mixed, b.mixed) / ((n - 1) / 2)
    )
    return np.sqrt(np.maximum(variance, 0))
