"""Parquet and GeoParquet. A data frame is kept in a study in this form too."""

import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import shapely

from analysis.arrays import Shapes
from analysis.errors import FileError
from analysis.files.archives import File
from analysis.files.cells import typed_frame, unique_names
from analysis.files.limits import check_limit, check_table_size
from analysis.geometry.projection import DEGREES
from analysis.reading.areas.layer import Layer
from analysis.reading.tables.table import Table

# Keys of the file's metadata: GeoParquet's own, and ours for what it has no place for.
_GEO = b"geo"
_OURS = b"closepairs"
# With a gap among them they would become floats, in which a long id loses its last digits.
_WHOLE_NUMBERS = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}


def is_parquet(file: File) -> bool:
    return file.data.startswith(b"PAR1")


def is_geoparquet(file: File) -> bool:
    if not is_parquet(file):
        return False
    with _reading(file):
        return _GEO in _metadata(file)


def read_parquet(file: File, request: object) -> Table:
    with _reading(file):
        return Table(file.name, typed_frame(_columns(file), file.name))


def read_geoparquet(file: File, request: object) -> Layer:
    with _reading(file):
        frame = _columns(file)
        metadata = _metadata(file)
        geo = json.loads(metadata[_GEO])
        ours = dict(json.loads(metadata.get(_OURS, "{}")))
        column = geo["primary_column"]
        shapes = shapely.from_wkb(frame.pop(column).to_numpy())
        crs = ours.get("crs") or geo["columns"][column].get("crs", DEGREES)
    if crs is not None and not isinstance(crs, str):
        crs = json.dumps(crs)
    if shapely.has_z(shapes).any():
        shapes = shapely.force_2d(shapes)
    attributes = typed_frame(frame, file.name)
    return Layer(
        file.name, attributes, shapes, crs, in_event_coordinates=bool(ours.get("in_event_coordinates"))
    )


def write_parquet(frame: pd.DataFrame) -> bytes:
    """Columns of text, numbers or times, as bytes that depend on nothing but their content."""
    return _write(dict(frame.items()), {})


def write_geoparquet(
    frame: pd.DataFrame, shapes: Shapes, crs: pyproj.CRS | None, *, in_event_coordinates: bool = False
) -> bytes:
    """As `write_parquet`, with a shape or None for each row."""
    column = unique_names([*frame, "geometry"])[-1]
    wkb = pa.array(shapely.to_wkb(shapes, output_dimension=2), pa.large_binary())
    about: dict[str, Any] = {
        "encoding": "WKB",
        "geometry_types": [],
        "crs": None if crs is None else crs.to_json_dict(),
    }
    geo = {"version": "1.0.0", "primary_column": column, "columns": {column: about}}
    # GeoParquet wants the system's whole definition, and a reader wants to see EPSG:2056.
    ours = {"crs": None if crs is None else crs.to_string(), "in_event_coordinates": in_event_coordinates}
    return _write(dict(frame.items()) | {column: wkb}, {_GEO: json.dumps(geo), _OURS: json.dumps(ours)})


def _write(columns: dict[Any, Any], metadata: dict[bytes, str]) -> bytes:
    table = pa.table(columns, metadata=metadata).combine_chunks()
    sink = io.BytesIO()
    pq.write_table(table, sink, use_dictionary=False, write_statistics=False, compression="none")
    return sink.getvalue()


def _metadata(file: File) -> dict[bytes, bytes]:
    return pq.read_metadata(pa.BufferReader(file.data)).metadata or {}


def _columns(file: File) -> pd.DataFrame:
    """The columns as they were saved, without an unnamed index."""
    source = pq.ParquetFile(pa.BufferReader(file.data))
    about = source.metadata
    check_table_size(file.name, about.num_rows, about.num_columns)
    declared_size = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
    check_limit(file.name, declared_size, "bytes when unpacked")
    # A dictionary can make a small file unpack to any size, so the size is checked batch by batch too.
    batches = []
    size = 0
    for batch in source.iter_batches(4096, use_threads=False):
        size += batch.nbytes
        check_limit(file.name, size, "bytes when unpacked")
        batches.append(batch)
    table = pa.Table.from_batches(batches, source.schema_arrow)
    table = table.drop_columns([name for name in table.column_names if name.startswith("__index_level_")])
    return to_pandas(table.combine_chunks())


def to_pandas(values: pa.Table | pa.Array) -> Any:
    return values.to_pandas(ignore_metadata=True, date_as_object=False, types_mapper=_WHOLE_NUMBERS.get)


@contextmanager
def _reading(file: File) -> Iterator[None]:
    """Turn whatever a damaged file raises into one error."""
    damage = (pa.ArrowException, shapely.errors.ShapelyError, OSError, ValueError, KeyError, TypeError)
    try:
        yield
    except damage:
        raise FileError(f"{file.name} is not a readable Parquet file", "Export it again.") from None
