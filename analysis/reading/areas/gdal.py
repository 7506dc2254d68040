"""GeoPackages, zipped shapefiles and dBase tables.

GDAL picks its driver by content, and some drivers follow paths and URLs. So it sees only bytes in memory that
begin as a GeoPackage does, or that are zipped under the names of a shapefile's parts.
"""

import re
import sqlite3
import warnings
from contextlib import closing
from pathlib import PurePosixPath

import numpy as np
import pandas as pd
import shapely

from analysis.arrays import Shapes
from analysis.errors import FileError, cleared
from analysis.files.archives import SHAPEFILE_PARTS, File, members, pack, unpack
from analysis.files.cells import typed_frame
from analysis.files.geopackage import has_log, is_database, is_log, unpack_edited, without_log
from analysis.files.limits import check_table_size
from analysis.reading.areas.layer import Layer
from analysis.reading.tables.dbase import BYTE_FOR_BYTE, DBASE_SIGNATURE, decoded, is_cut_short
from analysis.reading.tables.request import Request
from analysis.reading.tables.table import Table

_SHAPEFILE_SIGNATURE = b"\0\0\x27\x0a"
_REQUIRED_PARTS = (".shp", ".shx", ".dbf")
_SPATIAL_INDEX = re.compile(r'CREATE VIRTUAL TABLE ("rtree_[^"]*"|rtree_\w+) USING rtree ?\([\w ,]*\)', re.I)


def is_shapefile(file: File) -> bool:
    return file.is_zip and any(name.lower().endswith(".shp") for name in members(file))


def is_geopackage(file: File) -> bool:
    """The database itself, or a zip of nothing but it and its log."""
    if file.is_zip:
        return [PurePosixPath(name).suffix.lower() for name in members(file) if not is_log(name)] == [".gpkg"]
    return is_database(file.data)


def is_dbase(file: File) -> bool:
    """The table itself, or a zip of nothing but it and its .cpg."""
    if file.is_zip:
        return sorted(PurePosixPath(name).suffix.lower() for name in members(file)) == [".cpg", ".dbf"]
    return bool(DBASE_SIGNATURE.match(file.data))


def read_shapefile(file: File, request: Request) -> Layer:
    return _from_parts(file.name, _shapefile_parts(file, request), request)


def read_dbase(file: File, request: Request) -> Table:
    parts = [unpack(file, name) for name in members(file)] if file.is_zip else []
    files = {part.suffix: part for part in parts} or {".dbf": file}
    contents = {end: part.data for end, part in files.items()}
    return _from_parts(files[".dbf"].name, contents, request).as_points()


def read_geopackage(file: File, request: Request) -> Layer:
    if file.is_zip:
        file = unpack_edited(file, next(name for name in members(file) if not is_log(name)))
    data = without_log(file.data)
    chosen = request.choose(_feature_tables(file.name, data), "layer", file.name)
    frame, shapes, crs = _from_gdal(file.name, data, layer=chosen)
    unseen = cleared(
        f"If there is a file {file.name}-wal, the edits that it holds were not read. "
        "Close the layer in QGIS, which moves them into the GeoPackage, or zip the two files together."
    )
    return Layer(
        file.name, typed_frame(frame, file.name), shapes, crs, notes=(unseen,) if has_log(file.data) else ()
    )


def _from_parts(name: str, parts: dict[str, bytes], request: Request) -> Layer:
    """A shapefile, or only its table. `parts` are its files, by their endings."""
    if is_cut_short(parts[".dbf"]):
        raise _unreadable(name)
    cpg = parts.get(".cpg", b"")
    # GDAL takes a zip of one file for that file, which any driver could claim. So there is always a .cpg.
    parts = parts | {".cpg": BYTE_FOR_BYTE.encode()}
    # Compressed, the content cannot pass for another format's signature at the head of the zip.
    data = pack({f"layer{end}": content for end, content in parts.items()})
    frame, shapes, crs = _from_gdal(name, data, encoding=BYTE_FOR_BYTE)
    frame, letters = decoded(frame, File(name, parts[".dbf"]), cpg, request)
    return Layer(name, typed_frame(frame, name), shapes, crs, notes=letters.notes, guesses=letters.guesses)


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
    stem = stems[request.choose(list(stems), "layer", file.name)]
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
            check_table_size(name, about["features"], len(about["fields"]))
            wkb = np.full(about["features"], None, object)
            if about["geometry_type"]:
                # Of pyogrio's two readers, only this one turns curves into lines, which Shapely needs.
                _, _, wkb, _ = pyogrio.raw.read(
                    data, layer=layer, encoding=encoding, columns=[], force_2d=True
                )
            frame = pd.DataFrame(index=range(len(wkb)))
            if len(about["fields"]):
                # As text, each time keeps its own offset from UTC, or its lack of one.
                _, table = pyogrio.read_arrow(
                    data, layer=layer, encoding=encoding, read_geometry=False, datetime_as_string=True
                )
                table.validate(full=True)
                frame = table.to_pandas(integer_object_nulls=True, date_as_object=False)
        shapes = shapely.force_2d(shapely.from_wkb(wkb, on_invalid="fix"))
    except (RuntimeError, ValueError, TypeError, LookupError, OSError, shapely.errors.ShapelyError):
        raise _unreadable(name) from None
    undefined = not about["crs"] or re.match(r'(LOCAL_CS|ENGCRS)|\w+\["Undefined', about["crs"])
    return frame, shapes, None if undefined else about["crs"]


def _unreadable(name: str) -> FileError:
    return FileError(
        f"{name} is damaged, or is not a GeoPackage, a shapefile or a dBase table", "Export it again."
    )
