"""A small simulated event file, and the means to save it in other forms."""

import io
import json
import tempfile
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from dashboard.options import with_flags


def events(n=40):
    rng = np.random.default_rng(5)
    return pd.DataFrame(
        {
            "longitude": rng.uniform(8.5, 8.6, n).round(5),
            "latitude": rng.uniform(47.35, 47.4, n).round(5),
            "date": pd.Timestamp("2021-01-01") + pd.to_timedelta(rng.integers(0, 300, n), unit="D"),
            "kind": rng.choice(["Zürich, Nord", "Genève", "other"], n),
        }
    )


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def saved(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def as_layer(frame, suffix):
    """A GeoDataFrame as the bytes of a .gpkg, a .geojson or, for .shp, a zip."""
    with tempfile.TemporaryDirectory() as folder:
        frame.to_file(Path(folder, f"layer{suffix}"))
        files = {f"inner/{path.name}": path.read_bytes() for path in Path(folder).iterdir()}
    return zipped(files) if suffix == ".shp" else files.popitem()[1]


def points(frame):
    places = gpd.points_from_xy(frame["longitude"], frame["latitude"])
    return gpd.GeoDataFrame(frame.drop(columns=["longitude", "latitude"]), geometry=places, crs=4326)


def geojson(shapes, **columns):
    features = [
        {
            "type": "Feature",
            "geometry": shapely.geometry.mapping(shape),
            "properties": {c: v[k] for c, v in columns.items()},
        }
        for k, shape in enumerate(shapes)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def warned(study, words):
    return any(words in warning for warning in study.warnings)


def town(n=80, seed=7):
    """Simulated events with an id and a time of day, over eight months. No two share a place."""
    rng = np.random.default_rng(seed)
    minutes = np.sort(rng.choice(240 * 1440, n, replace=False))
    return pd.DataFrame(
        {
            "id": np.arange(1, n + 1),
            "longitude": rng.uniform(-75.22, -75.12, n).round(6),
            "latitude": rng.uniform(39.92, 40.0, n).round(6),
            "date": pd.Timestamp("2022-02-03") + pd.to_timedelta(minutes, unit="min"),
        }
    )


def by_day(frame):
    return frame.assign(date=frame["date"].dt.normalize())


def csv(frame, **options):
    return frame.to_csv(index=False, lineterminator="\n", **options)


def notices(study):
    """As the command line spells them, without the one about the window."""
    return [with_flags(warning) for warning in study.warnings if not warning.startswith("No window")]


def assert_same_events(study, other):
    np.testing.assert_array_equal(study.xy, other.xy)
    np.testing.assert_array_equal(study.t, other.t)
    assert (study.start, study.time_step) == (other.start, other.time_step)
