"""GeoJSON, ArcGIS's JSON and lists of records.

They are parsed here, because GDAL would follow any path or URL that the file names, and fetch further pages.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from analysis.arrays import Shapes
from analysis.errors import Caution, FileError, cleared
from analysis.files.archives import File
from analysis.files.cells import typed_frame
from analysis.files.limits import check_limit, check_table_size
from analysis.reading.areas.layer import Layer
from analysis.reading.refused import refuse_known_json
from analysis.reading.tables.request import Request

Object = dict[str, Any]

_BEGINNING = re.compile(rb'[\[\s]*\{\s*["}]|\[\s*[\[\]]|\[\s*("[^"]*"|[-\d.]+)\s*,')
_BETWEEN_VALUES = re.compile(r"[\s\x1e]*")
_FIRST_ESRI_CODE = 32_768
"""Lower numbers of coordinate systems are EPSG's."""
_DAMAGE = (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError)


def is_json(file: File) -> bool:
    """By how it begins, in any form of Unicode. A CSV file too can begin with a bracket, as in [id] or {6F96-…}."""
    return bool(
        _BEGINNING.match(file.data[:2000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe\x1e \t\r\n"))
    )


def read_json(file: File, request: Request) -> Layer:
    """Records give a layer with no shapes."""
    text, notes, guesses = request.decode(file)
    try:
        values = list(_values(text))
        top = values[0] if len(values) == 1 else values
        layer = _layer(top, file.name, request)
    except (*_DAMAGE, shapely.errors.ShapelyError) as error:
        where = f", at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise FileError(f"{file.name} is not valid JSON or GeoJSON{where}", "Export it again.") from None
    if re.search(r'"exceededTransferLimit"\s*:\s*true', text):
        partial = f"{file.name} says that the server had more rows than it sent. Download the others too."
        notes += (Caution(cleared(partial)),)
    return replace(layer, notes=(*notes, *layer.notes), guesses={**guesses, **layer.guesses})


def _values(text: str) -> Iterator[Any]:
    """The one value of a JSON file, or each of JSON Lines."""
    decoder = json.JSONDecoder()
    end = 0
    while (gap := _BETWEEN_VALUES.match(text, end)) and gap.end() < len(text):
        value, end = decoder.raw_decode(text, gap.end())
        yield value


def _layer(top: Any, name: str, request: Request) -> Layer:
    if _is_records(top) and top[0].get("type") == "Feature":
        top = {"type": "FeatureCollection", "features": top}
    if isinstance(top, dict):
        if top.get("type") in ("FeatureCollection", "Feature") or _is_geometry(top):
            return _from_geojson(top, name)
        if isinstance(top.get("features"), list) and all(map(_is_arcgis_feature, top["features"])):
            return _from_arcgis(top, name)
    refuse_known_json(top, name)
    return _from_records(top, name, request)


def _is_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, dict) for item in value)


def _is_arcgis_feature(value: Any) -> bool:
    return isinstance(value, dict) and ("attributes" in value or "geometry" in value)


def _is_geometry(value: Object) -> bool:
    return "type" in value and ("coordinates" in value or "geometries" in value)


def _frame(rows: list[Object], name: str) -> pd.DataFrame:
    check_table_size(name, len(rows), len({key for row in rows for key in row}))
    return pd.DataFrame(rows, dtype=object)


def _from_geojson(top: Object, name: str) -> Layer:
    """A collection of features, one feature, or one bare geometry."""
    features = top["features"] if top["type"] == "FeatureCollection" else [top]
    features = [f if f["type"] == "Feature" else {"geometry": f} for f in features]
    rows = [({"id": f["id"]} if "id" in f else {}) | (f.get("properties") or {}) for f in features]
    frame = typed_frame(_frame(rows, name), name)
    shapes = _shapes([feature.get("geometry") for feature in features])
    declared = top.get("crs") and top["crs"].get("properties", {})
    crs = declared and (declared.get("name") or f"EPSG:{declared['code']}")
    return Layer(name, frame, shapes, str(crs) if crs else None, geojson=True)


