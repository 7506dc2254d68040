"""A study's polygon layers, repaired and brought into the plane."""

from dataclasses import dataclass

import numpy as np
import pyproj
import shapely

from analysis.arrays import Shapes
from analysis.errors import FileError, cleared
from analysis.files.limits import check_limit
from analysis.geometry.projection import DEGREES, Plane, parse_crs
from analysis.reading.areas.layer import Layer
from analysis.reading.areas.map_layers import read_layer
from analysis.reading.tables.table import Table
from analysis.study.study_file import Keys, Spec
from analysis.wording import count

_AREAS = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)


@dataclass(frozen=True, eq=False)
class Polygons:
    """Valid polygons in km, and a row of attributes for each."""

    table: Table
    shapes: Shapes


def read_polygons(spec: Spec, keys: Keys, plane: Plane, notes: list[str]) -> Polygons:
    """The layer that `keys` names. They are one table of study.toml, such as [window]."""
    return project_polygons(read_layer(spec.files[keys["file"]], keys.get("layer")), keys, plane, notes)


def project_polygons(layer: Layer, keys: Keys, plane: Plane, notes: list[str]) -> Polygons:
    """The layer's polygons in the plane. What is repaired or left out is counted in `notes`."""
    notes += layer.notes
    check_limit(layer.name, int(shapely.get_num_coordinates(layer.shapes).sum()), "vertices")
    usable = (shapely.get_dimensions(layer.shapes) == 2) & ~shapely.is_empty(layer.shapes)
    if not usable.any():
        raise FileError(f"{layer.name} has no polygons", "Give a layer of areas, and not of points or lines.")
    if not usable.all():
        notes.append(
            cleared(
                f"Left out of {layer.name} for having no polygon: {count(int((~usable).sum()), 'feature')}."
            )
        )
    shapes = layer.shapes[usable]
    if np.isfinite(shapely.get_coordinates(shapes)).all():
        shapes = plane.shapes(shapes, layer_crs(layer, keys, plane))
    require_on_earth(shapes, layer.name)
    if (invalid := ~shapely.is_valid(shapes)).any():
        notes.append(cleared(f"Repaired in {layer.name}: {count(int(invalid.sum()), 'invalid polygon')}."))
        shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    return Polygons(Table(layer.name, layer.frame[usable]), areas_only(shapes))


def require_on_earth(projected: Shapes, name: str) -> None:
    if not np.isfinite(shapely.get_coordinates(projected)).all():
        raise FileError(f"{name} does not fit its coordinate system", "Give the right crs beside its file.")


def layer_crs(layer: Layer, keys: Keys, plane: Plane) -> pyproj.CRS | None:
    """The layer's system, or None where it is taken to be that of the events."""
    if plane.source is None:
        if "crs" in keys:
            raise FileError(
                f"{layer.name} has a crs, but the events have only a unit", "Give the events a crs too."
            )
        return None
    if name := keys.get("crs", layer.crs):
        return parse_crs(name)
    if layer.in_event_coordinates:
        return None
    could_be_degrees = np.abs(shapely.total_bounds(layer.shapes)).max() <= 360
    if plane.source.is_geographic and not could_be_degrees:
        raise FileError(
            f"{layer.name} is not in degrees, and does not say what it is in",
            "Export it with its coordinate system, or give crs beside its file in study.toml.",
        )
    return parse_crs(DEGREES) if could_be_degrees and (layer.geojson or plane.source.is_projected) else None


def areas_only(shapes: Shapes) -> Shapes:
    """The shapes without the lines and points that a repair or an intersection can leave."""
    shapes = shapes.copy()
    for k in np.flatnonzero(~np.isin(shapely.get_type_id(shapes), _AREAS)):
        parts = shapely.get_parts(shapes[k])
        areas = parts[shapely.get_dimensions(parts) == 2]
        shapes[k] = shapely.union_all(areas) if len(areas) else shapely.Polygon()
    return shapes
