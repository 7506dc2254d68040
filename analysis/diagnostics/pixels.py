"""Square pixels over the window, and the events that a fit expects in each."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from numpy.typing import NDArray

from analysis.arrays import Floats, Ints, compiled
from analysis.errors import ClosePairsError
from analysis.units import round_range, show_distance

if TYPE_CHECKING:
    from analysis.model.fit import Fit

MAX_SIDE = 400
"""Pixels along the window's longer side."""
_DEFAULT_SIDE = 20
_FINE_SIDE = 800
_SAMPLES = 500_000
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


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
        left, bottom, right, top = window.bounds
        side = max(right - left, top - bottom)
        size = round_range(side / _DEFAULT_SIDE) if size_km is None else size_km
        if not side / MAX_SIDE <= size < math.inf:
            raise ClosePairsError(
                f"The window can be at most {MAX_SIDE} pixels across. Choose a finite pixel size, such as "
                f"{show_distance(round_range(side / _DEFAULT_SIDE))}."
            )
        left, bottom = math.floor(left / size) * size, math.floor(bottom / size) * size
        return cls(left, bottom, size, math.ceil((right - left) / size), math.ceil((top - bottom) / size))

    @property
    def x_edges(self) -> Floats:
        return self.left + self.size_km * np.arange(self.columns + 1)

    @property
    def y_edges(self) -> Floats:
        return self.bottom + self.size_km * np.arange(self.rows + 1)

    def finer(self, times: int) -> "Pixels":
        return Pixels(self.left, self.bottom, self.size_km / times, self.columns * times, self.rows * times)

    def count(self, xy: Floats) -> Ints:
        """The events in each pixel."""
        column, row = ((xy - (self.left, self.bottom)) // self.size_km).astype(np.int64).T
        at = row.clip(0, self.rows - 1) * self.columns + column.clip(0, self.columns - 1)
        return np.bincount(at, minlength=self.rows * self.columns).reshape(self.rows, self.columns)

    def cover(self, shapes: NDArray[Any], weights: Floats) -> Floats:
        """For each pixel, Σ weight × the exact area that a shape has in it."""
        parts, owner = shapely.get_parts(shapes, return_index=True)
        parts, nested = shapely.get_parts(parts, return_index=True)  # a collection may hold multipolygons
        rings, part = shapely.get_rings(shapely.orient_polygons(parts), return_index=True)
        corners, ring = shapely.get_coordinates(rings, return_index=True)
        corners = (corners - (self.left, self.bottom)) / self.size_km
        edge_weights = np.where(ring[:-1] == ring[1:], weights[owner[nested[part[ring[:-1]]]]], 0.0)
        return _cover(corners, edge_weights, self.rows, self.columns) * self.size_km**2

    def window_area(self, window: shapely.Geometry) -> Floats:
        """The window's area in each pixel, and exactly 0 outside."""
        area = self.cover(np.array([window]), np.ones(1))
        return np.where(area > 1e-9 * self.size_km**2, area, 0.0)


def expected_events(fit: "Fit", pixels: Pixels) -> tuple[Floats, Floats]:
    """The endemic and the triggered events that the fit expects in each pixel, over the whole period.

    The endemic part is exact. Each event's exact number of offspring is shared out among the pixels by a
    spiral of points that follows the kernel, weighted by how much of the window lies at each point.
    """
    study, part = fit.study, fit.model.epidemic
    shapes, by_region = (
        study.regions.shapes,
        fit.model.types * fit.model.endemic.by_region(fit.parameters.beta),
    )
    areas = shapely.area(shapes)
    endemic = pixels.cover(shapes, np.divide(by_region, areas, out=np.zeros(len(areas)), where=areas > 0))
    endemic[endemic < 1e-12 * by_region.sum()] = 0
    if part is None:
        return endemic, np.zeros_like(endemic)

    times = max(_FINE_SIDE // max(pixels.rows, pixels.columns), 1)
    fine = pixels.finer(times)
    points = min(max(_SAMPLES // study.n, 16), 4096)
    limits, limit_of = np.unique(part.radii_km, return_inverse=True)
    radii = part.space.quantile(fit.parameters.space, (np.arange(points) + 0.5) / points, limits[:, None])
    centres = (study.xy - (fine.left, fine.bottom)) / fine.size_km
    shared = _share_out(
        centres, radii / fine.size_km, limit_of, fit.offspring, fine.window_area(study.window)
    )
    return endemic, shared.reshape(pixels.rows, times, pixels.columns, times).sum(axis=(1, 3))


@compiled
def _cover(corners: Floats, weights: Floats, rows: int, columns: int) -> Floats:
    """Each piece of an edge adds the signed area between itself and the right end of its row of pixels."""
    changes = np.zeros((rows, columns + 1))
    for e in range(len(weights)):
        (x0, y0), (x1, y1) = corners[e], corners[e + 1]
        if weights[e] == 0 or y0 == y1:
            continue
        low, high, weight = min(y0, y1), max(y0, y1), weights[e] * math.copysign(1.0, y0 - y1)
        for row in range(max(int(low), 0), min(int(high) + 1, rows)):
            below, above = max(low, row), min(high, row + 1)
            a, b = x0 + (below - y0) / (y1 - y0) * (x1 - x0), x0 + (above - y0) / (y1 - y0) * (x1 - x0)
            left, right = min(max(min(a, b), 0), columns), min(max(a, b, 0), columns)
            for column in range(min(int(left), columns - 1), min(int(right), columns - 1) + 1):
                begin, end = max(left, column), min(right, column + 1)
                height = weight * (above - below) * ((end - begin) / (right - left) if right > left else 1)
                beyond = (begin + end) / 2 - column
                changes[row, column] += height * (1 - beyond)
                changes[row, column + 1] += height * beyond
    covered = np.empty((rows, columns))
    for row in range(rows):
        total = 0.0
        for column in range(columns):
            total += changes[row, column]
            covered[row, column] = total
    return covered


@compiled
def _share_out(centres: Floats, radii: Floats, radii_of: Ints, offspring: Floats, area: Floats) -> Floats:
    (rows, columns), points = area.shape, radii.shape[1]
    angles = np.arange(points) * _GOLDEN_ANGLE
    cosines, sines = np.cos(angles), np.sin(angles)
    shared, hit = np.zeros((rows, columns)), np.empty((points, 2), np.int64)
    for i in range(len(centres)):
        # Each event turns the spiral, so that the errors of neighbours cancel.
        cosine, sine, total, count = math.cos(i), math.sin(i), 0.0, 0
        for k in range(points):
            x = centres[i, 0] + radii[radii_of[i], k] * (cosines[k] * cosine - sines[k] * sine)
            y = centres[i, 1] + radii[radii_of[i], k] * (sines[k] * cosine + cosines[k] * sine)
            if 0 <= x < columns and 0 <= y < rows:
                hit[count, 0], hit[count, 1] = int(y), int(x)
                total += area[int(y), int(x)]
                count += 1
        if total == 0:
            shared[min(int(centres[i, 1]), rows - 1), min(int(centres[i, 0]), columns - 1)] += offspring[i]
            continue
        for k in range(count):
            shared[hit[k, 0], hit[k, 1]] += offspring[i] / total * area[hit[k, 0], hit[k, 1]]
    return shared
