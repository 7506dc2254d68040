"""Any supported file as one table of text. The format is told by content, as extensions often mislead."""

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import shapely

from analysis.arrays import Floats
from analysis.errors import FileError
from analysis.formats.archives import File, gunzip, members, unpack
from analysis.formats.decoding import blank_missing, decode
from analysis.formats.delimited import read_delimited
from analysis.formats.header import find_table
from analysis.formats.limits import check_limit
from analysis.formats.map_layers import DEGREES, Layer, is_layer, read_layer, text_frame
from analysis.formats.numbers import decimal_mark, to_numbers
from analysis.formats.workbook import read_workbook
from analysis.wording import count, shorten, suggest


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    frame: pd.DataFrame
    """Text, with NaN for empty cells. The index is each row's number in the file."""
    notes: tuple[str, ...] = ()
    headed: bool = True
    decimal: str = "point"
    """The decimal mark that is usual in this kind of file."""
    points: Floats | None = None
    """A map layer's own coordinates."""
    crs: str | None = None

    def find(self, name: str, option: str = "") -> str:
        """The column that a user means, whatever its letter case."""
        if name in self.frame:
            return name
        found = [column for column in self.frame if column.casefold() == " ".join(name.split()).casefold()]
        if len(found) != 1:
            raise FileError(f"{self.name} has no column '{name}'", suggest(name, self.frame), option=option)
        return found[0]

    def numbers(self, name: str) -> Floats:
        """A column that must hold numbers, with NaN for missing."""
        column = blank_missing(self.frame[self.find(name)], words=True)
        values = to_numbers(column, self._decimal(column))
        if (wrong := column[np.isnan(values)].dropna()).size:
            cause = f"'{column.name}' in {self.name} has {count(len(wrong), 'value')} that cannot be read as a number"
            raise FileError(cause, "Correct or empty those cells.", example=first_cell(wrong))
        return values

    def covariates(self, *omit: str) -> pd.DataFrame:
        """The columns as floats where they hold numbers, and otherwise as text. Codes such as 007 are text."""
        typed = {}
        for name, column in self.frame.drop(columns=list(omit)).items():
            given = blank_missing(column, words=True).dropna()
            readable = ~np.isnan(to_numbers(given)) | ~np.isnan(to_numbers(given, "comma"))
            numeric = readable.all() and not given.str.fullmatch("0[0-9]+").any()
            typed[name] = self.numbers(str(name)) if numeric else blank_missing(column).array
        return pd.DataFrame(typed, index=range(len(self.frame)))

    def _decimal(self, column: pd.Series) -> str:
        try:
            return decimal_mark([column], self.decimal)
        except FileError:
            pass
        try:  # The other columns may show which mark the file uses.
            others = [cells[cells.str.fullmatch("[-+0-9.,]+")] for _, cells in self.frame.items()]
            return decimal_mark([column, *(c[c.str.count(r"[.,]") == 1] for c in others)], self.decimal)
        except FileError as error:
            raise FileError(
                f"{error.cause} in {self.name}", "Save them without thousands separators."
            ) from None


def first_cell(cells: pd.Series) -> str:
    return f"'{shorten(cells.iloc[0])}' in row {cells.index[0]}"


def read_table(file: File, *, sheet: str | None = None, encoding: str | None = None) -> Table:
    file, notes = _unwrap(gunzip(file)), list[str]()
    if is_layer(file):
        return _from_layer(read_layer(file, sheet, notes, option="sheet"), notes)
    if file.data.startswith(b"PAR1"):
        return _from_parquet(file)
    if file.data.startswith((b"\xd0\xcf\x11\xe0", b"%PDF", b"\0\0\x27\x0a")):
        kind, remedy = {
            b"\xd0": ("an old or password-protected workbook", "Save it as xlsx or CSV, with no password."),
            b"%": ("a PDF document", "Give the table as xlsx or CSV."),
            b"\0": ("one part of a shapefile", "Zip it with its .shx, .dbf and .prj files."),
        }[file.data[:1]]
        raise FileError(f"{file.name} is {kind}", remedy)
    if file.is_zip:
        grid, separator = read_workbook(file, sheet, notes), ""
    else:
        grid, separator = read_delimited(decode(file, encoding, notes), file.name)
    frame, headed = find_table(grid, file.name, notes)
    return Table(file.name, frame, tuple(notes), headed, "comma" if separator == ";" else "point")


def _unwrap(file: File) -> File:
    """The one file in a zip that is neither a workbook nor a shapefile."""
    if not file.is_zip or is_layer(file) or "[Content_Types].xml" in (names := members(file)):
        return file
    if len(names) != 1:
        raise FileError(
            f"{file.name} is not a workbook, a shapefile or a saved study",
            "Give the events as one CSV or xlsx file.",
        )
    inner = unpack(file, names[0])
    if inner.is_zip:
        members(inner)
    return inner


def _from_layer(layer: Layer, notes: list[str]) -> Table:
    shapes = layer.shapes
    present = ~shapely.is_missing(shapes) & ~shapely.is_empty(shapes)
    if not present.any():
        return Table(layer.name, layer.frame, tuple(notes))
    if (others := present & (shapely.get_num_coordinates(shapes) != 1)).any():
        raise FileError(
            f"{layer.name} has {count(int(others.sum()), 'shape')} with more than one point",
            "Give one point for each event. Polygons belong in the window or the regions.",
        )
    points = np.full((len(shapes), 2), np.nan)
    points[present] = shapely.get_coordinates(shapes[present])
    in_degrees = layer.geojson and bool(np.nanmedian(np.abs(points).max(axis=1)) <= 360)
    crs = layer.crs or (DEGREES if in_degrees else None)
    return Table(layer.name, layer.frame, tuple(notes), points=points, crs=crs)


def _from_parquet(file: File) -> Table:
    try:
        source = pq.ParquetFile(pa.BufferReader(file.data))
        about = source.metadata
        check_limit(file.name, about.num_rows, "rows")
        check_limit(file.name, about.num_columns, "columns")
        check_limit(file.name, about.num_rows * about.num_columns, "cells")
        size = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
        batches = []
        check_limit(file.name, size, "bytes when unpacked")
        size = 0
        for batch in source.iter_batches(4096):  # A dictionary can make a small file unpack to any size.
            check_limit(file.name, size := size + batch.nbytes, "bytes when unpacked")
            batches.append(batch)
        table = pa.Table.from_batches(batches, source.schema_arrow)
        table = table.drop_columns([name for name in table.column_names if name.startswith("__index_level_")])
        frame = table.to_pandas(ignore_metadata=True, integer_object_nulls=True)
        if b"geo" not in (about.metadata or {}):
            return Table(file.name, text_frame(frame, file.name))
        geo = json.loads(about.metadata[b"geo"])
        shapes = shapely.from_wkb(frame.pop(geo["primary_column"]).to_numpy())
        crs = geo["columns"][geo["primary_column"]].get("crs", DEGREES)
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError, shapely.errors.ShapelyError):
        raise FileError(f"{file.name} is not a readable Parquet file", "Export it again.") from None
    crs = json.dumps(crs) if isinstance(crs, dict) else crs
    return _from_layer(Layer(file.name, text_frame(frame, file.name), shapes, crs), [])
