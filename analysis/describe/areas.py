"""Counts by region, or by coarse cell: all that a map shows in aggregate-only mode."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from analysis.arrays import Floats
from analysis.privacy.gate import release
from analysis.privacy.limits import disclosure_of
from analysis.privacy.people import hidden_cells, shown_counts
from analysis.results import aggregate
from analysis.study.study import Study
from analysis.units import show_distance


@aggregate("counts by region or coarse square, without the small ones")
@dataclass(frozen=True, eq=False)
class Areas:
    shapes: NDArray[np.object_]
    names: tuple[str, ...]
    counts: Floats
    """NaN where hidden."""
    rates: Floats
    unit: str
    """Of the rates."""
    hidden: str
    """What a hidden count is, or nothing if none is."""


def has_regions(study: Study) -> bool:
    return len(study.regions) > 1


def outline_is_private(study: Study) -> bool:
    """A lone region may be the events' convex hull, whose corners are events."""
    return study.aggregate_only and not has_regions(study)


def count_by_area(study: Study) -> Areas:
    return release(study, _count_by_cell(study) if outline_is_private(study) else _count_by_region(study))


def _count_by_region(study: Study) -> Areas:
    regions = study.regions
    counts = shown_counts(study, lambda events: events.region, len(regions))
    if regions.population is None:
        exposure = regions.area_km2
        unit = "Events per km²"
    else:
        exposure = regions.population / 1000
        unit = "Events per 1,000 inhabitants"
    rates = counts / np.where(exposure > 0, exposure, np.nan)
    return Areas(regions.shapes, regions.names, counts, rates, unit, hidden_cells(study))


def _count_by_cell(study: Study) -> Areas:
    squares = disclosure_of(study).squares
    side = squares.side_km
    counts = shown_counts(study, lambda events: squares.holding(events.xy), squares.rows * squares.columns)
    y, x = np.mgrid[squares.bottom : squares.top, squares.left : squares.right] * side
    shapes = shapely.box(x, y, x + side, y + side).ravel()
    name = f"{show_distance(side)} square"
    return Areas(shapes, (name,) * len(counts), counts, counts, f"Events per {name}", hidden_cells(study))
