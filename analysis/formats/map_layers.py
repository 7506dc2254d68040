"""Map layers: GeoJSON, GeoPackage and zipped shapefiles.

GDAL picks its driver by content, and some drivers follow paths and URLs. So GeoJSON is parsed here, and GDAL
sees only bytes in memory that begin as a GeoPackage or a shapefile does.
"""

import json
import re
import sqlite3
import warnings
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import shapely
from numpy.typing import NDArray

from analysis.errors import FileError
from analysis.formats.archives import SHAPEFILE_PARTS, File, gunzip, members, pack, unpack
from analysis.formats.decoding import as_text, clean, decode
from analysis.formats.header import unique_names
from analysis.formats.limits import check_limit
from analysis.wording import listing, setting, suggest

Shapes = NDArray[np.object_]
DEGREES = "EPSG:4326"
_SQLITE = b"SQLite format 3\0"


@dataclass(frozen=True, eq=False)
class Layer:
    name: str
    frame: pd.DataFrame
    """Attributes as text, indexed from 1."""
    shapes: Shapes
    crs: str | None
    """The system that the file declares. GeoJSON's default does not count, as it is often untrue."""
    geojson: bool = False


def is_layer(file: File) -> bool:
    if file.is_zip:
        return any(name.lower().endswith(".shp") for name in members(file))
    return (
        file.data.startswith(_SQLITE) or file.data[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] == b"{"
    )


def read_layer(file: File, layer: str | None, notes: list[str], *, option: str = "") -> Layer:
    """`option` is the reading option that chooses among several layers, where that is not the key `layer`."""
    file = gunzip(file)
    if not is_layer(file):
        raise FileError(
            f"{file.name} is not a map layer", "Give GeoJSON, a GeoPackage or a zipped shapefile."
        )
    if file.is_zip:
        return _from_gdal(file.name, _shapefile(file, layer, option), None)
    if file.data.startswith(_SQLITE):
        # A database saved in write-ahead mode opens in memory only with those flags cleared.
        data = file.data[:18] + b"\1\1" + file.data[20:]
        return _from_gdal(
            file.name, data, _choose(_feature_tables(file.name, data), layer, file.name, option)
        )
    return _from_geojson(file, notes)


def _choose(names: Sequence[str], wanted: str | None, file: str, option: str) -> str:
    if wanted in names or (wanted is None and len(names) == 1):
        return wanted or names[0]
    if wanted is not None:
        raise FileError(
            f"{file} has no layer '{wanted}'", suggest(wanted, names), option=option, choices=names
        )
    raise FileError(
        f"{file} has several layers: {listing(names)}",
        f"Choose one with {setting(option) if option else 'the key layer in study.toml'}.",
        option=option,
        choices=names,
    )


def _shapefile(file: File, layer: str | None, option: str) -> bytes:
    """A new zip with nothing but one shapefile."""
    names = {name.lower(): name for name in members(file)}
    stems = {PurePosixPath(name).stem: low[:-4] for low, name in names.items() if low.endswith(".shp")}
    if len(stems) < sum(low.endswith(".shp") for low in names):
        raise FileError(
            f"{file.name} holds several shapefiles of one name", "Zip only the one that you need."
        )
    stem = stems[_choose(list(stems), layer, file.name, option)]
    parts = {end: unpack(file, names[stem + end]).data for end in SHAPEFILE_PARTS if stem + end in names}
    if absent := [end for end in SHAPEFILE_PARTS[:3] if end not in parts]:
        raise FileError(
            f"The shapefile in {file.name} has no {absent[0]} file", "Zip all of its files together."
        )
    if not parts[".shp"].startswith(b"\0\0\x27\x0a"):
        raise _unreadable(file.name)
    # Compressed, the content cannot pass for another format's signature at the head of the zip.
    return pack({f"layer{end}": data for end, data in parts.items()})


