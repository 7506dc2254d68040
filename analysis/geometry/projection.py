"""The one plane, in km, into which every layer is brought. Degrees are never treated as a plane."""

import json
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
import pyproj
import shapely

from analysis.arrays import Bools, Floats, Shapes
from analysis.errors import FileError, cleared
from analysis.geometry.interpolation import interpolated
from analysis.wording import shorten

DEGREES = "EPSG:4326"
ANY_UTM_ZONES = (pyproj.CRS("EPSG:32631"), pyproj.CRS("EPSG:32731"))
"""A northern and a southern one. All zones have one shape, so any will do to measure across a seam."""

MAX_DISTORTION = 0.01
_MANY_POINTS = 50_000
_WITHIN_KM = 1e-10
"""Many points may be projected with this error, a tenth of a micrometre."""
_LONGEST_DEFINITION = 20_000
"""Characters. A long WKT has about 4,000."""
_NAMES_A_FILE = re.compile(r'(grids|file|init|model)(\s*=|":)\s*\S*[/\\]|PARAMETERFILE', re.I)
_EARTH = pyproj.Geod(ellps="WGS84")
_NETWORK_SETTING = threading.Lock()


@dataclass(frozen=True)
class Plane:
    """How coordinates become km in the plane of a study."""

    source: pyproj.CRS | None
    """The system of the events' coordinates. None for a plane with no place on Earth."""
    target: pyproj.CRS | None
    """The projected system in which distances are measured."""
    km_per_unit: float
    """The length of one unit of `target`, or else of the events' own unit."""
    is_too_wide: bool = False
    """Whether it distorts distances among the events by more than MAX_DISTORTION."""
    notes: tuple[str, ...] = ()

    @property
    def crs(self) -> str | None:
        """The target system with its axes in metres."""
        if self.target is None:
            return None
        if self.km_per_unit == 0.001:
            return self.target.srs
        definition = self.target.to_json_dict()
        definition.pop("id", None)
        for axis in definition["coordinate_system"]["axis"]:
            axis["unit"] = "metre"
        return pyproj.CRS.from_json_dict(definition).to_wkt()

    def points(self, xy: Floats, crs: pyproj.CRS | None = None) -> Floats:
        """Coordinates in km, from the events' system or another. They are inf where there is no such place."""
        if len(xy) > _MANY_POINTS and self.target not in (None, crs or self.source):
            return interpolated(partial(self._each_point, crs=crs), xy, _WITHIN_KM)
        return self._each_point(xy, crs)

    def _each_point(self, xy: Floats, crs: pyproj.CRS | None) -> Floats:
        crs = crs or self.source
        if crs is not None and self.target is not None and crs != self.target:
            xy = transform(xy, crs, self.target)
        return xy * self.km_per_unit

    def distorts(self, xy: Floats) -> bool:
        """Whether distances among these points, in the events' system, are off by more than MAX_DISTORTION."""
        return _distortion(self, _outline_sample(xy)) > MAX_DISTORTION

    def shapes(self, shapes: Shapes, crs: pyproj.CRS | None) -> Shapes:
        """Shapes in km, from the system `crs` or else that of the events."""
        system = crs or self.source
        if system is not None and system.is_geographic and shapely.length(shapes).sum() < 50_000:
            shapes = shapely.segmentize(shapes, 0.1)  # A border along a parallel is a curve in the plane.
        return shapely.transform(shapes, lambda xy: self._each_point(xy, crs))


def parse_crs(text: str, option: str = "") -> pyproj.CRS:
    """A system in degrees or a projected one. A definition may not name a file."""
    name = text.strip()
    if name.lower() in ("degrees", "wgs84"):
        name = DEGREES
    elif name.isdigit():
        name = f"EPSG:{name}"
    try:
        if len(name) > _LONGEST_DEFINITION:
            raise pyproj.exceptions.CRSError(name)
        if _NAMES_A_FILE.search(_plain_json(name) if "{" in name else name):
            raise FileError("A coordinate system may not name a file", "Give its EPSG code.", option=option)
        # PROJ takes any other text for a name, and settles for a distant match.
        if not re.search(r"[:\[=]", name):
            raise pyproj.exceptions.CRSError(name)
        crs = pyproj.CRS(name)
        if crs.is_compound:
            crs, *_heights = crs.sub_crs_list
        if crs.is_bound and crs.source_crs and crs.axis_info[0].unit_conversion_factor != 1:
            crs = crs.source_crs
        if crs.is_geographic or (crs.is_projected and 1e-12 < km_per_unit(crs) < 1e12):
            transform(np.empty((0, 2)), crs, DEGREES)  # This fails for a system that is not on Earth.
            return crs
    except (pyproj.exceptions.ProjError, ValueError, RecursionError):
        pass
    raise FileError(
        f"'{shorten(text)}' is not a coordinate system for maps",
        "Give a code such as EPSG:2056, or EPSG:4326 for degrees.",
        option=option,
    )


def _plain_json(definition: str) -> str:
    """pyproj takes any text with a brace for a JSON object of parameters, whose escapes could hide a file's name."""
    parameters = json.loads(definition, strict=False)
    if not isinstance(parameters, dict):
        raise pyproj.exceptions.CRSError(definition)
    return json.dumps(parameters, ensure_ascii=False)


def transform(xy: Floats, source: pyproj.CRS | str, target: pyproj.CRS | str) -> Floats:
    """Points from one system to another, always with the easting or longitude first."""
    with _offline():
        return np.column_stack(_transformer(source, target).transform(*xy.T))


