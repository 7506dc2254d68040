"""Layers as the bytes of a GeoPackage or of GeoJSON."""

import json
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from analysis.arrays import Shapes
from analysis.errors import ClosePairsError
from analysis.files.cells import free_name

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
        raise ClosePairsError(f"A GeoPackage takes at most {_MOST_COLUMNS:,} columns. Save CSV.")
    try:
        # GDAL adds no layer to a file in memory.
        with tempfile.TemporaryDirectory(prefix="closepairs-") as folder:
            path = Path(folder) / "layers.gpkg"
            for layer in layers:
                _add_to_geopackage(path, layer)
            return path.read_bytes()
    except (OSError, RuntimeError) as error:  # whose words would name the folder
        raise ClosePairsError("The GeoPackage could not be made. The disk may be full.") from error


def to_geojson(layer: MapLayer) -> bytes:
    """Not by GDAL, which takes a column called OGC_FID for its own, and text such as [1] for a list."""
    rows = pa.Table.from_pandas(layer.frame, preserve_index=False).to_pylist()
    shapes = shapely.to_geojson(shapely.orient_polygons(layer.shapes))
    features = ",\n".join(
        f'{{"type":"Feature","geometry":{shape},"properties":{json.dumps(row, ensure_ascii=False)}}}'
        for row, shape in zip(rows, shapes, strict=True)
    )
    return f'{{"type":"FeatureCollection","name":"{layer.name}","features":[\n{features}\n]}}\n'.encode()


def _add_to_geopackage(path: Path, layer: MapLayer) -> None:
    import pyogrio

    table = _as_arrow(layer)
    shape = table.column_names[-1]
    pyogrio.write_arrow(
        table,
        path,
        layer=layer.name,
        geometry_name=shape,
        geometry_type=layer.kind,
        crs=layer.crs,
        layer_options={"FID": free_name("fid", table.column_names), "GEOMETRY_NAME": shape},
        # A later version gives a warning in older programs, and adds nothing that is used here.
        dataset_options={"VERSION": "1.2"},
    )


def _as_arrow(layer: MapLayer) -> pa.Table:
    """With the shapes last. GDAL ignores letter case in names, so those that differ only by it get a number."""
    columns: dict[str, pa.Array] = {}
    for name, cells in layer.frame.items():
        is_twin = free_name(str(name), columns) != name
        saved_as = free_name(str(name), [*columns, *layer.frame], prefix="") if is_twin else str(name)
        columns[saved_as] = _typed(pa.array(cells))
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
