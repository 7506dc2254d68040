"""Makes the bundled outlines from Natural Earth: `python data/countries.py ne_50m_admin_0_countries_lakes.shp`."""

import gzip
import json
import sys
from pathlib import Path

import shapefile
import shapely

TARGET = Path(__file__).parents[1] / "analysis" / "describe" / "countries.geojson.gz"
DEGREES = 0.01
"""About a kilometre, which is finer than the source is accurate."""


def main(source: str) -> None:
    with shapefile.Reader(source) as countries:
        names = [record["NAME_LONG"].strip("\0") for record in countries.records()]
        shapes = [shapely.geometry.shape(shape) for shape in countries.shapes()]
    # As a coverage, so that neighbours keep one border.
    thinned = shapely.coverage_simplify(shapes, 3 * DEGREES)
    rounded = shapely.transform(shapely.set_precision(thinned, DEGREES), lambda xy: xy.round(2))
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shape.__geo_interface__}
        for name, shape in zip(names, rounded, strict=True)
        if not shape.is_empty
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features}, separators=(",", ":"))
    TARGET.write_bytes(gzip.compress(text.encode(), mtime=0))


if __name__ == "__main__":
    main(*sys.argv[1:])
