"""Any supported map file as a layer. The format is told by content."""

from dataclasses import replace

from analysis.errors import FileError
from analysis.files.archives import File, gunzip
from analysis.reading.areas.gdal import is_geopackage, is_shapefile, read_geopackage, read_shapefile
from analysis.reading.areas.geojson import is_geojson, read_geojson
from analysis.reading.areas.layer import Layer
from analysis.reading.refused import refuse_known_format
from analysis.reading.tables.parquet import is_geoparquet, read_geoparquet
from analysis.reading.tables.table import FileFormat, Request

LAYER_FORMATS: tuple[FileFormat[Layer], ...] = (
    FileFormat(is_shapefile, read_shapefile),
    FileFormat(is_geopackage, read_geopackage),
    FileFormat(is_geoparquet, read_geoparquet),
    FileFormat(is_geojson, read_geojson),
)
"""Each of these serves for events, windows, regions and population grids."""


def is_layer(file: File) -> bool:
    return any(known.recognises(file) for known in LAYER_FORMATS)


def read_layer(
    file: File, layer: str | None = None, *, option: str = "", encoding: str | None = None
) -> Layer:
    """`option` is the reading option that chooses among several layers, where that is not the key `layer`."""
    file = gunzip(file)
    for known in LAYER_FORMATS:
        if known.recognises(file):
            request = Request([], part=layer, part_option=option, encoding=encoding)
            return replace(known.read(file, request), notes=tuple(request.notes))
    refuse_known_format(file)
    raise FileError(
        f"{file.name} is not a map layer", "Give GeoJSON, a GeoPackage, GeoParquet or a zipped shapefile."
    )
