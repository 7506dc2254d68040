"""GeoPackages and zipped shapefiles.

GDAL picks its driver by content, and some drivers follow paths and URLs. So it sees only bytes in memory that
begin as a GeoPackage or a shapefile does.
"""

import re
import sqlite3
import warnings
from contextlib import closing
from pathlib import PurePosixPath

import pandas as pd
import shapely

from analysis.arrays import Shapes
from analysis.errors import FileError
from analysis.files.archives import SHAPEFILE_PARTS, File, members, pack, unpack
from analysis.files.cells import text_frame
from analysis.files.limits import check_limit
from analysis.reading.areas.layer import Layer, choose_layer
from analysis.reading.tables.dbase import BYTE_FOR_BYTE, decoded
from analysis.reading.tables.table import Request

_SHAPEFILE_SIGNATURE = b"\0\0\x27\x0a"
_REQUIRED_PARTS = (".shp", ".shx", ".dbf")
_SPATIAL_INDEX = re.compile(r'CREATE VIRTUAL TABLE ("rtree_[^"]*"|rtree_\w+) USING rtree ?\([\w ,]*\)', re.I)


def is_shapefile(file: File) -> bool:
    return file.is_zip and any(name.lower().endswith(".shp") for name in members(file))


def is_geopackage(file: File) -> bool:
    return file.data.startswith(b"SQLite format 3\0")


def read_shapefile(file: File, request: Request) -> Layer:
    parts = _shapefile_parts(file, request)
    cpg = parts.pop(".cpg", b"")
    # Compressed, the content cannot pass for another format's signature at the head of the zip.
    data = pack({f"layer{end}": content for end, content in parts.items()})
    frame, shapes, crs = _from_gdal(file.name, data, encoding=BYTE_FOR_BYTE)
    frame = decoded(frame, File(file.name, parts[".dbf"]), cpg, request)
    return Layer(file.name, text_frame(frame, file.name), shapes, crs)


def read_geopackage(file: File, request: Request) -> Layer:
    # A database saved in write-ahead mode opens in memory only with those flags, bytes 18 and 19, reset.
    data = file.data[:18] + b"\1\1" + file.data[20:]
    chosen = choose_layer(_feature_tables(file.name, data), request.part, file.name, request.part_option)
    frame, shapes, crs = _from_gdal(file.name, data, layer=chosen)
    return Layer(file.name, text_frame(frame, file.name), shapes, crs)


def _shapefile_parts(file: File, request: Request) -> dict[str, bytes]:
    """The files of one shapefile, by their endings."""
    names = {name.lower(): name for name in members(file)}
    stems = {
        PurePosixPath(name).stem: lowered[:-4] for lowered, name in names.items() if lowered.endswith(".shp")
    }
    if len(stems) < sum(lowered.endswith(".shp") for lowered in names):
        raise FileError(
            f"{file.name} holds several shapefiles of one name", "Zip only the one that you need."
        )
    stem = stems[choose_layer(list(stems), request.part, file.name, request.part_option)]
    parts = {end: unpack(file, names[stem + end]).data for end in SHAPEFILE_PARTS if stem + end in names}
    if absent := [end for end in _REQUIRED_PARTS if end not in parts]:
        raise FileError(
            f"The shapefile in {file.name} has no {absent[0]} file", "Zip all of its files together."
        )
    if not parts[".shp"].startswith(_SHAPEFILE_SIGNATURE):
        raise _unreadable(file.name)
    return parts


def _feature_tables(name: str, data: bytes) -> list[str]:
    """A GeoPackage's layers. Views and virtual tables are refused, as they run SQL that the file supplies."""
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            database.deserialize(data)
            schema = database.execute("SELECT type, lower(name), rootpage, sql FROM sqlite_master").fetchall()
            views = {table for kind, table, _, _ in schema if kind == "view"}
            virtual = [sql for kind, _, page, sql in schema if kind == "table" and not page]
            has_system_views = any(view.startswith(("gpkg", "rtree")) for view in views)
            if has_system_views or not all(map(_SPATIAL_INDEX.fullmatch, virtual)):
                raise FileError(f"{name} holds virtual tables", "Export the layer to a new GeoPackage.")
            listed = database.execute("SELECT table_name FROM gpkg_geometry_columns").fetchall()
    except (sqlite3.Error, UnicodeError, MemoryError):
        raise _unreadable(name) from None
    tables = [str(table) for (table,) in listed if str(table).lower() not in views]
    if not tables:
        raise FileError(f"{name} has no table of shapes", "Export the layer to a new GeoPackage.")
    return tables


def _from_gdal(
    name: str, data: bytes, *, layer: str | None = None, encoding: str | None = None
) -> tuple[pd.DataFrame, Shapes, str | None]:
    """The attributes, the shapes and their coordinate system."""
    import pyogrio.raw

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL's remarks name its in-memory path.
            about = pyogrio.read_info(data, layer=layer, encoding=encoding)
            check_limit(name, about["features"], "rows")
            # Of pyogrio's two readers, only this one turns curves into lines, which Shapely needs.
            meta, _, wkb, _ = pyogrio.raw.read(
                data, layer=layer, encoding=encoding, columns=[], force_2d=True
            )
            frame = pd.DataFrame(index=range(len(wkb)))
            if len(about["fields"]):
                # As text, each time keeps its own offset from UTC, or its lack of one.
                _, table = pyogrio.read_arrow(
                    data, layer=layer, encoding=encoding, read_geometry=False, datetime_as_string=True
                )
                table.validate(full=True)
                frame = table.to_pandas(integer_object_nulls=True)
        shapes = shapely.force_2d(shapely.from_wkb(wkb, on_invalid="fix"))
    except (RuntimeError, ValueError, TypeError, LookupError, OSError, shapely.errors.ShapelyError):
        raise _unreadable(name) from None
    undefined = not meta["crs"] or re.match(r'(LOCAL_CS|ENGCRS)|\w+\["Undefined', meta["crs"])
    return frame, shapes, None if undefined else meta["crs"]


def _unreadable(name: str) -> FileError:
    return FileError(f"{name} is damaged, or is not a GeoPackage or shapefile", "Export it again.")
