"""Counts by region, or by coarse cell: all that a map shows in aggregate-only mode."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from analysis.arrays import Floats
from analysis.privacy import shown_counts
from analysis.study.study import Study
from analysis.units import round_range, show_distance

CELLS_ACROSS = 7


@dataclass(frozen=True, eq=False)
class Areas:
    shapes: NDArray[np.object_]
    names: tuple[str, ...]
    counts: Floats
    """NaN where hidden."""
    rates: Floats
    unit: str


def has_regions(study: Study) -> bool:
    """A lone region may be the events' convex hull, whose corners are events."""
    return len(study.regions) > 1


def coarse_km(study: Study) -> float:
    """The side of a cell that is safe to show."""
    left, bottom, right, top = study.window.bounds
    return round_range(math.sqrt((right - left) * (top - bottom)) / CELLS_ACROSS)


def count_by_area(study: Study) -> Areas:
    if study.aggregate_only and not has_regions(study):
        return _cells(study)
    regions = study.regions
    counts = shown_counts(study, np.bincount(study.region, minlength=len(regions)))
    per, unit = regions.area_km2, "Events per km²"
    if regions.population is not None:
        per, unit = regions.population / 1000, "Events per 1,000 inhabitants"
    return Areas(regions.shapes, regions.names, counts, counts / np.where(per > 0, per, np.nan), unit)


def _cells(study: Study) -> Areas:
    """Squares at round coordinates, so that their edges say nothing about the outermost events."""
    side = coarse_km(study)
    left, bottom, right, top = np.floor(np.array(study.window.bounds) / side)
    xs, ys = np.arange(left, right + 2) * side, np.arange(bottom, top + 2) * side
    counts = shown_counts(study, np.histogram2d(study.xy[:, 0], study.xy[:, 1], bins=[xs, ys])[0].ravel())
    x, y = (corner.ravel() for corner in np.meshgrid(xs[:-1], ys[:-1], indexing="ij"))
    names = (f"{show_distance(side)} square",) * len(counts)
    return Areas(shapely.box(x, y, x + side, y + side), names, counts, counts, f"Events per {names[0]}")
