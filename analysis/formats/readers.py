"""Any supported file as one table of text. The format is told by content, as extensions often mislead."""

from dataclasses import replace

from analysis.errors import FileError
from analysis.formats.archives import File, gunzip, members, unpack
from analysis.formats.delimited import read_delimited
from analysis.formats.gdal import SHAPEFILE_SIGNATURE
from analysis.formats.map_layers import is_layer, read_layer
from analysis.formats.parquet import is_parquet, read_parquet
from analysis.formats.request import Reader, Request
from analysis.formats.table import Table
from analysis.formats.workbook import is_workbook, read_workbook

# By a file's first bytes: what it is, and what to give in its place.
_REFUSED = {
    b"\xd0\xcf\x11\xe0": (
        "an old or password-protected workbook",
        "Save it as xlsx or CSV, with no password.",
    ),
    b"%PDF": ("a PDF document", "Give the table as xlsx or CSV."),
    SHAPEFILE_SIGNATURE: ("one part of a shapefile", "Zip it with its .shx, .dbf and .prj files."),
}


def _read_points(file: File, request: Request) -> Table:
    return read_layer(file, request.part, request.notes, option=request.part_option).as_points()


TABLE_READERS: tuple[Reader[Table], ...] = (
    Reader(is_layer, _read_points),
    Reader(is_parquet, read_parquet),
    Reader(is_workbook, read_workbook),
)
"""The first that recognises a file reads it. Delimited text has no signature, so it takes what is left."""


def read_table(file: File, *, sheet: str | None = None, encoding: str | None = None) -> Table:
    """The file's table, even if it is gzipped or zipped."""
    file = gunzip(file)
    if file.is_zip and _reader_for(file) is None:
        file = _only_member(file)
    reader = _reader_for(file)
    read = reader.read if reader else _read_other
    request = Request(notes=[], part=sheet, part_option="sheet", encoding=encoding)
    table = read(file, request)
    return replace(table, notes=tuple(request.notes))


def _reader_for(file: File) -> Reader[Table] | None:
    return next((reader for reader in TABLE_READERS if reader.recognises(file)), None)


def _only_member(file: File) -> File:
    names = members(file)
    if len(names) != 1:
        raise _unknown_zip(file)
    return unpack(file, names[0])


def _read_other(file: File, request: Request) -> Table:
    """Delimited text, unless it is a format that we know and cannot read."""
    if file.is_zip:
        raise _unknown_zip(file)
    for signature, (kind, remedy) in _REFUSED.items():
        if file.data.startswith(signature):
            raise FileError(f"{file.name} is {kind}", remedy)
    return read_delimited(file, request)


def _unknown_zip(file: File) -> FileError:
    return FileError(
        f"{file.name} is not a workbook, a shapefile or a saved study",
        "Give the events as one CSV or xlsx file.",
    )
