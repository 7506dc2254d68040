"""GeoJSON. It is parsed here, because GDAL would follow any path or URL that the file names."""

import json
from typing import Any

import numpy as np
import pandas as pd
import shapely

from analysis.arrays import Shapes
from analysis.errors import FileError
from analysis.files.archives import File
from analysis.files.cells import text_frame
from analysis.files.decoding import decode
from analysis.files.limits import check_limit
from analysis.reading.areas.layer import Layer
from analysis.reading.tables.table import Request


def is_geojson(file: File) -> bool:
    """Whether it begins with a brace, after any byte-order mark and spaces."""
    return file.data[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")


def read_geojson(file: File, request: Request) -> Layer:
    """A collection of features, one feature, or one bare geometry."""
    try:
        top = json.loads(decode(file, None, request.notes))
        features = top["features"] if top["type"] == "FeatureCollection" else [top]
        check_limit(file.name, len(features), "rows")
        features = [f if f["type"] == "Feature" else {"geometry": f} for f in features]
        rows = [_attributes(feature) for feature in features]
        width = len({key for row in rows for key in row})
        check_limit(file.name, width, "columns")
        check_limit(file.name, width * len(rows), "cells")
        shapes = _shapes([feature.get("geometry") for feature in features])
        declared = top.get("crs") and top["crs"].get("properties", {})
        crs = declared and (declared.get("name") or f"EPSG:{declared['code']}")
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, OverflowError):
        raise FileError(f"{file.name} is not valid GeoJSON", "Export it again.") from None
    frame = text_frame(pd.DataFrame(rows, dtype=object), file.name)
    return Layer(file.name, frame, shapes, str(crs) if crs else None, geojson=True)


def _attributes(feature: dict[str, Any]) -> dict[str, Any]:
    own_id = {"id": feature["id"]} if "id" in feature else {}
    return {**own_id, **(feature.get("properties") or {})}


def _shapes(geometries: list[Any]) -> Shapes:
    """The shapes, with None where there is none. Points are made all at once, which is much quicker."""
    shapes = np.full(len(geometries), None, object)
    points = {}
    for k, geometry in enumerate(geometries):
        if geometry and geometry["type"] == "Point":
            if len(place := geometry["coordinates"] or ()) >= 2:
                points[k] = place[:2]
        elif geometry:
            try:
                shapes[k] = shapely.force_2d(shapely.geometry.shape(geometry))
            except (shapely.errors.ShapelyError, IndexError) as error:
                raise ValueError from error
    if points:
        shapes[list(points)] = shapely.points(np.array(list(points.values()), float))
    return shapes
