"""Study files, saved zips, limits, and what an upload may not do."""

import gzip
import io
import json
import sqlite3
import zipfile

import geopandas as gpd
import numpy as np
import pytest
from shapely import box

from analysis.errors import ClosePairsError
from analysis.files.archives import File
from analysis.files.limits import LIMITS
from analysis.reading.build import build_study
from analysis.reading.bundled import BUNDLED, find_studies
from analysis.reading.find import open_file
from analysis.reading.load import load_study
from analysis.reading.save import save_study
from tests.reading.samples import as_layer, events, geojson, points, zipped

CSV = events().to_csv(index=False)
WINDOW = '[window]\nfile = "window.geojson"'


def assert_same(one, other):
    for name in ("xy", "t", "region", "subject", "row"):
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name))
    for name in ("title", "window", "duration", "delta_km", "tau_days", "checksum", "simulated", "endemic"):
        assert getattr(one, name) == getattr(other, name)
    assert one.marks.equals(other.marks)
    assert one.regions.covariates.equals(other.regions.covariates)
    assert one.calendar.covariates.equals(other.calendar.covariates)


@pytest.mark.parametrize("name", BUNDLED)
def test_a_saved_bundled_study_reopens(load, name):
    study = load_study(name)
    assert study.description and study.credit
    assert_same(load(save_study(study.spec), "saved.zip"), study)


def test_a_saved_bare_file_keeps_its_options(load):
    study = load(
        'x;y;"when, ""local"""\n1;2;01/02/2024\n3;5;03/02/2024\n', "my cases.csv", unit="ft", date_order="dmy"
    )
    assert_same(load(save_study(study.spec), "saved.zip"), study)


def test_a_shapefile_on_disk_is_saved_whole(study, load, tmp_path):
    gpd.GeoDataFrame(geometry=[box(8, 47, 9, 48)], crs=4326).to_file(tmp_path / "area.shp")
    read = study('[window]\nfile = "area.shp"', events=CSV)
    assert_same(load(save_study(read.spec), "saved.zip"), read)


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ('tme = "date"', "unknown key 'tme'.*Did you mean 'time'"),
        ('delta = "1m"', r"belongs under \[defaults\]"),
        ("[regoins]", "Did you mean 'regions'"),
        ("x = 3", "must be text"),
        ("x = east", "not valid TOML"),
        ('[prepare]\nwhere = "a=b"', "must be a list"),
        ("[window]", "needs 'file'"),
        ('[window]\nfile = "nowhere.geojson"', "no such file"),
        ('[window]\nfile = "https://example.invalid/a.geojson"', "fetches nothing"),
        ('[calendar]\nholidays = "CH-XX"', "no part 'XX'"),
        ("[period]\nstart = 3", "Write a date"),
        ("[period]\nstart = 2022-01-01\nend = 2021-01-01", "ends before it starts"),
    ],
)
def test_mistakes_in_a_study_file(study, toml, message):
    with pytest.raises(ClosePairsError, match=message):
        study(toml, events=CSV)


def test_an_aggregate_only_study_quotes_no_value(study):
    with pytest.raises(ClosePairsError) as caught:
        study(
            "[privacy]\naggregate_only = true\n[prepare]\ndrop_missing = false",
            events=CSV + "Elm St 4,47,2021-01-01,a\n",
        )
    assert "some rows" in str(caught.value)
    assert "Elm" not in str(caught.value)


@pytest.mark.parametrize(
    "name", ["../events.csv", "a/../../events.csv", "..\\events.csv", "{}/events.csv", "C:/events.csv"]
)
def test_a_zip_names_nothing_outside_itself(load, tmp_path, name):
    (tmp_path / "events.csv").write_text(CSV, "utf-8")
    with pytest.raises(ClosePairsError, match="outside its zip"):
        load(zipped({"study.toml": f"format = 1\n[events]\nfile = '{name.format(tmp_path)}'"}), "study.zip")


def test_a_zipped_folder_opens(load):
    files = {"mine/study.toml": 'format = 1\n[events]\nfile = "data/e.csv"', "mine/data/e.csv": CSV}
    assert load(zipped(files), "mine.zip").n == 40


