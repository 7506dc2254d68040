"""Where the events lie on a map: one by one, as counts by pixel, or within a selection."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from analysis.arrays import Bools, Floats, Ints
from analysis.compute.cache import remember
from analysis.compute.run import Run
from analysis.geometry.projection import transform
from analysis.privacy.gate import Export, allows, require_allowed
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study

WEB_MERCATOR = "EPSG:3857"
EARTH_RADIUS_M = 6378137
PLACES = Export("places")
MAX_POINTS = 30_000
"""More events are counted by pixel."""
_PIXELS_ACROSS = 450


class Bounds(NamedTuple):
    """In map coordinates."""

    left: float
    bottom: float
    right: float
    top: float


class Density(NamedTuple):
    counts: Ints
    """Events per pixel, from the bottom row up."""
    bounds: Bounds


def project(study: Study, xy: Floats) -> Floats:
    """Map coordinates in metres: Web Mercator, as tiles need, or the study's own plane if it has no place."""
    metres = np.asarray(xy, float) * 1000
    if not study.crs or not len(metres):
        return metres
    return transform(metres, study.crs, WEB_MERCATOR)


def ground_scale(study: Study) -> float:
    """Metres on the ground for each metre of map coordinates, at the window's centre."""
    if not study.crs:
        return 1.0
    ((_, north),) = project(study, shapely.get_coordinates(study.window.centroid))
    return round(1 / math.cosh(north / EARTH_RADIUS_M), 3)


def shows_places(study: Study) -> bool:
    return allows(study, PLACES)


def map_positions(study: Study) -> Floats:
    """Each event's map coordinates."""
    require_allowed(study, PLACES, "Places on a map")
    return remember(("projected", study.fingerprint, study.crs), lambda: project(study, study.xy))


def needs_density(study: Study) -> bool:
    return study.n > MAX_POINTS and shows_places(study)


def count_by_pixel(study: Study, bounds: Bounds | None = None) -> Density:
    """Within `bounds`, or else around all the events."""
    xy = map_positions(study)
    bounds = bounds or Bounds(*xy.min(axis=0) - 1, *xy.max(axis=0) + 1)
    corner = np.array([bounds.left, bounds.bottom])
    sides = np.array([bounds.right, bounds.top]) - corner
    columns, rows = np.maximum(np.round(_PIXELS_ACROSS * sides / sides.max()), 2).astype(int)
    # Several times quicker than numpy.histogram2d, which searches for each event's bin.
    x, y = ((xy - corner) / sides).T
    inside = (x >= 0) & (x < 1) & (y >= 0) & (y < 1)
    pixel = (y[inside] * rows).astype(int) * columns + (x[inside] * columns).astype(int)
    return Density(np.bincount(pixel, minlength=rows * columns).reshape(rows, columns), bounds)


@reads()
def event_density(study: Study, settings: Settings, run: Run, bounds: Bounds | None) -> Density:
    return count_by_pixel(study, bounds)


def events_within(study: Study, area: shapely.Geometry) -> Bools:
    """Which events lie in an area that is given in map coordinates."""
    shapely.prepare(area)
    return shapely.intersects_xy(area, *map_positions(study).T)
