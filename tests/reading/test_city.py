"""The simulated city has the figures of the study that it stands in for."""

import runpy

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.spatial import KDTree

from analysis.reading.bundled import bundled_path
from analysis.reading.load import load_study
from analysis.study.subgroups import subgroup_choices

FOLDER = bundled_path("city").parent


@pytest.fixture(scope="module")
def city():
    return load_study("city")


def test_the_files_are_what_the_generator_makes(tmp_path):
    runpy.run_path(str(FOLDER / "generate.py"))["generate"](tmp_path)
    committed = [path for path in FOLDER.iterdir() if path.suffix in (".csv", ".geojson")]
    assert {path.name: path.read_text() for path in committed} == {
        path.name: path.read_text() for path in tmp_path.iterdir()
    }


def test_it_says_that_it_is_simulated(city):
    assert city.simulated
    assert "simulated" in city.title
    assert city.warnings == ()


def test_admissions_and_people(city):
    assert (city.n, len(set(city.subject))) == (7202, 4498)
    assert (city.start, city.duration) == (pd.Timestamp("2007-01-01"), 2192)
    diagnoses = subgroup_choices(city)["diagnosis"]
    assert (diagnoses["F2"], diagnoses["F3"]) == (1465, 2180)
    assert pd.Series(city.t).groupby(city.subject).diff().min() > 14
    visits = np.bincount(city.subject)
    assert 6000 <= (visits * (visits - 1) // 2).sum() <= 7000


def test_the_window_is_the_populated_hectares(city):
    grid = pd.read_csv(FOLDER / "population.csv")
    assert grid["inhabitants"].sum() == city.regions.population.sum() == 392_435
    assert city.window.area == pytest.approx(len(grid) / 100)
    assert city.regions.area_km2.sum() == pytest.approx(city.window.area)
    pieces = shapely.get_parts(city.window)
    assert len(pieces) > 20
    assert shapely.get_num_interior_rings(pieces).sum() > 20
    assert len(city.regions) == 34


def test_the_rate_on_days_off(city):
    off = city.calendar.covariates["day_off"].to_numpy() == 1
    counts = np.bincount(city.calendar.interval(city.t), minlength=len(off))
    assert counts[off].mean() / counts[~off].mean() == pytest.approx(0.38, abs=0.001)


def test_close_pairs_of_different_people_are_as_many_as_chance_gives(city):
    i, j = KDTree(city.xy).query_pairs(0.25, output_type="ndarray").T
    assert 150_000 <= len(i) <= 200_000
    others = city.subject[i] != city.subject[j]
    observed = (np.abs(city.t[i] - city.t[j])[others] <= 14).sum()
    close_in_time = (np.searchsorted(city.t, city.t + 14, "right") - np.arange(city.n) - 1).sum()
    expected = others.sum() * close_in_time / (city.n * (city.n - 1) / 2)
    assert abs(observed - expected) < np.sqrt(expected)
