"""Any supported map file as a layer. The format is told by content."""

from analysis.errors import FileError
from analysis.files.archives import File, gunzip
from analysis.reading.areas.gdal import is_geopackage, is_shapefile, read_geopackage, read_shapefile
from analysis.reading.areas.json_layers import is_json, read_json
from analysis.reading.areas.layer import Layer
from analysis.reading.refused import refuse_known_format
from analysis.reading.tables.parquet import is_geoparquet, read_geoparquet
from analysis.reading.tables.request import FileFormat, Request

LAYER_FORMATS: tuple[FileFormat[Layer], ...] = (
    FileFormat(is_shapefile, read_shapefile),
    FileFormat(is_geopackage, read_geopackage),
    FileFormat(is_geoparquet, read_geoparquet),
    FileFormat(is_json, read_json),
)
"""Each of these serves for events, windows, regions and population grids."""


def is_layer(file: File) -> bool:
    return any(known.recognises(file) for known in LAYER_FORMATS)


def read_layer(
    file: File, layer: str | None = None, *, encoding: str | None = None, under: str = ""
) -> Layer:
    """See `Request` for `under`."""
    file = gunzip(file)
    for known in LAYER_FORMATS:
        if known.recognises(file):
            return known.read(file, Request(layer, encoding, under))
    refuse_known_format(file)
    raise FileError(
        f"{file.name} is not a map layer", "Give GeoJSON, a GeoPackage, GeoParquet or a zipped shapefile."
    )
