"""Any supported file as one table. The format is told by content, as extensions often mislead."""

from dataclasses import replace

from analysis.errors import FileError
from analysis.files.archives import File, gunzip
from analysis.reading.areas.gdal import is_dbase, read_dbase
from analysis.reading.areas.map_layers import is_layer, read_layer
from analysis.reading.refused import refuse_known_format
from analysis.reading.tables.delimited import read_delimited
from analysis.reading.tables.parquet import is_parquet, read_parquet
from analysis.reading.tables.request import FileFormat, Request, doubt_of_encoding
from analysis.reading.tables.satscan import is_satscan, read_satscan
from analysis.reading.tables.stata import is_stata, read_stata
from analysis.reading.tables.table import Table
from analysis.reading.tables.workbook import is_workbook, read_workbook
from analysis.reading.tables.zipped_tables import read_zipped_tables


def _read_points(file: File, request: Request) -> Table:
    return read_layer(file, request.part, encoding=request.encoding, under=request.under).as_points()


TABLE_FORMATS: tuple[FileFormat[Table], ...] = (
    FileFormat(is_layer, _read_points),
    FileFormat(is_parquet, read_parquet),
    FileFormat(is_workbook, read_workbook),
    FileFormat(is_stata, read_stata),
    FileFormat(is_dbase, read_dbase),
    FileFormat(is_satscan, read_satscan),
)
"""The first that recognises a file reads it. Delimited text has no signature, so it takes what is left."""


def read_table(
    file: File, *, sheet: str | None = None, encoding: str | None = None, under: str = "events"
) -> Table:
    """The file's table, even if it is gzipped or zipped. See `Request` for `under`."""
    file = gunzip(file)
    request = Request(sheet, encoding, under)
    if file.is_zip and _format_of(file) is None:
        refuse_known_format(file)
        table = read_zipped_tables(file, request, _read_one)
    else:
        table = _read_one(file, request)
    return replace(table, flaw=doubt_of_encoding(table.notes))


def _format_of(file: File) -> FileFormat[Table] | None:
    return next((known for known in TABLE_FORMATS if known.recognises(file)), None)


def _read_one(file: File, request: Request) -> Table:
    if known := _format_of(file):
        return known.read(file, request)
    refuse_known_format(file)
    if file.is_zip:
        raise FileError(f"{file.name} is a zip within a zip", "Unpack the outer one.")
    return read_delimited(file, request)
