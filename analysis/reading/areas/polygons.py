"""A study's polygon layers, repaired and brought into the plane."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyproj
import shapely

from analysis.arrays import Bools, Shapes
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
    notes: tuple[str, ...]
    guesses: Keys


def read_polygons(spec: Spec, keys: Keys, plane: Plane, under: str = "") -> Polygons:
    """The layer that `keys` names. They are the table `under` of study.toml, or one of its joins."""
    return project_polygons(read_layer(spec.files[keys["file"]], keys.get("layer"), under=under), keys, plane)


def project_polygons(layer: Layer, keys: Keys, plane: Plane) -> Polygons:
    check_limit(layer.name, int(shapely.get_num_coordinates(layer.shapes).sum()), "vertices")
    usable = (shapely.get_dimensions(layer.shapes) == 2) & ~shapely.is_empty(layer.shapes)
    if not usable.any():
        raise FileError(f"{layer.name} has no polygons", "Give a layer of areas, and not of points or lines.")
    shapes = layer.shapes[usable]
    require_on_earth(shapes, layer.name)
    crs = layer_crs(layer, keys, plane)
    shapes = plane.shapes(shapes, crs)
    require_on_earth(shapes, layer.name)
    invalid = ~shapely.is_valid(shapes)
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    notes = (
        *layer.notes,
        *notice_of(~usable, "feature", f"Left out of {layer.name} for having no polygon"),
        *notice_of(invalid, "invalid polygon", f"Repaired in {layer.name}"),
    )
    return Polygons(
        Table(layer.name, layer.frame[usable]), areas_only(shapes), notes, guessed_crs(layer, keys, crs)
    )


def notice_of(which: Bools | pd.Series, noun: str, finding: str) -> list[str]:
    """A notice that counts them, if there are any."""
    return [cleared(f"{finding}: {count(int(which.sum()), noun)}.")] if which.any() else []


def guessed_crs(layer: Layer, keys: Keys, crs: pyproj.CRS | None) -> Keys:
    """The key that would give `crs`, if neither the study nor the layer states it."""
    return {"crs": DEGREES} if crs is not None and not keys.get("crs", layer.crs) else {}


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
