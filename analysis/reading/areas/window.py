"""The window where none is given, and which events a window holds."""

import copy

import numpy as np
import shapely

from analysis.arrays import Bools, Floats, Ints, Shapes

ON_EDGE_KM = 1e-9


def widened_hull(xy: Floats) -> shapely.Geometry:
    """The events' convex hull, widened by 1% of their extent, or by 50 m if they are all at one place."""
    # One line through the points is quicker to make than a point for each, and has the same hull.
    hull = shapely.convex_hull(shapely.linestrings(np.vstack([xy, xy[:1]])))
    extent = float(np.ptp(xy, axis=0).max())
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
