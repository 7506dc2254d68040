"""Formats that we recognise and do not read, each with the way to convert it."""

import re
from typing import Any, NamedTuple

from analysis.errors import FileError, NoRows
from analysis.files.archives import File, members


class _Refused(NamedTuple):
    name: str
    remedy: str
    begins: bytes = b""
    """A pattern for its first bytes."""
    holds: str = ""
    """If it is a zip, a pattern for the name of a file in it."""


_BY_GDAL = "Open it in QGIS and export a GeoPackage, or run: ogr2ogr events.gpkg FILE"
_IN_R = 'In R, load it and save the table with write.csv(events, "events.csv", row.names = FALSE)'
_AS_TABLE = "Save the table as xlsx or CSV"
_XML = rb"(?:\xef\xbb\xbf)?\s*(?:<[?!][^>]*>\s*)*<(?:\w+:)?"
_REFUSED = (
    _Refused("a KML or KMZ file", _BY_GDAL, _XML + rb"kml\b", r"\.km[lz]$"),
    _Refused("a GPX file", _BY_GDAL, _XML + rb"gpx\b"),
    _Refused("a GML file", _BY_GDAL, _XML + rb"FeatureCollection\b"),
    _Refused("a file geodatabase", _BY_GDAL, holds=r"\.gdbtable$"),
    _Refused("a FlatGeobuf file", _BY_GDAL, rb"fgb\x03"),
    _Refused("an R data file", _IN_R, rb"RD[ABX][23]\n|[XB]\n\0\0\0[\x02\x03]|A\n[23]\n\d+\n"),
    _Refused("an SPSS file", "In SPSS, export it as CSV, xlsx or Stata", rb"\$FL[23]"),
    _Refused(
        "a SAS file",
        "In SAS, export it with PROC EXPORT DBMS=CSV",
        rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}|\*\*COMPRESSED\*\*",
    ),
    _Refused("an Access database", _AS_TABLE, rb"\0\x01\0\0Standard (?:Jet|ACE)"),
    _Refused("a binary Excel workbook (xlsb)", _AS_TABLE, holds=r"^xl/workbook\.bin$"),
    _Refused("a Numbers document", _AS_TABLE, holds=r"^Index/.*\.iwa$"),
    _Refused("a text document", _AS_TABLE, rb"\{\\rtf", r"^word/document\.xml$|^content\.xml$"),
    _Refused("a PDF document", _AS_TABLE, rb"%PDF"),
    _Refused(
        "a web page", f"Open it in a spreadsheet program. {_AS_TABLE}", rb"(?i)" + _XML + rb"(?:html|table)\b"
    ),
    _Refused("an XML file", _AS_TABLE, rb"(?:\xef\xbb\xbf)?\s*<\?xml"),
    _Refused("an Arrow or Feather file", "Save the table as Parquet or CSV", rb"ARROW1|FEA1"),
    _Refused("an HDF5 or NetCDF file", "Save the table as Parquet or CSV", rb"\x89HDF|CDF[\x01\x02\x05]"),
    _Refused(
        "packed with bzip2 or xz, as R data can be",
        f"Unpack it. {_IN_R}",
        rb"BZh[1-9]1AY|\xfd7zXZ",
    ),
    _Refused("a 7z or RAR archive", "Unpack it, and give the file inside", rb"7z\xbc\xaf|Rar!\x1a"),
    _Refused("one part of a shapefile", "Zip it with its .shx, .dbf and .prj files", rb"\0\0\x27\x0a"),
)
_AS_RECORDS = "Save the table as CSV, or as JSON with one object for each row"
_JSON_BY_KEYS = {
    "arcs objects": ("TopoJSON", _BY_GDAL),
    "nbformat cells": ("a Jupyter notebook", _AS_TABLE),
    "dimension value": ("a JSON-stat cube", _AS_RECORDS),
    "currentVersion capabilities": ("the description of an ArcGIS service", "Save a query of its features"),
    "error": ("a server's error message in JSON", "Download the data again"),
}


def refuse_known_format(file: File) -> None:
    names = members(file) if file.is_zip else []
    for known in _REFUSED:
        begins = known.begins and re.match(known.begins, file.data[:2000])
        if begins or (known.holds and names and _is_mainly(known.holds, names)):
            raise _refusal(file.name, known.name, known.remedy)


def refuse_known_json(top: Any, name: str) -> None:
    """`top` is all that the file holds, and is neither GeoJSON nor ArcGIS's features."""
    if isinstance(top, list):
        if not top:
            raise NoRows(name, has_header=False)
        if not all(isinstance(item, dict) for item in top):
            raise _refusal(name, "a JSON list of arrays or values", _AS_RECORDS)
        return
    for keys, (kind, remedy) in _JSON_BY_KEYS.items():
        if all(map(top.get, keys.split())):
            raise _refusal(name, kind, remedy)
    for rows in map(top.get, ("data", "rows", "values", "records")):
        if isinstance(rows, list) and rows and isinstance(rows[0], list):
            raise _refusal(name, "a JSON table with its rows as arrays", _AS_RECORDS)


def _refusal(name: str, kind: str, remedy: str) -> FileError:
    return FileError(f"{name} is {kind}, which Close Pairs does not read", f"{remedy}.")


def _is_mainly(pattern: str, names: list[str]) -> bool:
    """A zip may offer the same data as a table too, and then that is read."""
    has_table = any(name.lower().endswith((".csv", ".tsv", ".xlsx", ".geojson")) for name in names)
    return not has_table and any(re.search(pattern, name, re.I) for name in names)