def test_an_uploaded_study_file_reads_nothing():
    with pytest.raises(ClosePairsError, match="Zip it"):
        open_file(File("study.toml", b'format = 1\n[events]\nfile = "data/imd/events.csv"'))


def test_a_layer_cannot_point_to_another_file(study, tmp_path):
    (tmp_path / "private.geojson").write_text(geojson([box(8, 47, 9, 48)]))
    pointer = f"""<OGRVRTDataSource><OGRVRTLayer name="private">
        <SrcDataSource>{tmp_path}/private.geojson</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"""
    linked = json.loads(geojson([box(8, 47, 9, 48)])) | {
        "crs": {"type": "link", "properties": {"href": "a.prj"}}
    }
    for content in (
        pointer,
        zipped({f"a.{end}": pointer for end in ("shp", "shx", "dbf")}),
        json.dumps(linked),
    ):
        with pytest.raises(ClosePairsError, match=r"not a map layer|damaged|not valid"):
            study(WINDOW, events=CSV, window_geojson=content)


def test_a_dbase_table_cannot_point_to_another_file(load, tmp_path):
    (tmp_path / "private.csv").write_text(CSV, "utf-8")
    pointer = f"""<OGRVRTDataSource><OGRVRTLayer name="private">
        <SrcDataSource>{tmp_path}/private.csv</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"""
    with pytest.raises(ClosePairsError, match="damaged"):
        load(zipped({"a.dbf": "\0" * 12 + pointer, "a.cpg": ""}))


def test_a_geopackage_cannot_run_its_own_sql(load):
    database = sqlite3.connect(":memory:")
    database.deserialize(as_layer(points(events()), ".gpkg"))
    database.executescript("DROP TABLE gpkg_extensions; CREATE VIEW gpkg_extensions AS SELECT 1")
    with pytest.raises(ClosePairsError, match="virtual tables"):
        load(database.serialize())


@pytest.mark.parametrize(
    ("limit", "value", "content"),
    [
        ("bytes", 100, CSV),
        ("rows", 39, CSV),
        ("columns", 3, CSV),
        ("cells", 100, CSV),
        ("bytes when unpacked", 10_000, gzip.compress(CSV.encode() * 20, mtime=0)),
        ("bytes when unpacked", 10_000, zipped({"a.csv": CSV * 20})),
        ("files", 1, zipped({"a.csv": CSV, "b.csv": CSV})),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_limits(load, monkeypatch, limit, value, content):
    monkeypatch.setitem(LIMITS, limit, value)
    with pytest.raises(ClosePairsError, match="over the limit"):
        load(content)


def test_the_limit_on_vertices(study, monkeypatch):
    monkeypatch.setitem(LIMITS, "vertices", 4)
    with pytest.raises(ClosePairsError, match=r"4 vertices. Simplify"):
        study(WINDOW, events=CSV, window_geojson=geojson([box(8, 47, 9, 48)]))


def test_a_saved_name_is_harmless():
    study = build_study(open_file(File("../../a b.csv", CSV.encode())))
    assert zipfile.ZipFile(io.BytesIO(save_study(study.spec))).namelist() == ["a_b.csv", "study.toml"]


def test_a_users_own_cumbria_is_not_taken_for_the_bundled_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cumbria").mkdir()
    assert load_study("cumbria").n == 410
    (tmp_path / "cumbria" / "e.csv").write_text(CSV)
    (tmp_path / "cumbria" / "study.toml").write_text('format = 1\n[events]\nfile = "e.csv"\n')
    assert load_study("cumbria").n == len(events())
    assert list(find_studies([tmp_path])) == ["cumbria"]


def test_find_studies(tmp_path):
    for name in ("Zürich 2020", "imd"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "study.toml").touch()
    (tmp_path / "saved.zip").write_bytes(zipped({"study.toml": ""}))
    (tmp_path / "shapes.zip").write_bytes(zipped({"a.shp": ""}))
    assert list(find_studies([tmp_path, tmp_path / "imd"])) == ["zurich-2020", "imd-2", "saved"]
    with pytest.raises(ClosePairsError, match="no file or folder"):
        find_studies([tmp_path / "absent"])