def _shapes(geometries: list[Any]) -> Shapes:
    """The shapes, with None where there is none. Points are made all at once, which is much quicker."""
    shapes = np.full(len(geometries), None, object)
    points = {}
    for k, geometry in enumerate(geometries):
        if geometry and geometry["type"] == "Point":
            if len(place := geometry["coordinates"] or ()) >= 2:
                points[k] = place[:2]
        elif geometry:
            shapes[k] = shapely.force_2d(shapely.geometry.shape(geometry))
    if points:
        shapes[list(points)] = shapely.points(np.array(list(points.values()), float))
    return shapes


def _from_arcgis(top: Object, name: str) -> Layer:
    frame = _frame([feature.get("attributes") or {} for feature in top["features"]], name)
    for field in top.get("fields") or ():
        if field.get("type") == "esriFieldTypeDate" and field["name"] in frame:
            frame[field["name"]] = pd.to_datetime(frame[field["name"]].astype(float), unit="ms", utc=True)
    geometries = [feature.get("geometry") or {} for feature in top["features"]]
    attributes = typed_frame(frame, name)
    system = top.get("spatialReference") or geometries[0].get("spatialReference") or {}
    code = system.get("latestWkid") or system.get("wkid")
    crs = f"{'EPSG' if code < _FIRST_ESRI_CODE else 'ESRI'}:{code}" if code else system.get("wkt")
    shapes = _shapes([_as_geojson(geometry, name) for geometry in geometries])
    return Layer(name, attributes, shapes, str(crs) if crs else None)


def _as_geojson(geometry: Object, name: str) -> Object | None:
    """One of ArcGIS's geometries."""
    if geometry.get("x") not in (None, "NaN"):
        return {"type": "Point", "coordinates": [geometry["x"], geometry["y"]]}
    if points := geometry.get("points"):
        return {"type": "MultiPoint", "coordinates": [point[:2] for point in points]}
    if rings := geometry.get("rings"):  # Outlines and holes come in one list.
        check_limit(name, sum(map(len, rings)), "vertices")
        outlines = shapely.MultiLineString([[point[:2] for point in [*ring, ring[0]]] for ring in rings])
        return shapely.build_area(shapely.node(outlines)).__geo_interface__
    if geometry.keys() & {"paths", "curvePaths", "curveRings"}:
        raise FileError(f"{name} holds lines or curves", "Export points or polygons as GeoJSON.")
    return None


def _from_records(top: Any, name: str, request: Request) -> Layer:
    """The list itself, or one under a key. Others may describe the columns, and hold no place or time."""
    lists = {"": top} if _is_records(top) else {k: v for k, v in _flat(top).items() if _is_records(v)}
    if not lists:
        raise FileError(
            f"{name} is JSON, but holds no list of records or map layer",
            "Give one object for each event, or save the table as CSV.",
        )
    with_numbers = [key for key, records in lists.items() if any(map(_has_numbers, records[:100]))]
    keys = with_numbers if with_numbers and request.part is None else list(lists)
    key = request.choose(keys, "list", name) if len(lists) > 1 else keys[0]
    rows = [
        {k: json.dumps(v, ensure_ascii=False) if isinstance(v, dict | list) else v for k, v in row.items()}
        for row in map(_flat, lists[key])
    ]
    layer = Layer(name, typed_frame(_frame(rows, name), name), np.full(len(rows), None, object), None)
    if len(lists) == 1 or request.part is not None:
        return layer
    notice = cleared(f"Of the lists in {name}, only '{key}' was read.")
    return replace(layer, notes=(notice,), guesses={"sheet": key})


def _flat(record: Object, prefix: str = "") -> Object:
    """Nested objects give keys such as location.latitude. A geometry stays whole, to be read as a point."""
    flat: Object = {}
    for key, value in record.items():
        if isinstance(value, dict) and not _is_geometry(value):
            flat |= _flat(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = value
    return flat


def _has_numbers(record: Object) -> bool:
    return sum(bool(re.search("[0-9]{2}|^[0-9]", str(value))) for value in _flat(record).values()) >= 2
