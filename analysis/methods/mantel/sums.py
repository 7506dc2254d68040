"""The loops over all pairs behind Mantel's test. Distances are made a tile at a time, and never stored."""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Ints, compiled, compiled_sum
from analysis.compute.simd import STRIP_LANES, STRIP_ROWS, add_weighted_minima
from analysis.geometry.globe import EARTH_DIAMETER_KM
from analysis.nulls.shuffle import Shuffle

_TILE_ROWS = 16 * STRIP_ROWS
_TILE_COLUMNS = 256  # their times fill half of a first-level cache
_ROW_PIECE = 1024  # its values stay in that cache from one step to the next


class Side(NamedTuple):
    """One side of the correlation: a recipe for each pair's value. Times are points on a line."""

    x: Floats
    y: Floats
    matrix: Floats
    """The user's distances, or empty."""
    left_out: Ints
    """Pairs with equal codes in any row are left out."""
    constant: float
    """c in 1/(d + c), or 0 for plain distances."""
    mean: float = 0.0
    """Subtracted from every value, which keeps the sums small."""
    z: Floats = np.empty(0)
    """The third coordinate of points on the globe, or empty."""


@compiled_sum
def _fill_row(side: Side, i: int, first: int, out: Floats) -> None:
    """The values for the pairs (i, first), (i, first + 1), …. Each step is a loop of its own, so that it vectorises."""
    stop = first + len(out)
    # 1. The distance.
    if len(side.matrix):
        given = side.matrix[i, first:stop]
        for c in range(len(out)):
            out[c] = given[c]
    else:
        x, y = side.x[first:stop], side.y[first:stop]
        x_i, y_i = side.x[i], side.y[i]
        if len(side.z):
            z, z_i = side.z[first:stop], side.z[i]
            for c in range(len(out)):
                out[c] = (x[c] - x_i) ** 2 + (y[c] - y_i) ** 2
                chord = np.sqrt(out[c] + (z[c] - z_i) ** 2)
                out[c] = EARTH_DIAMETER_KM * np.arcsin(min(chord / EARTH_DIAMETER_KM, 1.0))
        else:
            for c in range(len(out)):
                out[c] = (x[c] - x_i) ** 2 + (y[c] - y_i) ** 2
                # In the precision of `out`, since a float32 root is three times as quick.
                out[c] = np.sqrt(out[c])
    # 2. Its reciprocal, if that is asked for.
    if side.constant:
        for c in range(len(out)):
            out[c] = 1 / (out[c] + side.constant)
    # 3. Less the mean.
    for c in range(len(out)):
        out[c] -= side.mean
    # 4. And 0 for a pair that is left out.
    for row in range(len(side.left_out)):
        codes = side.left_out[row, first:stop]
        code_i = side.left_out[row, i]
        for c in range(len(out)):
            out[c] = 0 if codes[c] == code_i else out[c]


@compiled_sum
def row_moments(side: Side, ends: Ints, first: int, stop: int) -> tuple[Floats, float]:
    """For the pairs i < j < ends[i] with first ≤ i < stop: each event's sum of values, and the sum of squares.

    The sums begin with that of event `first`. `ends` must not fall.
    """
    sums = np.zeros(ends[stop - 1] - first)
    squares = 0.0
    buffer = np.empty(_ROW_PIECE)
    for i in range(first, stop):
        for left in range(i + 1, ends[i], _ROW_PIECE):
            row = buffer[: min(_ROW_PIECE, ends[i] - left)]
            _fill_row(side, i, left, row)
            # Each value counts for both of its events.
            later_sums = sums[left - first :]
            row_sum = 0.0
            for c in range(len(row)):
                later_sums[c] += row[c]
                row_sum += row[c]
                squares += row[c] * row[c]
            sums[i - first] += row_sum
    return sums, squares


def strip_times(t: Floats, shuffle: Shuffle, numbers: Ints) -> Floats:
    """Permuted times as groups × events × STRIP_LANES in float32, with spare rows for the last strip."""
    firsts = range(0, len(numbers), STRIP_LANES)
    times = np.zeros((len(firsts), len(t) + STRIP_ROWS, STRIP_LANES), np.float32)
    for group, first in zip(times, firsts, strict=True):
        _fill_group(group, t, shuffle.chosen_orders(numbers[first : first + STRIP_LANES]))
    return times


@compiled
def _fill_group(group: Floats, t: Floats, orders: Ints) -> None:
    for i in range(len(t)):
        for lane in range(len(orders)):
            group[i, lane] = abs(t[orders[lane, i]])  # the kernel cannot take −0


