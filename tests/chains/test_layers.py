"""The files for a GIS, read back as a GIS would."""

import json

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pytest
import shapely
from numpy.testing import assert_allclose
from pyproj import CRS, Transformer

from analysis import ClosePairsError, Settings, find_chains, load_study, local_knox
from analysis.chains import layers as chain_layers
from analysis.compute.run import Run
from dashboard.cli import analyse
from dashboard.cli.main import main
from dashboard.features.chains.layer_files import formats_for, layer_file

RANGES = ["--delta", "100m", "--tau", "5d", "--permutations", "19"]
METRES = np.array([[0, 0], [60, 0], [0, 0], [5000, 0], [3000, 900], [3000, 900], [800, 4000], [60, 80]])
DAYS = [1, 3, 4, 20, 11, 11, 28, 7]
ROLES = ["first", "near_repeat", "repeat", "", "same_time", "same_time", "", "near_repeat"]
CHAINS = [1, 1, 1, 0, 2, 2, 0, 1]


def events(crs="EPSG:2056", centre=(8.5, 47.4), **columns):
    around = f"+proj=aeqd +lon_0={centre[0]} +lat_0={centre[1]} +datum=WGS84"
    x, y = Transformer.from_crs(around, crs, always_xy=True).transform(*(METRES.T - 30) * 0.99)
    return pd.DataFrame({"x": x, "y": y, "date": [f"2024-03-{day:02}" for day in DAYS], **columns})


@pytest.fixture
def write(tmp_path, capsys):
    def run(table, name, *more, status=0, **saving):
        table.to_csv(tmp_path / "in.csv", index=False, **saving)
        out = tmp_path / name
        assert main(["chains", str(tmp_path / "in.csv"), *RANGES, "--out", str(out), *more]) == status
        return out

    return run


@pytest.mark.parametrize(
    ("crs", "centre"),
    [
        ("EPSG:2056", (8.5, 47.4)),
        ("EPSG:2263", (-74, 40.7)),  # feet
        ("EPSG:3857", (18, 69)),  # too distorted to measure in
        ("EPSG:4326", (8.5, 47.4)),
        ("EPSG:4326", (180, -17)),
    ],
)
def test_a_geopackage_has_three_layers_in_the_files_own_system(write, crs, centre):
    table = events(crs, centre)
    out = write(table, "x.gpkg", "--crs", crs)
    assert pyogrio.list_layers(out).tolist() == [
        ["events", "Point"],
        ["pairs", "LineString"],
        ["chains", "Polygon"],
    ]
    points, pairs, chains = (gpd.read_file(out, layer=name) for name in chain_layers.LAYERS)
    assert points.crs == pairs.crs == chains.crs == CRS(crs)
    assert points.get_coordinates().to_numpy().tolist() == table[["x", "y"]].to_numpy().tolist()
    assert list(points["role"].fillna("")) == ROLES and list(points["chain"].fillna(0)) == CHAINS
    assert list(points["event_time"].dt.day) == DAYS

    ends = pairs[["from_event", "to_event"]].to_numpy()
    assert ends.tolist() == [[1, 2], [1, 3], [2, 3], [2, 8], [3, 8], [5, 6]]
    assert list(pairs["lag_days"]) == [2, 3, 1, 4, 3, 0]
    assert_allclose(pairs["distance_km"], [0.0594, 0, 0.0594, 0.0792, 0.099, 0], atol=2e-4)
    ground = f"+proj=aeqd +lon_0={centre[0]} +lat_0={centre[1]} +datum=WGS84"
    assert_allclose(pairs.to_crs(ground).length / 1000, pairs["distance_km"], atol=2e-4)
    assert chains.is_valid.all() and list(chains["size"]) == [4, 2]
    inside = [
        outline.contains(points.to_crs(ground).geometry).tolist()
        for outline in chains.to_crs(ground).geometry
    ]
    assert inside == [[chain == number for chain in CHAINS] for number in (1, 2)]
    assert crs != "EPSG:4326" or shapely.length([*pairs.geometry, *chains.geometry]).max() < 0.1


