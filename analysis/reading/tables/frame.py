"""Data frames and Shapely shapes as Parquet files in memory, in which numbers and times keep their types.

From there on they are files like any other: they pass the same checks, count in the checksum, and can be
saved with the study. The bytes are a snapshot, so the caller's frame and the study never affect each other.
"""

from collections.abc import Collection, Hashable, Sequence
from datetime import timezone
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from analysis.errors import FileError
from analysis.files.archives import File
from analysis.files.cells import as_text, cell_text, clean, column_names, is_typed
from analysis.files.limits import check_table_size
from analysis.reading.tables.parquet import to_pandas, write_geoparquet, write_parquet
from analysis.reading.times.dates import looks_like_dates

UNNAMED_INDEX = "index"
"""The column that an index with no name becomes."""
_SAMPLE_ROWS = 200


def column_name(label: Hashable) -> str:
    """A column's label as text. The levels of a MultiIndex are joined by spaces."""
    levels = label if isinstance(label, tuple) else (label,)
    return " ".join(filter(None, (cell_text(level) for level in levels)))


def frame_file(frame: pd.DataFrame, name: str, saved_as: str, *, wanted: Collection[str] = ()) -> File:
    """A DataFrame or GeoDataFrame, with its index as further columns.

    An index with no name usually just labels the rows, so it is kept only if it holds dates or is `wanted`.
    """
    check_table_size(name, *frame.shape)
    if not len(frame):
        raise FileError(f"{name} has no rows", "Check the steps that made it.")
    geometry = geometry_position(frame)
    columns = [_stored(column) for k, (_, column) in enumerate(frame.items()) if k != geometry]
    columns += _index_columns(frame.index, columns, wanted)
    names = column_names([column_name(column.name) for column in columns])
    table = pd.DataFrame(dict(zip(names, columns, strict=True)), copy=False)
    if geometry is not None:
        shapes = frame.iloc[:, geometry].array
        return File(name, write_geoparquet(table, np.asarray(shapes), getattr(shapes, "crs", None)), saved_as)
    if not columns:
        raise FileError(f"{name} has no columns", "Check the steps that made it.")
    return File(name, write_parquet(table), saved_as)


def shapes_file(shapes: Sequence[shapely.Geometry | None], name: str, saved_as: str) -> File:
    """Bare shapes, which are in the events' own coordinates."""
    data = write_geoparquet(pd.DataFrame(), np.array(shapes, object), None, in_event_coordinates=True)
    return File(name, data, saved_as)


def geometry_position(frame: pd.DataFrame) -> int | None:
    """The position of a GeoDataFrame's active geometry, or else of a frame's only column of shapes."""
    positions = [k for k, (_, column) in enumerate(frame.items()) if _holds_shapes(column)]
    active = getattr(type(frame), "active_geometry_name", None) and frame.active_geometry_name
    for k in positions:
        if active is not None and column_name(frame.columns[k]) == column_name(active):
            return k
    return positions[0] if len(positions) == 1 else None


def _holds_shapes(column: pd.Series) -> bool:
    if column.dtype != object:
        return column.dtype.name == "geometry"
    return isinstance(next((cell for cell in column if cell is not None), None), shapely.Geometry) and bool(
        shapely.is_valid_input(column.to_numpy()).all()
    )


def _index_columns(index: pd.Index, columns: list[pd.Series], wanted: Collection[str]) -> list[pd.Series]:
    """The levels of the index that hold data, apart from those that only repeat a column."""
    kept = []
    for position, label in enumerate(index.names):
        values = index.get_level_values(position)
        unnamed = UNNAMED_INDEX if index.nlevels == 1 else f"level_{position}"
        name = unnamed if label is None else column_name(label)
        needs_name = label is not None or name in wanted
        if not needs_name and not _holds_dates(values):
            continue
        level = _stored(pd.Series(values, name=name))
        rivals = [column for column in columns if not needs_name or column_name(column.name) == name]
        if not any(_is_copy(level, rival) for rival in rivals):
            kept.append(level)
    return kept


def _is_copy(one: pd.Series, other: pd.Series) -> bool:
    """Whatever their types. Their first rows tell most columns apart."""
    return all(as_text(one, rows).equals(as_text(other, rows)) for rows in (slice(_SAMPLE_ROWS), slice(None)))


def _holds_dates(values: pd.Index) -> bool:
    if values.dtype.kind in "biufm":
        return False
    return looks_like_dates(clean(as_text(_stored(pd.Series(values.dropna()[:_SAMPLE_ROWS])))).dropna())


def _stored(column: pd.Series) -> pd.Series:
    """Any column as numbers, times or text, with rows numbered from 0."""
    cells = pd.Series(column.array, dtype=column.dtype, copy=False)
    if isinstance(cells.dtype, pd.ArrowDtype):
        cells = to_pandas(pa.array(cells))
    if isinstance(cells.dtype, pd.CategoricalDtype):
        categories = _stored(pd.Series(cells.cat.categories))
        values = (categories.convert_dtypes() if categories.dtype.kind in "iu" else categories).array
        cells = pd.Series(values.take(cells.cat.codes.to_numpy(), allow_fill=True))
    cells = _plain(cells)
    stored = cells if is_typed(cells) and _has_known_zone(cells) else as_text(cells)
    stored.name = column.name
    return stored


def _has_known_zone(cells: pd.Series) -> bool:
    """Parquet holds a zone by its name, or as an offset in minutes. Times in any other go as text."""
    zone = getattr(cells.dtype, "tz", None)
    if isinstance(zone, timezone):
        return zone.utcoffset(None).seconds % 60 == 0
    return zone is None or isinstance(zone, ZoneInfo)


def _plain(cells: pd.Series) -> pd.Series:
    """The values in a type whose text our parsers can read."""
    dtype = cells.dtype
    if isinstance(dtype, pd.SparseDtype):
        return _plain(cells.sparse.to_dense())
    if isinstance(dtype, pd.PeriodDtype):
        # Files hold months as 2024-01. No other period's text is a date, so it stands for its start.
        return cells if dtype == "period[M]" else cells.dt.start_time
    if dtype.kind == "m":
        return cells / pd.Timedelta(days=1)
    if dtype.kind == "f":
        # A float32 stays one: as a double, 8.54 would be written 8.539999961853027.
        is_single = getattr(dtype, "numpy_dtype", dtype).itemsize <= 4
        return pd.Series(cells.to_numpy(np.float32 if is_single else np.float64, na_value=np.nan))
    if dtype.name == "geometry":
        return pd.Series(shapely.to_wkt(np.asarray(cells.array), rounding_precision=-1))
    if pd.api.types.is_object_dtype(dtype):
        return pd.Series([_plain_cell(cell) for cell in cells], dtype=object)
    return cells


def _plain_cell(cell: object) -> object:
    if isinstance(cell, np.datetime64):
        return pd.Timestamp(cell)
    if isinstance(cell, pd.Period) and cell.freqstr not in ("M", "D"):
        return cell.start_time
    return cell
