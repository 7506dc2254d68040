"""Where the events lie on a map: one by one, as counts by pixel, or within a selection."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from analysis.arrays import Bools, Floats, Ints
from analysis.compute.cache import remember
from analysis.compute.run import Run
from analysis.describe.areas import outline_is_private
from analysis.geometry.projection import DEGREES, transform
from analysis.privacy.gate import Export, allows, require_allowed
from analysis.privacy.limits import disclosure_of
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
    left: float
    bottom: float
    right: float
    top: float

    @property
    def middle(self) -> tuple[float, float]:
        return (self.left + self.right) / 2, (self.bottom + self.top) / 2

    @property
    def longer_side(self) -> float:
        return max(self.right - self.left, self.top - self.bottom)

    def squared(self, side: float) -> "Bounds":
        """The square with this side and the same middle."""
        x, y = self.middle
        return Bounds(x - side / 2, y - side / 2, x + side / 2, y + side / 2)

    def grid(self, across: int) -> Floats:
        """Evenly spaced points, from edge to edge."""
        x, y = np.meshgrid(
            np.linspace(self.left, self.right, across), np.linspace(self.bottom, self.top, across)
        )
        return np.column_stack([x.ravel(), y.ravel()])


class Density(NamedTuple):
    counts: Ints
    """Events per pixel, from the bottom row up."""
    bounds: Bounds
    """In map coordinates."""


def shown_limits(study: Study) -> Bounds:
    """The box of the window in km, or that of the coarse squares if the window may not be shown."""
    if not outline_is_private(study):
        return Bounds(*study.window.bounds)
    side, *box = disclosure_of(study).squares
    return Bounds(*(side * edge for edge in box))


def on_own_plane(study: Study) -> bool:
    """Whether maps keep the study's plane, and so can have no tiles.

    Web Mercator would tear or bloat a study that spans continents, crosses the date line or nears a pole. The
    azimuthal plane in which such a study is read does neither.
    """
    if not study.crs:
        return True
    if "+proj=aeqd" not in study.crs:
        return False
    degrees = transform(shown_limits(study).grid(5) * 1000, study.crs, DEGREES)
    longitude, latitude = degrees.T
    return bool(not np.isfinite(degrees).all() or np.ptp(longitude) > 90 or np.abs(latitude).max() > 80)


def project(study: Study, xy: Floats) -> Floats:
    """Map coordinates in metres: Web Mercator, as tiles need, or else the study's own plane."""
    metres = np.asarray(xy, float) * 1000
    if not study.crs or on_own_plane(study) or not len(metres):
        return metres
    return transform(metres, study.crs, WEB_MERCATOR)


def project_box(study: Study, limits: Bounds) -> Bounds:
    """The box in map coordinates around one in km."""
    points = project(study, limits.grid(5))
    return Bounds(*points.min(axis=0), *points.max(axis=0))


def ground_scale(study: Study) -> float:
    """Metres on the ground for each metre of map coordinates, in the middle of the map."""
    if on_own_plane(study):
        return 1.0
    ((_, north),) = project(study, np.array([shown_limits(study).middle]))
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
