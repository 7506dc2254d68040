"""Shapes as the coordinates that Bokeh draws, thinned to what a screen can show."""

from functools import partial
from typing import Any

import numpy as np
import shapely

from analysis.describe.positions import project
from analysis.geometry.pixels import longer_side
from analysis.study.study import Study
from dashboard.charts.glyphs import Columns


def polygon_columns(study: Study, shapes: Any) -> Columns:
    """Of shapes in the study's plane."""
    detail_km = longer_side(study.window) / 3000
    on_map = shapely.transform(shapely.simplify(shapes, detail_km), partial(project, study))
    return nested_columns(on_map, decimals=0 if detail_km > 0.002 else 2)


def nested_columns(shapes: Any, decimals: int = 0) -> Columns:
    """For each shape in map coordinates: its polygons, their rings, and their corners.

    They are lists, because each array would be a websocket frame of its own.
    """
    polygons, shape_of_polygon = shapely.get_parts(shapes, return_index=True)
    rings, polygon_of_ring = shapely.get_rings(polygons, return_index=True)
    corners, ring_of_corner = shapely.get_coordinates(rings, return_index=True)
    ring_starts = np.flatnonzero(np.diff(ring_of_corner)) + 1

    def nested(values: Any) -> list[Any]:
        by_polygon: list[list[Any]] = [[] for _ in polygons]
        for polygon, ring in zip(polygon_of_ring, np.split(values, ring_starts), strict=True):
            by_polygon[polygon].append(ring.tolist())
        by_shape: list[list[Any]] = [[] for _ in shapes]
        for shape, own_rings in zip(shape_of_polygon, by_polygon, strict=True):
            if own_rings:
                by_shape[shape].append(own_rings)
        return by_shape

    x, y = corners.round(decimals).T
    return {"xs": nested(x), "ys": nested(y)}


def border_columns(window: shapely.Geometry | None) -> Columns:
    """A window's rings as one line with gaps, in metres."""
    if window is None:
        return {"x": [], "y": []}
    rings = shapely.get_rings(shapely.get_parts(window.simplify(longer_side(window) / 600)))
    corners, ring_of_corner = shapely.get_coordinates(rings, return_index=True)
    ring_starts = np.flatnonzero(np.diff(ring_of_corner)) + 1
    x, y = np.insert(corners * 1000, ring_starts, np.nan, axis=0).T.copy()
    return {"x": x, "y": y}
