"""Layers as the bytes of a GeoPackage or of GeoJSON."""

import io
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from analysis.errors import ClosePairsError
from analysis.formats.column_types import free_name
from analysis.formats.layer import DEGREES, Shapes

_MOST_COLUMNS = 1998
"""SQLite's limit, less the id and the shape."""
_TIMES = {r"^\d{4}-\d\d-\d\d$": pa.date32(), r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d$": pa.timestamp("ms")}


class MapLayer(NamedTuple):
    name: str
    kind: str
    """Of its shapes, such as "Point". An empty layer has one too."""
    frame: pd.DataFrame
    shapes: Shapes
    crs: str


def to_geopackage(layers: Sequence[MapLayer]) -> bytes:
    if any(layer.frame.shape[1] > _MOST_COLUMNS for layer in layers):
        raise ClosePairsError(f"A GeoPackage takes at most {_MOST_COLUMNS:,} columns. Save GeoJSON or CSV.")
    try:
        with tempfile.TemporaryDirectory(
            prefix="closepairs-"
        ) as folder:  # GDAL adds no layer to a file in memory
            path = Path(folder) / "layers.gpkg"
            for layer in layers:
                table = _as_arrow(layer)
                options = {
                    "FID": free_name("fid", table.column_names),
                    "GEOMETRY_NAME": table.column_names[-1],
                }
                # A later version gives a warning in older programs, and adds nothing that is used here.
                _write(table, path, layer, layer_options=options, dataset_options={"VERSION": "1.2"})
            return path.read_bytes()
    except (OSError, RuntimeError) as error:  # whose words would name the folder
        raise ClosePairsError("The GeoPackage could not be made. The disk may be full.") from error


def to_geojson(layer: MapLayer) -> bytes:
    file = io.BytesIO()
    options = {"RFC7946": "YES", "COORDINATE_PRECISION": "9"} if layer.crs == DEGREES else {}
    _write(_as_arrow(layer), file, layer, driver="GeoJSON", layer_options=options)
    return file.getvalue()


def _write(table: pa.Table, target: Path | io.BytesIO, layer: MapLayer, **options: Any) -> None:
    import pyogrio

    shape = table.column_names[-1]
    pyogrio.write_arrow(
        table,
        target,
        layer=layer.name,
        geometry_name=shape,
        geometry_type=layer.kind,
        crs=layer.crs,
        **options,
    )


def _as_arrow(layer: MapLayer) -> pa.Table:
    """With the shapes last. GDAL ignores letter case in names, so those that differ only by it get a number."""
    columns: dict[str, pa.Array] = {}
    for name, cells in layer.frame.items():
        wanted = str(name)
        is_twin = free_name(wanted, columns) != wanted
        columns[free_name(wanted, [*columns, *layer.frame], prefix="") if is_twin else wanted] = _typed(
            pa.array(cells)
        )
    columns[free_name("geom", columns)] = pa.array(shapely.to_wkb(layer.shapes), pa.binary())
    return pa.table(columns)


def _typed(cells: pa.Array) -> pa.Array:
    """ISO dates become dates, so that a GIS can filter and animate by them."""
    if pa.types.is_large_string(cells.type):
        for pattern, kind in _TIMES.items():
            if pc.all(pc.match_substring_regex(cells, pattern)).as_py():
                with suppress(pa.ArrowInvalid):  # no such date
                    return cells.cast(kind)
    return cells