def test_the_events_have_the_local_knox_result_of_their_own_row(write):
    table = events(kind=list("aaabaaaa"))
    points = gpd.read_file(write(table, "x.gpkg", "--crs", "2056", "--where", "kind=a"), layer="events")
    local = local_knox(
        load_study(table, crs="2056"), Settings(delta_km=0.1, tau_days=5, where="kind=a")
    ).to_frame()
    ours = ["data_row", "local_neighbours", "local_expected", "local_p", "local_q", "local_flagged"]
    assert points[ours].to_numpy().tolist() == local.to_numpy().tolist()
    assert list(points["data_row"]) == [1, 2, 3, 5, 6, 7, 8]


OWN = {
    "Role": ["victim"] * 8,
    "chain": list("abcdefgh"),
    "closepairs_chain": range(8),
    "fid": [7] * 8,
    "geom": ["here"] * 8,
    "OGC_FID": [3] * 8,
    'a "quoted", odd; name': ["[1, 2]", '{"a":1}'] * 4,
    "name": ["Zoë", "=1+1", '"; DROP TABLE events; --', "東京", "e", "f", "g", "NA"],
    "NAME": list("ABCDEFGH"),
    "postcode": ["01067", "8001"] * 4,
    "icd": ["1.1", "1.10"] * 4,
    "patient": [f"1234567890123456789{k}" for k in range(8)],
    "age": [1, 2, 3, 4, 5, 6, 7, 80],
}


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "csv", "xlsx"])
def test_no_column_of_the_users_is_lost_or_changed(write, suffix, capsys):
    out = write(events(**OWN), f"x.{suffix}", "--crs", "2056", "--subject", "patient")
    assert (
        "own 'chain' and 'role', so ours go under 'closepairs_chain_2' and 'closepairs_role'"
        in capsys.readouterr().err
    )
    if suffix == "csv":
        found = pd.read_csv(out, dtype=str, keep_default_na=False).replace("'=1+1", "=1+1")
    elif suffix == "xlsx":
        sheets = openpyxl.load_workbook(out)
        assert sheets.sheetnames == list(chain_layers.LAYERS)
        assert {cell.data_type for row in sheets["events"] for cell in row} == {"s", "n", "b"}
        header, *rows = sheets["events"].values
        found = pd.DataFrame(rows, columns=header)
    elif suffix == "geojson":
        found = pd.DataFrame(one["properties"] for one in json.loads(out.read_bytes())["features"])
    else:
        found = gpd.read_file(out, layer="events").rename(columns={"NAME_2": "NAME"})
    assert {name: list(map(str, found[name])) for name in OWN} == {
        name: list(map(str, cells)) for name, cells in OWN.items()
    }
    assert list(found["closepairs_role"].fillna("")) == ROLES
    assert suffix == "csv" or found["age"].sum() == 108


def test_numbers_with_decimal_commas_and_gaps_are_numbers(write):
    table = events(weight=[1.5, 2, np.nan, 4, 5, 6, 7, 8])
    out = write(table, "x.gpkg", "--crs", "2056", sep=";", decimal=",", na_rep="NA")
    assert_allclose(gpd.read_file(out, layer="events")["weight"], table["weight"])


def test_geojson_is_in_degrees_and_holds_the_layer_that_is_asked_for(write):
    points = json.loads(write(events(), "x.geojson", "--crs", "2056").read_text(encoding="utf-8"))
    places = [feature["geometry"]["coordinates"] for feature in points["features"]]
    assert "crs" not in points
    assert_allclose(places, events("EPSG:4326")[["x", "y"]], atol=1e-7, rtol=0)
    outlines = gpd.read_file(write(events(), "chains.geojson", "--crs", "2056", "--layer", "chains"))
    assert outlines.geometry[0].contains(shapely.Point(places[0]))
    lines = pd.read_csv(write(events(), "pairs.csv", "--crs", "2056", "--layer", "pairs"))
    assert shapely.from_wkt(lines["WKT"][0]).length == pytest.approx(59.4, abs=0.1)