@compiled
def lag_products(space: Side, times: Floats, first: int, stop: int) -> Floats:
    """Σ value(i, j) · |tᵢ − tⱼ| over i < j with first ≤ i < stop, for each permutation in `strip_times`.

    As |a − b| = a + b − 2·min(a, b), only the minima need a loop over pairs. Sums are float32 along one row
    of a tile, and float64 beyond. No lane sees another, and the tiles' columns do not move with `first`, so a
    permutation is rounded alike in any batch and any strips.
    """
    n = len(space.x)
    weighted_minima = np.zeros((len(times), STRIP_LANES))
    event_sums = np.zeros(n)
    tile = np.empty((_TILE_ROWS, _TILE_COLUMNS), np.float32)
    for left in range(first - first % _TILE_COLUMNS, n, _TILE_COLUMNS):
        width = min(_TILE_COLUMNS, n - left)
        for top in range(first, min(stop, left + width), _TILE_ROWS):
            height = min(_TILE_ROWS, stop - top)
            # 1. Fill a tile with values, and 0 where j ≤ i. Add each to the sums of its two events.
            tile[height:] = 0
            for r in range(height):
                i = top + r
                row = tile[r, :width]
                _fill_row(space, i, left, row)
                row[: max(i + 1 - left, 0)] = 0
                event_sums[i] += _add_to(event_sums[left : left + width], row)
            # 2. While the tile is in the cache, add value · min(tᵢ, tⱼ) for every permutation.
            for group in range(len(times)):
                group_times = times[group]
                group_minima = weighted_minima[group]
                for r in range(0, height, STRIP_ROWS):
                    add_weighted_minima(tile[r:], group_times, top + r, left, width, group_minima)
    # 3. Σ value · (tᵢ + tⱼ) is Σ tᵢ · (event i's sum of values).
    products = -2 * weighted_minima
    for group in range(len(times)):
        for i in range(first, n):
            for lane in range(STRIP_LANES):
                products[group, lane] += event_sums[i] * times[group, i, lane]
    return products.ravel()


@compiled_sum
def _add_to(sums: Floats, row: Floats) -> float:
    """Add the row to `sums`, and return its total."""
    total = 0.0
    for c in range(len(row)):
        sums[c] += row[c]
        total += row[c]
    return total


@compiled_sum
def reciprocal_products(space: Side, times: Floats, constant: float, first: int, stop: int) -> Floats:
    """Σ value(i, j) / (|tᵢ − tⱼ| + constant) over i < j with first ≤ i < stop, for each row of `times`."""
    n = len(space.x)
    products = np.zeros(len(times))
    buffer = np.empty(n)
    for i in range(first, stop):
        # One row of values serves every permutation.
        row = buffer[: n - i - 1]
        _fill_row(space, i, i + 1, row)
        for b in range(len(times)):
            t_i = times[b, i]
            later_times = times[b, i + 1 :]
            total = 0.0
            for c in range(len(row)):
                total += row[c] / (abs(later_times[c] - t_i) + constant)
            products[b] += total
    return products


@compiled
def reciprocal_moments(time: Side, orders: Ints, events: Ints, starts: Ints) -> Floats:
    """For each permutation, the sum and the sum of squares of the time values of the pairs within groups.

    Group g is events[starts[g]:starts[g + 1]].
    """
    t = time.x
    moments = np.zeros((len(orders), 2))
    for b in range(len(orders)):
        for group in range(len(starts) - 1):
            for i in range(starts[group], starts[group + 1]):
                for j in range(i + 1, starts[group + 1]):
                    lag = abs(t[orders[b, events[i]]] - t[orders[b, events[j]]])
                    value = 1 / (lag + time.constant) - time.mean
                    moments[b, 0] += value
                    moments[b, 1] += value * value
    return moments


@compiled
def lag_moments(time: Side, orders: Ints, groups: Ints) -> Floats:
    """As `reciprocal_moments`, for plain lags and in linear time. `groups` has each event's group, or −1."""
    t = time.x
    moments = np.zeros((len(orders), 2))
    so_far = np.empty((groups.max() + 1, 3))
    for b in range(len(orders)):
        so_far[:] = 0
        pairs = 0.0
        lags = 0.0
        squares = 0.0
        for rank, event in enumerate(by_time(orders[b])):
            group = groups[event]
            if group < 0:
                continue
            # 1. The lags back to the group's earlier events follow from their number, Σ t and Σ t².
            count, times, squared_times = so_far[group, 0], so_far[group, 1], so_far[group, 2]
            now = t[rank]
            pairs += count
            lags += count * now - times
            squares += now * (count * now - 2 * times) + squared_times
            # 2. The event joins them.
            so_far[group, 0] += 1
            so_far[group, 1] += now
            so_far[group, 2] += now * now
        # 3. Take the mean off each lag.
        moments[b, 0] = lags - pairs * time.mean
        moments[b, 1] = squares - time.mean * (2 * lags - pairs * time.mean)
    return moments


@compiled
def by_time(order: Ints) -> Ints:
    """The events by their permuted times. The study's times are sorted, so this is the inverse permutation."""
    events = np.empty(len(order), np.int32)
    for event in range(len(order)):
        events[np.uint32(order[event])] = event
    return events
