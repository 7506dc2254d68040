"""A simulated county in the British grid: its cases, its districts, and a table of their covariates."""

import geopandas as gpd
import numpy as np
import pandas as pd
from shapely import box

from tests.reading.samples import as_layer, csv, saved

CORNER = np.array([430_000, 380_000])
SIDE_M = 3000
_CELLS = np.array([(column, row) for row in range(3) for column in range(4)])
_CODES = [f"D{k:02}" for k in range(len(_CELLS))]
_DEPRIVATION = np.random.default_rng(11).normal(0, 1, len(_CELLS)).round(2)


def cases(n=360):
    """Women's cases rise with deprivation, and men's fall."""
    rng = np.random.default_rng(12)
    sex = rng.choice(["f", "m"], n)
    rates = {"f": np.exp(0.5 * _DEPRIVATION), "m": np.exp(-0.5 * _DEPRIVATION)}
    cell = [rng.choice(len(_CELLS), p=rates[one] / rates[one].sum()) for one in sex]
    east, north = (CORNER + SIDE_M * (_CELLS[cell] + rng.uniform(0.01, 0.99, (n, 2)))).round().T
    onset = pd.Timestamp("2023-01-01") + pd.to_timedelta(rng.integers(0, 730, n), unit="D")
    return pd.DataFrame({"easting": east, "northing": north, "onset": onset, "sex": sex})


def workbook():
    return saved(lambda file: cases().to_excel(file, index=False))


def districts():
    shapes = [box(*(CORNER + SIDE_M * cell), *(CORNER + SIDE_M * (cell + 1))) for cell in _CELLS]
    columns = {"code": _CODES, "population": 10_000}
    return as_layer(gpd.GeoDataFrame(columns, geometry=shapes, crs=27700), ".gpkg")


def covariates():
    return csv(pd.DataFrame({"code": _CODES, "deprivation": _DEPRIVATION})).encode()


def write_study(folder):
    """Every third case is of the patient before it."""
    table = cases().assign(
        patient=lambda frame: frame.index - (frame.index % 3 == 2), age=lambda frame: frame.index % 80
    )
    table.to_csv(folder / "cases.csv", index=False)
    (folder / "districts.gpkg").write_bytes(districts())
    (folder / "covariates.csv").write_bytes(covariates())
    (folder / "study.toml").write_text(
        'format = 2\nsimulated = true\n[events]\nfile = "cases.csv"\ncrs = "EPSG:27700"\nsubject = "patient"\n'
        '[regions]\nfile = "districts.gpkg"\nid = "code"\npopulation = "population"\ntable = "covariates.csv"\n'
    )
    return folder
