"""Which column counts the people: it is said, or asked."""

import geopandas as gpd
import pandas as pd
import pytest
from shapely import box

from analysis import load_study
from analysis.errors import ClosePairsError, Question
from analysis.files.archives import File
from analysis.reading.build import build_study
from analysis.reading.draft import attach
from tests.reading.samples import csv, geojson, warned

EVENTS = pd.DataFrame({"x": [0.5, 1.5, 0.2], "y": [0.5, 0.4, 0.3], "day": [1, 2, 3]})
SQUARES = [box(0, 0, 1, 1), box(1, 0, 2, 1)]
PEOPLE = [1200, 3400]
OTHERS = {
    "case_count": [130, 250],
    "crime_rate": [410, 520],
    "pop_density": [1200, 3400],
    "% over 65": [12, 20],
    "Shape_Area": [1_000_000, 1_000_001],
    "median_income": [31_000, 45_000],
    "ward_code": [1001, 1002],
    "residents": ["many", "few"],
    "unemployed": [4, 9],
    "deprivation": [120.5, 310.2],
}
GRID = {"x": [0.5, 1.5], "y": [0.5, 0.5]}


def with_regions(columns, **options):
    return load_study(EVENTS, unit="km", regions=gpd.GeoDataFrame(columns, geometry=SQUARES), **options)


@pytest.mark.parametrize(
    "name", ["All ages", "Population", "TOT_POP", "pop2021", "All usual residents", "Einwohner"]
)
def test_a_plain_name_is_used_and_said(name):
    study = with_regions(OTHERS | {"pop_65": [200, 300], "households": [500, 900], name: PEOPLE})
    assert study.regions.population.tolist() == PEOPLE and f"'{name}'" in study.read_line
    assert study.recorded["regions"]["population"] == name


def test_what_is_plainly_no_population_gets_no_question():
    study = with_regions(OTHERS)
    assert study.regions.population is None and "rates go by area" in study.read_line
    assert study.recorded["regions"]["population"] == "none"


@pytest.mark.parametrize("names", [["total"], ["count"], ["pop_65"], ["pop2021", "pop2011"], ["B01003_001E"]])
def test_any_other_count_is_asked_about(names):
    columns = OTHERS | dict.fromkeys(names, PEOPLE)
    with pytest.raises(Question) as asked:
        with_regions(columns)
    assert [reply.keys["population"] for reply in asked.value.replies] == [*names, "none"]
    assert with_regions(columns, population=names[0]).regions.population.tolist() == PEOPLE
    assert with_regions(columns, population="none").regions.population is None


def test_a_population_needs_regions():
    with pytest.raises(ClosePairsError, match="has none"):
        load_study(EVENTS, unit="km", population="total")


def test_the_page_and_a_study_file_choose_alike_and_format_1_keeps_none(study, tmp_path):
    layer = geojson(SQUARES, case_count=[130, 250], **{"All ages": PEOPLE})
    attached = attach(load_study(EVENTS, unit="km").spec, "Regions", File("wards.geojson", layer.encode()))
    assert build_study(attached).regions.population.tolist() == PEOPLE

    former = study('unit = "km"\n[regions]\nfile = "wards.geojson"', events=csv(EVENTS), wards_geojson=layer)
    assert former.regions.population is None and warned(former, "population='All ages'")
    assert load_study(tmp_path, regions=tmp_path / "wards.geojson").regions.population.tolist() == PEOPLE
    assert in_format_2(tmp_path).regions.population.tolist() == PEOPLE


def in_format_2(folder):
    path = folder / "study.toml"
    path.write_text(path.read_text().replace("format = 1", "format = 2"))
    return load_study(folder)


def test_a_grids_count(study, tmp_path):
    def former(**columns):
        grid = csv(pd.DataFrame(GRID | columns))
        return study('unit = "km"\n[population]\nfile = "grid.csv"', events=csv(EVENTS), grid=grid)

    assert former(case_count=[1, 2], total=PEOPLE).regions.population.tolist() == [3]
    found = in_format_2(tmp_path)
    assert found.regions.population.tolist() == [4600] and "'total' in grid.csv" in found.read_line
    assert found.recorded["population"] == {"file": "grid.csv", "x": "x", "y": "y", "count": "total"}

    former(count=[1, 2], total=PEOPLE)
    with pytest.raises(Question, match=r'count = "total" under \[population\]'):
        in_format_2(tmp_path)
