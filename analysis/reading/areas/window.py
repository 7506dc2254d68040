"""The window and its parts: the events that lie in it, and each region's share of it and of its people."""

import copy

import numpy as np
import pandas as pd
import shapely

from analysis.arrays import Bools, Floats, Ints, Shapes
from analysis.errors import ClosePairsError, Detail, FileError, cleared
from analysis.files.cells import as_text
from analysis.geometry.boundary import ON_EDGE_KM
from analysis.reading.areas.polygons import areas_only, notice_of
from analysis.reading.areas.population import Population
from analysis.reading.areas.regions import RegionLayer, as_known
from analysis.reading.tables.table import first_cell
from analysis.study.study import Regions
from analysis.wording import count, listing


def widened_hull(xy: Floats) -> shapely.Geometry:
    """The events' convex hull, widened by 1% of their extent, or by 50 m if they are all at one place."""
    # One line through the points is quicker to make than a point for each, and has the same hull.
    hull = shapely.convex_hull(shapely.linestrings(np.vstack([xy, xy[:1]])))
    west, south, east, north = hull.bounds
    extent = max(east - west, north - south)
    return hull.buffer(0.01 * extent or 0.05, cap_style="square", join_style="mitre", mitre_limit=2)


def holds(window: shapely.Geometry, xy: Floats) -> Bools:
    """Which points are in the window. Its edge counts, with room for rounding."""
    window = copy.copy(window)  # A prepared geometry is not safe to share between threads.
    shapely.prepare(window)
    inside = shapely.intersects_xy(window, xy[:, 0], xy[:, 1])
    doubtful = ~inside & np.isfinite(xy).all(axis=1)
    inside[doubtful] = shapely.dwithin(window, shapely.points(xy[doubtful]), ON_EDGE_KM)
    return inside


def locate(shapes: Shapes, xy: Floats) -> Ints:
    """The first shape that holds each point, or −1."""
    nowhere = len(shapes)
    found = np.full(len(xy), nowhere)
    points = shapely.points(xy)
    shape, point = shapely.STRtree(points).query(shapes, predicate="intersects")
    np.minimum.at(found, point, shape)
    # Rounding can leave a point on a border just outside every shape.
    rest = np.flatnonzero(found == nowhere)
    point, shape = shapely.STRtree(shapes).query(points[rest], predicate="dwithin", distance=ON_EDGE_KM)
    np.minimum.at(found, rest[point], shape)
    return np.where(found < nowhere, found, -1)


def assign_regions(layer: RegionLayer, window: shapely.Geometry, given: pd.Series | None, xy: Floats) -> Ints:
    """Each event's region: the one that the file names, or else the one that it lies in. −1 if there is none."""
    given = None if given is None else as_known(as_text(given), layer.ids)
    region = np.full(len(xy), -1) if given is None else layer.ids.get_indexer(given)
    if given is not None and (unknown := given[region < 0].dropna()).size:
        raise FileError(
            f"'{given.name}' is no region's id in {count(len(unknown), 'row')}",
            "Correct the ids, or remove region to find regions by location.",
            example=first_cell(unknown),
        )
    shapes = layer.shapes
    if (region < 0).any():  # An event on the window's edge belongs to the region on its inner side.
        shapes = shapes.copy()
        shapes[shapely.touches(shapes, window)] = None
    region[region < 0] = locate(shapes, xy[region < 0])
    return region


def cut_regions(
    layer: RegionLayer, window: shapely.Geometry, grid: Population | None, region: Ints
) -> tuple[Regions, Ints, list[str]]:
    """The regions that reach into the window or hold an event, each event's position among them, and notices."""
    shapes = areas_only(shapely.intersection(layer.shapes, window))
    area_inside = shapely.area(shapes)
    keep = (area_inside > 1e-9 * shapely.area(layer.shapes)) | np.isin(np.arange(len(shapes)), region)
    area = layer.measures.get("area", area_inside)
    if (empty := keep & (area == 0)).any():
        raise ClosePairsError(
            "Events name regions outside the window",
            Detail(f": {listing(layer.ids[empty], 5)}"),
            ". Check their ids.",
        )
    people = _people(layer, shapes, area, grid)
    density = layer.measures.get("density")
    if density is None:
        density = np.ones(len(shapes)) if people is None else people / np.where(keep, area, 1)
    regions = Regions(
        ids=tuple(layer.ids[keep]),
        names=tuple(name for name, kept in zip(layer.names, keep, strict=True) if kept),
        shapes=shapes[keep],
        area_km2=area[keep],
        density=density[keep],
        population=None if people is None else people[keep],
        covariates=layer.covariates[keep].reset_index(drop=True),
    )
    new_position = np.cumsum(keep) - 1
    notes = notice_of(~keep, "region", "Left out for lying outside the window")
    return regions, new_position[region], [*notes, *_notice_coverage(area_inside.sum() / window.area)]


def _notice_coverage(share: float) -> list[str]:
    if share > 1.01:
        return [
            cleared("The regions overlap, so the model counts some places twice. Give regions that do not.")
        ]
    if share < 0.99:
        return [
            cleared(f"No region covers {1 - share:.0%} of the window, so the model expects no events there.")
        ]
    return []


def _people(layer: RegionLayer, shapes: Shapes, area: Floats, grid: Population | None) -> Floats | None:
    """Each region's population: as given, or from its density, or summed from the grid. None if unknown."""
    if "population" in layer.measures:
        return layer.measures["population"]
    if "density" in layer.measures:
        return layer.measures["density"] * area
    if grid is None:
        return None
    region = locate(shapes, grid.centres)
    found = region >= 0
    return np.bincount(region[found], weights=grid.people[found], minlength=len(shapes)).astype(float)


def whole_window(window: shapely.Geometry, grid: Population | None) -> Regions:
    """The window as the one region of a study that names none."""
    area = np.array([window.area])
    people = None if grid is None else np.array([grid.people[holds(window, grid.centres)].sum()])
    density = np.ones(1) if people is None else people / area
    return Regions(
        ids=("all",),
        names=("Whole window",),
        shapes=np.array([window]),
        area_km2=area,
        density=density,
        population=people,
        covariates=pd.DataFrame(index=range(1)),
    )
