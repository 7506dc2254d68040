"""The events that a fit expects in each pixel, over the whole period."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from analysis.arrays import Floats, Ints, compiled
from analysis.geometry.pixels import Pixels
from analysis.model.fit import Fit

_FINE_SIDE = 800
_SAMPLES = 500_000
"""About the number of points in all events' spirals together."""
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


class Expected(NamedTuple):
    endemic: Floats
    triggered: Floats

    @property
    def total(self) -> Floats:
        return self.endemic + self.triggered


def expected_events(fit: Fit, pixels: Pixels) -> Expected:
    return Expected(_endemic(fit, pixels), _triggered(fit, pixels))


def _endemic(fit: Fit, pixels: Pixels) -> Floats:
    """Exact: each region's events are spread evenly over it."""
    shapes = fit.study.regions.shapes
    by_region = fit.model.types * fit.model.endemic.by_region(fit.parameters.beta)
    areas = shapely.area(shapes)
    per_km2 = np.divide(by_region, areas, out=np.zeros(len(areas)), where=areas > 0)
    by_pixel = pixels.cover(shapes, per_km2)
    by_pixel[by_pixel < 1e-12 * by_region.sum()] = 0  # what rounding leaves outside the window
    return by_pixel


def _triggered(fit: Fit, pixels: Pixels) -> Floats:
    """Each event's exact number of offspring is shared out among the pixels by a spiral of points that follows
    the kernel, weighted by how much of the window lies at each point.
    """
    study = fit.study
    epidemic = fit.model.epidemic
    if epidemic is None:
        return np.zeros((pixels.rows, pixels.columns))

    # 1. A spiral for each distinct δ. Its radii are the kernel's quantiles, so its points have equal shares.
    points = min(max(_SAMPLES // study.n, 16), 4096)
    shares = (np.arange(points) + 0.5) / points
    limits, spiral_of_event = np.unique(epidemic.radii_km, return_inverse=True)
    radii_km = epidemic.space.quantile(fit.parameters.space, shares, limits[:, None])
    # 2. Share the offspring out on a finer grid, which follows the window's border closely.
    times = max(_FINE_SIDE // max(pixels.rows, pixels.columns), 1)
    fine = pixels.finer(times)
    area = fine.window_area(study.window)
    shared = _share_out(
        fine.in_pixels(study.xy), radii_km / fine.size_km, spiral_of_event, fit.offspring, area
    )
    # 3. Add up the fine pixels within each pixel.
    return shared.reshape(pixels.rows, times, pixels.columns, times).sum(axis=(1, 3))


@compiled
def _share_out(centres: Floats, radii: Floats, spiral_of: Ints, offspring: Floats, area: Floats) -> Floats:
    """Lengths are in pixels. `radii` is spirals × points, and `area` is the window's in each pixel."""
    rows, columns = area.shape
    _, points = radii.shape
    angles = np.arange(points) * _GOLDEN_ANGLE
    cosines = np.cos(angles)
    sines = np.sin(angles)
    shared = np.zeros((rows, columns))
    hit_rows = np.empty(points, np.int64)
    hit_columns = np.empty(points, np.int64)
    for event in range(len(centres)):
        # 1. Each event turns the spiral, so that the errors of neighbours cancel.
        centre_x = centres[event, 0]
        centre_y = centres[event, 1]
        cosine = math.cos(event)
        sine = math.sin(event)
        # 2. Find the pixel under each point, and add up the window's area in those pixels.
        hits = 0
        total_area = 0.0
        for point in range(points):
            radius = radii[spiral_of[event], point]
            x = centre_x + radius * (cosines[point] * cosine - sines[point] * sine)
            y = centre_y + radius * (sines[point] * cosine + cosines[point] * sine)
            if 0 <= x < columns and 0 <= y < rows:
                hit_rows[hits] = int(y)
                hit_columns[hits] = int(x)
                total_area += area[int(y), int(x)]
                hits += 1
        # 3. Share the offspring in proportion to it. If no point is in the window, they stay with the event.
        if total_area == 0:
            shared[min(int(centre_y), rows - 1), min(int(centre_x), columns - 1)] += offspring[event]
            continue
        for hit in range(hits):
            row = hit_rows[hit]
            column = hit_columns[hit]
            shared[row, column] += offspring[event] / total_area * area[row, column]
    return shared
