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
    """Of the rates."""


def has_regions(study: Study) -> bool:
    return len(study.regions) > 1


def outline_is_private(study: Study) -> bool:
    """A lone region may be the events' convex hull, whose corners are events."""
    return study.aggregate_only and not has_regions(study)


def coarse_km(study: Study) -> float:
    """The side of a cell that is safe to show."""
    left, bottom, right, top = study.window.bounds
    return round_range(math.sqrt((right - left) * (top - bottom)) / CELLS_ACROSS)


def count_by_area(study: Study) -> Areas:
    return _count_by_cell(study) if outline_is_private(study) else _count_by_region(study)


def _count_by_region(study: Study) -> Areas:
    regions = study.regions
    counts = shown_counts(study, np.bincount(study.region, minlength=len(regions)))
    if regions.population is None:
        exposure = regions.area_km2
        unit = "Events per km²"
    else:
        exposure = regions.population / 1000
        unit = "Events per 1,000 inhabitants"
    rates = counts / np.where(exposure > 0, exposure, np.nan)
    return Areas(regions.shapes, regions.names, counts, rates, unit)


def _count_by_cell(study: Study) -> Areas:
    """Squares at round coordinates, so that their edges say nothing about the outermost events."""
    side = coarse_km(study)
    left, bottom, right, top = np.floor(np.array(study.window.bounds) / side)
    x_edges = np.arange(left, right + 2) * side
    y_edges = np.arange(bottom, top + 2) * side
    event_x, event_y = study.xy.T
    by_cell, _, _ = np.histogram2d(event_x, event_y, bins=[x_edges, y_edges])
    counts = shown_counts(study, by_cell.ravel())

    x, y = np.meshgrid(x_edges[:-1], y_edges[:-1], indexing="ij")
    squares = shapely.box(x, y, x + side, y + side).ravel()
    name = f"{show_distance(side)} square"
    return Areas(squares, (name,) * len(counts), counts, rates=counts, unit=f"Events per {name}")
