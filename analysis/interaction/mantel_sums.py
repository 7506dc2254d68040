"""The loops over all pairs behind Mantel's test. Distances are made a tile at a time, and never stored."""

import math
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Ints, compiled, compiled_sum
from analysis.engine.shuffle import orders
from analysis.engine.simd import STRIP_LANES, STRIP_ROWS, add_weighted_minima

_TILE_ROWS = 16 * STRIP_ROWS
_TILE_COLUMNS = 256  # their times fill half of a first-level cache


class Space(NamedTuple):
    """The spatial side of the correlation."""

    x: Floats
    y: Floats
    matrix: Floats
    """The user's distances, or empty."""
    subject: Ints
    """Pairs with equal codes are left out. Empty keeps all."""
    constant: float
    """c in 1/(d + c), or 0 for plain distances."""
    centre: float
    """Subtracted from every value, which keeps the sums small."""


@compiled_sum
def _fill_row(space: Space, i: int, first: int, out: Floats) -> None:
    """The values for the pairs (i, first), (i, first + 1), …, and 0 for a pair that is left out."""
    last = first + len(out)
    if len(space.matrix):
        given = space.matrix[i, first:last]
        for c in range(len(out)):
            out[c] = given[c]
    else:
        x, y, own_x, own_y = space.x[first:last], space.y[first:last], space.x[i], space.y[i]
        for c in range(len(out)):
            out[c] = (x[c] - own_x) ** 2 + (y[c] - own_y) ** 2
        for c in range(len(out)):
            out[c] = np.sqrt(out[c])
    if space.constant:
        for c in range(len(out)):
            out[c] = 1 / (out[c] + space.constant)
    for c in range(len(out)):
        out[c] -= space.centre
    if len(space.subject):
        subject, own = space.subject[first:last], space.subject[i]
        for c in range(len(out)):
            out[c] = 0 if subject[c] == own else out[c]


@compiled_sum
def row_moments(space: Space, first: int, last: int) -> tuple[Floats, float]:
    """For the pairs i < j with first ≤ i < last: each event's sum of values, and the sum of squares."""
    n = len(space.x)
    sums, values, squares = np.zeros(n), np.empty(n), 0.0
    for i in range(first, last):
        row, later, total = values[: n - i - 1], sums[i + 1 :], 0.0
        _fill_row(space, i, i + 1, row)
        for c in range(len(row)):
            later[c] += row[c]
            total += row[c]
            squares += row[c] * row[c]
        sums[i] += total
    return sums, squares


@compiled
def strip_times(t: Floats, seed: int, start: int, stop: int) -> Floats:
    """Permuted times as groups × events × STRIP_LANES in float32, with spare rows for the last strip."""
    times = np.zeros((math.ceil((stop - start) / STRIP_LANES), len(t) + STRIP_ROWS, STRIP_LANES), np.float32)
    for group in range(len(times)):
        rows = orders(seed, len(t), start + group * STRIP_LANES, start + (group + 1) * STRIP_LANES)
        for i in range(len(t)):
            for lane in range(STRIP_LANES):
                times[group, i, lane] = abs(t[rows[lane, i]])
    return times


@compiled
def lag_products(space: Space, times: Floats, first: int, last: int) -> Floats:
    """Σ value(i, j) · |tᵢ − tⱼ| over i < j with first ≤ i < last, for each permutation in `strip_times`.

    As |a − b| = a + b − 2·min(a, b), only the minima need a loop over pairs. Sums are float32 along one row
    of a tile, and float64 beyond. No lane sees another, so a result does not depend on its batch.
    """
    n = len(space.x)
    minima = np.zeros((len(times), STRIP_LANES))
    totals = np.zeros(n)
    tile = np.empty((_TILE_ROWS, _TILE_COLUMNS), np.float32)
    for left in range(first, n, _TILE_COLUMNS):
        width = min(_TILE_COLUMNS, n - left)
        for top in range(first, min(last, left + width), _TILE_ROWS):
            height = min(_TILE_ROWS, last - top)
            tile[height:] = 0
            for r in range(height):
                row = tile[r, :width]
                _fill_row(space, top + r, left, row)
                row[: max(top + r + 1 - left, 0)] = 0
                totals[top + r] += _add_to(totals[left : left + width], row)
            for group in range(len(times)):
                lanes, sums = times[group], minima[group]
                for r in range(0, height, STRIP_ROWS):
                    add_weighted_minima(tile[r:], lanes, top + r, left, width, sums)
    products = -2 * minima
    for group in range(len(times)):
        for i in range(first, n):
            for lane in range(STRIP_LANES):
                products[group, lane] += totals[i] * times[group, i, lane]
    return products.ravel()


@compiled_sum
def _add_to(totals: Floats, row: Floats) -> float:
    total = 0.0
    for c in range(len(row)):
        totals[c] += row[c]
        total += row[c]
    return total


@compiled_sum
def reciprocal_products(space: Space, times: Floats, constant: float, first: int, last: int) -> Floats:
    """Σ value(i, j) / (|tᵢ − tⱼ| + constant) over the same pairs, for each row of `times`."""
    n = len(space.x)
    products, values = np.zeros(len(times)), np.empty(n)
    for i in range(first, last):
        row = values[: n - i - 1]
        _fill_row(space, i, i + 1, row)
        for b in range(len(times)):
            later, own, total = times[b, i + 1 :], times[b, i], 0.0
            for c in range(len(row)):
                total += row[c] / (abs(later[c] - own) + constant)
            products[b] += total
    return products


@compiled
def own_lags(t: Floats, rows: Ints, events: Ints, ends: Ints, constant: float, centre: float) -> Floats:
    """For each permutation, the sum and the sum of squares of the time values of one subject's pairs."""
    sums = np.zeros((len(rows), 2))
    for b in range(len(rows)):
        for i in range(len(events)):
            for j in range(i + 1, ends[i]):
                lag = abs(t[rows[b, events[i]]] - t[rows[b, events[j]]])
                value = (1 / (lag + constant) if constant else lag) - centre
                sums[b, 0] += value
                sums[b, 1] += value * value
    return sums