def _feature_tables(name: str, data: bytes) -> list[str]:
    """A GeoPackage's layers. Views and virtual tables are refused, as they run SQL that the file supplies."""
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            database.deserialize(data)
            schema = database.execute("SELECT type, lower(name), rootpage, sql FROM sqlite_master").fetchall()
            views = {table for kind, table, _, _ in schema if kind == "view"}
            virtual = [sql for kind, _, page, sql in schema if kind == "table" and not page]
            index = r'CREATE VIRTUAL TABLE ("rtree_[^"]*"|rtree_\w+) USING rtree ?\([\w ,]*\)'
            if any(v.startswith(("gpkg", "rtree")) for v in views) or not all(
                re.fullmatch(index, sql, re.I) for sql in virtual
            ):
                raise FileError(f"{name} holds virtual tables", "Export the layer to a new GeoPackage.")
            listed = database.execute("SELECT table_name FROM gpkg_geometry_columns").fetchall()
    except (sqlite3.Error, UnicodeError, MemoryError):
        raise _unreadable(name) from None
    tables = [str(table) for (table,) in listed if str(table).lower() not in views]
    if not tables:
        raise FileError(f"{name} has no table of shapes", "Export the layer to a new GeoPackage.")
    return tables


def _from_gdal(name: str, data: bytes, layer: str | None) -> Layer:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's remarks name its in-memory path.
            check_limit(name, pyogrio.read_info(data, layer=layer)["features"], "rows")
            meta, table = pyogrio.read_arrow(data, layer=layer)
        geometry = meta["geometry_name"] or "wkb_geometry"
        shapes = shapely.force_2d(shapely.from_wkb(table[geometry].to_numpy(), on_invalid="fix"))
        table.validate(full=True)
        frame = table.drop_columns(geometry).to_pandas(integer_object_nulls=True)
    except (RuntimeError, ValueError, KeyError, IndexError, OSError, shapely.errors.ShapelyError):
        raise _unreadable(name) from None
    undefined = not meta["crs"] or re.match(r'(LOCAL_CS|ENGCRS)|\w+\["Undefined', meta["crs"])
    return Layer(name, text_frame(frame, name), shapes, None if undefined else meta["crs"])


def _from_geojson(file: File, notes: list[str]) -> Layer:
    try:
        top = json.loads(decode(file, None, notes))
        features = top["features"] if top["type"] == "FeatureCollection" else [top]
        check_limit(file.name, len(features), "rows")
        features = [f if f["type"] == "Feature" else {"geometry": f} for f in features]
        rows = [
            {"id": f["id"], **(f.get("properties") or {})} if "id" in f else {**(f.get("properties") or {})}
            for f in features
        ]
        check_limit(file.name, width := len({key for row in rows for key in row}), "columns")
        check_limit(file.name, width * len(rows), "cells")
        shapes = _geojson_shapes([feature.get("geometry") for feature in features])
        declared = top.get("crs") and top["crs"].get("properties", {})
        crs = declared and (declared.get("name") or f"EPSG:{declared['code']}")
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, OverflowError):
        raise FileError(f"{file.name} is not valid GeoJSON", "Export it again.") from None
    frame = text_frame(pd.DataFrame(rows, dtype=object), file.name)
    return Layer(file.name, frame, shapes, str(crs) if crs else None, geojson=True)


def _geojson_shapes(geometries: list[Any]) -> Shapes:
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


def text_frame(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """Typed columns as clean text, with rows numbered from 1."""
    if not len(frame):
        raise FileError(f"{name} has no rows of data", "Check that it was saved or exported in full.")
    frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    names = unique_names(clean(as_text(pd.Series(frame.columns, dtype=object))).fillna("").tolist())
    columns = {name: clean(as_text(frame.iloc[:, k])) for k, name in enumerate(names)}
    return pd.DataFrame(columns, index=frame.index)


def _unreadable(name: str) -> FileError:
    return FileError(f"{name} is damaged, or is not a GeoPackage or shapefile", "Export it again.")
