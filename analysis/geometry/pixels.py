"""Square pixels over the window, and how much of each a shape covers."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from analysis.arrays import Floats, Ints, compiled
from analysis.errors import ClosePairsError
from analysis.units import round_range, show_distance

MAX_SIDE = 400
"""Pixels along the window's longer side."""
_DEFAULT_SIDE = 20


def longer_side(window: shapely.Geometry) -> float:
    """Of the window's bounding box."""
    left, bottom, right, top = window.bounds
    return float(max(right - left, top - bottom))


@dataclass(frozen=True)
class Pixels:
    """A grid whose lines are whole multiples of `size_km`. Arrays on it are indexed [y, x]."""

    left: float
    bottom: float
    size_km: float
    columns: int
    rows: int

    @classmethod
    def over(cls, window: shapely.Geometry, size_km: float | None = None) -> "Pixels":
        default = round_range(longer_side(window) / _DEFAULT_SIDE)
        size = default if size_km is None else size_km
        if not longer_side(window) / MAX_SIDE <= size < math.inf:
            raise ClosePairsError(
                f"The window can be at most {MAX_SIDE} pixels across. Choose a finite pixel size, such as "
                f"{show_distance(default)}."
            )
        left, bottom, right, top = window.bounds
        left = math.floor(left / size) * size
        bottom = math.floor(bottom / size) * size
        return cls(left, bottom, size, math.ceil((right - left) / size), math.ceil((top - bottom) / size))

    @property
    def x_edges(self) -> Floats:
        return self.left + self.size_km * np.arange(self.columns + 1)

    @property
    def y_edges(self) -> Floats:
        return self.bottom + self.size_km * np.arange(self.rows + 1)

    def finer(self, times: int) -> "Pixels":
        return Pixels(self.left, self.bottom, self.size_km / times, self.columns * times, self.rows * times)

    def in_pixels(self, xy: Floats) -> Floats:
        """Points measured from the grid's corner, with a pixel's side as the unit."""
        return (xy - (self.left, self.bottom)) / self.size_km

    def count(self, xy: Floats) -> Ints:
        """The events in each pixel."""
        column, row = ((xy - (self.left, self.bottom)) // self.size_km).astype(np.int64).T
        pixel = row.clip(0, self.rows - 1) * self.columns + column.clip(0, self.columns - 1)
        return np.bincount(pixel, minlength=self.rows * self.columns).reshape(self.rows, self.columns)

    def cover(self, shapes: NDArray[Any], weights: Floats) -> Floats:
        """For each pixel, Σ weight × the exact area that a shape has in it."""
        # 1. Take the shapes apart. That takes two steps, because a collection may hold multipolygons.
        # A copy, because Shapely 2.1 refuses a read-only array here.
        parts, shape_of_part = shapely.get_parts(shapes.copy(), return_index=True)
        polygons, part_of_polygon = shapely.get_parts(parts, return_index=True)
        rings, polygon_of_ring = shapely.get_rings(shapely.orient_polygons(polygons), return_index=True)
        corners, ring_of_corner = shapely.get_coordinates(rings, return_index=True)
        # 2. Edge e joins corners e and e + 1, and has its shape's weight. From one ring to the next it has none.
        ring_weights = weights[shape_of_part[part_of_polygon[polygon_of_ring]]]
        is_edge = ring_of_corner[:-1] == ring_of_corner[1:]
        edge_weights = np.where(is_edge, ring_weights[ring_of_corner[:-1]], 0.0)
        return _cover(self.in_pixels(corners), edge_weights, self.rows, self.columns) * self.size_km**2

    def window_area(self, window: shapely.Geometry) -> Floats:
        """The window's area in each pixel, and exactly 0 outside."""
        area = self.cover(np.array([window]), np.ones(1))
        return np.where(area > 1e-9 * self.size_km**2, area, 0.0)


@compiled
def _cover(corners: Floats, weights: Floats, rows: int, columns: int) -> Floats:
    """Each piece of an edge adds the signed area between itself and the right end of its row of pixels.

    Outer rings run anticlockwise. So an edge that goes down has the shape on its right and adds that area, and one
    that goes up takes it away again.
    """
    changes = np.zeros((rows, columns + 1))  # a pixel's area less that of its left neighbour
    for edge in range(len(weights)):
        x0, y0 = corners[edge]
        x1, y1 = corners[edge + 1]
        if weights[edge] == 0 or y0 == y1:
            continue
        signed_weight = weights[edge] * math.copysign(1.0, y0 - y1)
        low = min(y0, y1)
        high = max(y0, y1)
        for row in range(max(int(low), 0), min(int(high) + 1, rows)):
            # 1. The piece of the edge within this row.
            y_below = max(low, row)
            y_above = min(high, row + 1)
            x_below = x0 + (y_below - y0) / (y1 - y0) * (x1 - x0)
            x_above = x0 + (y_above - y0) / (y1 - y0) * (x1 - x0)
            left = min(max(min(x_below, x_above), 0), columns)
            right = min(max(x_below, x_above, 0), columns)
            for column in range(min(int(left), columns - 1), min(int(right), columns - 1) + 1):
                # 2. The piece of that within this pixel, and its weighted height.
                begin = max(left, column)
                end = min(right, column + 1)
                share = (end - begin) / (right - left) if right > left else 1
                height = signed_weight * (y_above - y_below) * share
                # 3. This pixel gains the trapezium to the right of the piece, and later ones its whole height.
                middle = (begin + end) / 2 - column
                changes[row, column] += height * (1 - middle)
                changes[row, column + 1] += height * middle
    # 4. Add the changes up along each row.
    covered = np.empty((rows, columns))
    for row in range(rows):
        total = 0.0
        for column in range(columns):
            total += changes[row, column]
            covered[row, column] = total
    return covered