def on_earth(xy: Floats, crs: pyproj.CRS) -> Bools:
    """Which points the system has a place for. If it has one all over their bounding box, none needs a test."""
    if crs.is_geographic:
        longitude, latitude = xy.T
        return (longitude >= -180) & (longitude <= 360) & (np.abs(latitude) <= 90)
    axes = (np.linspace(np.nanmin(values), np.nanmax(values), 20) for values in xy.T)
    box = np.column_stack([values.ravel() for values in np.meshgrid(*axes)])
    if np.isfinite(transform(box, crs, DEGREES)).all():
        return ~np.isnan(xy[:, 0])
    return np.isfinite(transform(xy, crs, DEGREES).sum(axis=1))


def degrees_outside(xy: Floats, crs: pyproj.CRS) -> Floats:
    """How far each point lies beyond the area that its system is meant for. 0 if that names no area."""
    if (area := crs.area_of_use) is None:
        return np.zeros(len(xy))
    lon, lat = np.nan_to_num(transform(xy, crs, DEGREES), posinf=np.nan).T
    half_width = ((area.east - area.west) % 360 or 360) / 2
    across = np.abs((lon - area.west - half_width + 180) % 360 - 180) - half_width
    return np.nan_to_num(np.max([across, area.south - lat, lat - area.north], axis=0).clip(0), nan=180)


@lru_cache(64)
def _transformer(source: pyproj.CRS | str, target: pyproj.CRS | str) -> pyproj.Transformer:
    """Making one searches PROJ's database, which takes longer than reading a small study."""
    return pyproj.Transformer.from_crs(source, target, always_xy=True)


@contextmanager
def _offline() -> Iterator[None]:
    """PROJ would download datum grids where the program or the environment allows it. Their choice is put back."""
    with _NETWORK_SETTING:
        was_online = pyproj.network.is_network_enabled()
        pyproj.network.set_network_enabled(False)
        try:
            yield
        finally:
            pyproj.network.set_network_enabled(was_online)


def km_per_unit(crs: pyproj.CRS) -> float:
    """The length of one unit of a projected system."""
    return crs.axis_info[0].unit_conversion_factor / 1000


def plane_for(xy: Floats, crs: pyproj.CRS) -> Plane:
    """The events' own system if it keeps distances, or else an azimuthal equidistant one centred on them."""
    sample = _outline_sample(xy)
    if crs.is_projected:
        own = Plane(crs, crs, km_per_unit(crs))
        own_distortion = _distortion(own, sample)
        if own_distortion <= MAX_DISTORTION:
            return own
    plane = Plane(crs, _centred_on(xy if crs == DEGREES else transform(xy, crs, DEGREES)), km_per_unit=0.001)
    distortion = _distortion(plane, sample)
    if crs.is_projected and distortion < own_distortion:
        notice = cleared(
            f"{shorten(crs.name)} distorts distances here by up to {own_distortion:.0%}, "
            "so they are measured in a projection centred on the events."
        )
        plane = replace(plane, notes=(notice,))
    elif crs.is_projected:
        plane = own
        distortion = own_distortion
    return replace(plane, is_too_wide=distortion > MAX_DISTORTION)


def on_unit_sphere(degrees: Floats) -> Floats:
    """Longitudes and latitudes as points in space, where the two sides of 180° are neighbours."""
    longitude, latitude = np.radians(degrees.T)
    from_axis = np.cos(latitude)
    return np.column_stack([from_axis * np.cos(longitude), from_axis * np.sin(longitude), np.sin(latitude)])


def _centred_on(degrees: Floats) -> pyproj.CRS:
    """The azimuthal equidistant projection about the middle of these longitudes and latitudes."""
    # Medians on the sphere ignore stray points, row order and the date line.
    # Single precision is five times as fast, and the centre is rounded anyway.
    x, y, z = map(np.median, on_unit_sphere(degrees.astype("f4" if len(degrees) > _MANY_POINTS else "f8")).T)
    lat_0 = np.degrees(np.arctan2(z, np.hypot(x, y)))
    lon_0 = np.degrees(np.arctan2(y, x))
    return pyproj.CRS(f"+proj=aeqd +lat_0={lat_0:.1f} +lon_0={lon_0:.1f} +datum=WGS84 +units=m +type=crs")


def _outline_sample(xy: Floats) -> Floats:
    """The outermost events in 16 directions, among which distortion is greatest, and the middle."""
    x, y = xy.T.copy()
    along = (x * np.cos(angle) + y * np.sin(angle) for angle in np.linspace(0, np.pi, 8, endpoint=False))
    outermost = [row for values in along for row in (values.argmax(), values.argmin())]
    return np.vstack([xy[outermost], [np.median(x), np.median(y)]])


def _distortion(plane: Plane, xy: Floats) -> float:
    """The largest relative error of a 100 m step from any of these points, in any of eight directions."""
    assert plane.target is not None
    km = plane.points(xy)
    angles = np.linspace(0, np.pi, 8, endpoint=False)
    starts = np.repeat(km, len(angles), axis=0)
    ends = starts + np.tile(0.1 * np.column_stack([np.cos(angles), np.sin(angles)]), (len(km), 1))
    start_degrees = transform(starts / plane.km_per_unit, plane.target, DEGREES)
    end_degrees = transform(ends / plane.km_per_unit, plane.target, DEGREES)
    _, _, true_metres = _EARTH.inv(*start_degrees.T, *end_degrees.T)
    with np.errstate(divide="ignore"):
        return float(np.nan_to_num(np.abs(100 / true_metres - 1), posinf=0).max())