def test_a_plane_with_no_place_on_earth_keeps_its_numbers(write):
    table = events().assign(x=METRES[:, 0] / 0.3048, y=METRES[:, 1] / 0.3048)
    points, chains = (
        gpd.read_file(out, layer=name)
        for out in [write(table, "x.gpkg", "--unit", "ft")]
        for name in ("events", "chains")
    )
    assert points.crs.is_engineering and points.crs.axis_info[0].unit_conversion_factor == 0.3048
    assert chains.geometry[0].contains(points.geometry[7])


@pytest.mark.parametrize("words", [["chains", "--out"], ["export", "--layers"]])
def test_geojson_of_such_a_plane_is_refused_before_the_work(words, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(analyse, "compute", lambda *_: pytest.fail("the work began"))
    events().to_csv(tmp_path / "in.csv", index=False)
    assert main([*words, str(tmp_path / "x.geojson"), str(tmp_path / "in.csv"), "--unit", "m"]) == 2
    assert "no place on Earth. Save a GeoPackage (.gpkg)" in capsys.readouterr().err


def test_and_is_neither_offered_nor_written():
    plane = load_study(events(), unit="m")
    assert formats_for(plane) == ("gpkg", "csv", "xlsx")
    assert formats_for(load_study(events(), crs="EPSG:2056")) == ("gpkg", "geojson", "csv", "xlsx")
    with pytest.raises(ClosePairsError, match="GeoPackage"):
        layer_file(find_chains(plane, Settings(delta_km=0.1, tau_days=5)), "geojson", None, Run())


def test_a_row_with_a_count_gives_an_event_each(write):
    out = write(events(cases=[2, 1, 1, 1, 1, 1, 1, 1]), "x.csv", "--crs", "2056", "--count", "cases")
    found = pd.read_csv(out)
    assert list(found["data_row"]) == [1, *range(1, 9)] and list(found["event_number"]) == list(range(1, 10))


@pytest.mark.parametrize("suffix", ["gpkg", "xlsx"])
def test_no_chain_gives_empty_layers(write, suffix):
    out = write(events().drop([4]), f"x.{suffix}", "--crs", "2056", "--tau", "0d")
    read = (
        gpd.read_file
        if suffix == "gpkg"
        else lambda path, layer: pd.read_excel(path, layer, engine="openpyxl")
    )
    assert [len(read(out, layer=name)) for name in chain_layers.LAYERS] == [7, 0, 0]


def test_our_own_geopackage_opens_as_a_study_with_the_same_chains(write):
    out = write(events(), "x.gpkg", "--crs", "2056")
    again = find_chains(load_study(out, sheet="events", time="date"), Settings(delta_km=0.1, tau_days=5))
    assert list(again.events()["closepairs_role"].fillna("")) == ROLES


def test_simulated_data_say_so_in_every_layer(tmp_path):
    assert main(["chains", "city", "--permutations", "19", "--out", str(tmp_path / "x.gpkg")]) == 0
    for name in chain_layers.LAYERS:
        assert set(gpd.read_file(tmp_path / "x.gpkg", layer=name)["origin_of_data"]) == {"simulated"}


def test_what_cannot_be_written_is_refused_by_its_cause(write, capsys, monkeypatch):
    def refusal(name, *more):
        out = write(events(), name, "--crs", "2056", *more, status=2)
        assert name == "in.csv" or not out.exists()
        return capsys.readouterr().err

    assert "End it in one of .gpkg, .geojson, .csv, .xlsx" in refusal("x.shp")
    assert "exists already" in refusal("in.csv")
    monkeypatch.setattr("analysis.files.xlsx.SHEET_ROWS", 7)
    assert "It has 8 rows, and a sheet takes 7. Save it as CSV." in refusal("x.xlsx")
    monkeypatch.setattr(chain_layers, "MAX_PAIRS", 5)
    assert "There are 6 close pairs" in refusal("x.gpkg")
    assert len(gpd.read_file(write(events(), "e.gpkg", "--crs", "2056", "--layer", "events"))) == 8
