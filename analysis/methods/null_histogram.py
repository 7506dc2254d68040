"""A test's null distribution, in bars."""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.nulls.result import TestResult

BARS = 30


class Histogram(NamedTuple):
    edges: Floats
    percentages: Floats


def null_histogram(result: TestResult) -> Histogram:
    """Of the permuted statistics or, for a test that has none, of the normal curve that stands in for them."""
    if not result.permutations:
        z = np.linspace(-4, 4, BARS + 1)
        middles = (z[1:] + z[:-1]) / 2
        density = np.exp(-(middles**2) / 2)
        return Histogram(z * result.null_sd, 100 * density / density.sum())
    counts, edges = np.histogram(result.null, _edges(result.null))
    return Histogram(edges, 100 * counts / result.permutations)


def _edges(null: Floats) -> Floats:
    low = null.min()
    high = null.max()
    if (null == null.round()).all():  # bars of equally many whole numbers, or they would look ragged
        width = max(np.ceil((high - low) / BARS), 1)
        return np.arange(low - 0.5, high + width, width)
    if high - low <= 1e-9 * abs(high):  # one bar around values that differ only by rounding
        return low + abs(low) * np.array([-0.01, 0.01])
    return np.histogram_bin_edges(null, BARS)
