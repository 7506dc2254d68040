"""Data frames and shapes give the study that the same data give in a file."""

import datetime as dt
import decimal
import inspect
import pickle
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyproj
import pytest
import shapely

from analysis.errors import ClosePairsError, WrongType
from analysis.files.cells import as_text
from analysis.files.limits import LIMITS
from analysis.reading.load import load_study
from analysis.reading.save import save_study
from analysis.study.reading_options import READING_OPTIONS
from tests.reading.samples import as_layer, events, points, saved, warned

EVENTS = events()
DATES = EVENTS["date"]
MOMENTS = DATES + pd.to_timedelta(np.arange(40) * 37 % 600 + 300, unit="min")
WEST = shapely.box(8.45, 47.3, 8.55, 47.45)
EAST = shapely.box(8.55, 47.3, 8.65, 47.45)
HALVES = gpd.GeoDataFrame(
    {"half": ["07", "08"], "Population": [1000, 3000], "income": [1.5, 2.5]}, geometry=[WEST, EAST], crs=4326
)


@pytest.fixture(scope="module")
def from_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("frames") / "events.csv"
    EVENTS.to_csv(path, index=False)
    return load_study(path)


def assert_same(study, other, *, marks=True):
    for name in ("xy", "t", "row", "region", "subject"):
        np.testing.assert_array_equal(getattr(study, name), getattr(other, name))
    for name in ("start", "duration", "time_step", "crs", "window", "delta_km", "tau_days"):
        assert getattr(study, name) == getattr(other, name)
    if marks:
        pd.testing.assert_frame_equal(study.marks, other.marks)


def mixed(dates):
    forms = (pd.Timestamp, pd.Timestamp.date, pd.Timestamp.to_datetime64, lambda day: f"{day:%d %b %Y}")
    return pd.Series([forms[k % 4](day) for k, day in enumerate(dates)], dtype=object)


SAME_EVENTS = {
    "plain": EVENTS,
    **{unit: EVENTS.assign(date=DATES.dt.as_unit(unit)) for unit in ("s", "ms", "us", "ns")},
    "zoned": EVENTS.assign(date=DATES.dt.tz_localize("Europe/Zurich")),
    "date objects": EVENTS.assign(date=DATES.dt.date),
    "periods": EVENTS.assign(date=DATES.dt.to_period("D")),
    "mixed dates": EVENTS.assign(date=mixed(DATES)),
    "mixed numbers": EVENTS.assign(
        latitude=[(float, str, decimal.Decimal)[k % 3](str(v)) for k, v in enumerate(EVENTS["latitude"])]
    ),
    "categories": EVENTS.astype("category"),
    "objects": EVENTS.astype(object),
    "nullable": EVENTS.convert_dtypes(),
    "arrow": EVENTS.convert_dtypes(dtype_backend="pyarrow"),
    "arrow dates": EVENTS.assign(date=DATES.astype(pd.ArrowDtype(pa.date32()))),
    "sparse": EVENTS.astype({"latitude": "Sparse[float]"}),
    "repeated index": EVENTS.set_axis([3] * 40),
    "text index": EVENTS.set_axis([f"row {k}" for k in range(40)]),
    "unnamed MultiIndex": EVENTS.set_axis(pd.MultiIndex.from_product([range(20), ["a", "b"]])),
    "time in the index": EVENTS.set_index("date"),
    "time in an unnamed index": EVENTS.set_index("date").rename_axis(None),
    "time in index and column": EVENTS.set_index("date", drop=False),
    "time in unnamed index and column": EVENTS.set_index(DATES.to_numpy()),
    "period index": EVENTS.set_index("date").to_period("D").rename_axis(None),
    "all in the index": EVENTS.set_index(list(EVENTS)),
    "geo": points(EVENTS),
    "geo, renamed": points(EVENTS).rename_geometry("place"),
    "geo, no crs": points(EVENTS).set_crs(None, allow_override=True),
    "geo, with heights": points(EVENTS).set_geometry(points(EVENTS).force_3d(400)),
    "geo, indexed": points(EVENTS).set_index("date"),
    "geometry in a plain frame": pd.DataFrame(points(EVENTS)),
    "points as objects": pd.DataFrame(points(EVENTS)).astype(object),
}


@pytest.mark.parametrize("form", SAME_EVENTS)
def test_a_frame_gives_the_study_of_its_file_and_is_not_changed(form, from_file):
    frame = SAME_EVENTS[form]
    before = frame.copy()
    study = load_study(frame)
    assert_same(study, from_file)
    assert study.warnings[-1:] == from_file.warnings
    pd.testing.assert_frame_equal(frame, before)


def test_gaps_and_types_in_marks():
    frame = EVENTS[:3].assign(
        big=pd.array([2**62 + 1, None, 3], "Int64"),
        arrow=pd.array([2**62 + 1, None, 3], "int64[pyarrow]"),
        flag=pd.array([True, None, False], "boolean"),
        share=pd.array([0.1, None, 2], "Float32"),
        half=np.array([0.5, np.nan, 2], "float16"),
        grade=pd.Categorical([1, None, 2]),
        coded=pd.array(["a", None, "b"], pd.ArrowDtype(pa.dictionary(pa.int8(), pa.string()))),
        anything=[["a", 1], pd.NA, 2.0],
        nothing=None,
        broken=pd.Series(["a\ud800", None, "b"], dtype=object),
        stay=pd.to_timedelta(["36h", None, "2D"]),
        month=pd.PeriodIndex(["2021-01", None, "2021-03"], freq="M"),
    )
    study = load_study(frame, time="date")
    assert study.marks.iloc[np.argsort(study.row), 1:].fillna("?").to_dict("list") == {
        "big": [str(2**62 + 1), "?", "3"],
        "arrow": [str(2**62 + 1), "?", "3"],
        "flag": ["True", "?", "False"],
        "share": ["0.1", "?", "2"],
        "half": ["0.5", "?", "2"],
        "grade": ["1", "?", "2"],
        "coded": ["a", "?", "b"],
        "anything": ["['a', 1]", "?", "2"],
        "nothing": ["?", "?", "?"],
        "broken": ["a?", "?", "b"],
        "stay": ["1.5", "?", "2"],
        "month": ["2021-01", "?", "2021-03"],
    }


def test_numbers_keep_every_digit(load):
    x, y, day = np.random.default_rng(1).uniform(400, 9000, (3, 30))
    frame = pd.DataFrame({"x": x, "y": y, "day": day})
    for source in (frame, gpd.GeoDataFrame({"day": day}, geometry=shapely.points(x, y))):
        study = load_study(source, unit="km")
        np.testing.assert_array_equal(study.xy, np.column_stack([x, y])[study.row])
        np.testing.assert_array_equal(study.t, np.sort(day) - day.min())
    single = frame.astype("float32")
    study = load_study(single, unit="km")
    np.testing.assert_array_equal(study.xy.astype("float32"), single[["x", "y"]].to_numpy()[study.row])
    assert_same(study, load(saved(single.to_parquet), unit="km"))


@pytest.mark.parametrize("backend", ["numpy_nullable", "pyarrow"])
def test_lags_across_a_change_of_the_clocks_are_the_time_that_passed(backend, load):
    zoned = EVENTS.assign(date=MOMENTS.dt.tz_localize("Europe/Zurich"))
    study = load_study(zoned.convert_dtypes(dtype_backend=backend))
    elapsed = (zoned["date"] - zoned["date"].min()) / pd.Timedelta(days=1)
    np.testing.assert_allclose(study.t, np.sort(elapsed), rtol=0, atol=1e-12)
    assert_same(study, load(zoned.to_csv(index=False)))


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
@pytest.mark.parametrize("zone", ["UTC", "Europe/Zurich", "America/St_Johns"])
def test_zoned_times_are_written_as_pandas_writes_them(zone, unit):
    moments = [
        "1969-12-31 23:59:59.5",
        "2021-10-31 00:30",
        None,
        "2021-10-31 01:30:07.000120003",
        "1880-01-01",
    ]
    column = (
        pd.Series(pd.to_datetime(moments, format="ISO8601", utc=True)).dt.tz_convert(zone).dt.as_unit(unit)
    )

    def trimmed(text):
        """Versions of pandas differ in the zeros that end a fraction of a second."""
        return text.str.replace(r"(\.\d*[1-9])0+([-+])|\.0+([-+])", r"\1\2\3", regex=True)

    for part in (column, column[1:2], column[2:3]):
        pd.testing.assert_series_equal(trimmed(as_text(part)), trimmed(part.astype("str")))


@pytest.mark.parametrize("frequency", ["h", "W", "M", "Q", "Y"])
def test_a_period_stands_for_its_start(frequency):
    periods = (MOMENTS + pd.to_timedelta(np.arange(40) * 50, unit="D")).dt.to_period(frequency)
    starts = load_study(EVENTS.assign(date=periods.dt.start_time))
    assert_same(load_study(EVENTS.assign(date=periods)), starts)
    assert_same(load_study(EVENTS.assign(date=periods.astype(object))), starts)


@pytest.mark.parametrize("clock", [MOMENTS.dt.time, MOMENTS - DATES])
def test_time_as_a_list_of_columns(clock):
    study = load_study(EVENTS.assign(**{"hour, local": clock}), time=["date", "hour, local"])
    assert_same(study, load_study(EVENTS.assign(date=MOMENTS)))


def test_the_subject_can_be_in_the_index():
    people = np.arange(40) // 3
    expected = load_study(EVENTS.assign(who=people), subject="who")
    assert_same(load_study(EVENTS.assign(who=people).set_index(["who", "date"]), subject="who"), expected)
    assert_same(load_study(EVENTS.set_axis(people), subject="index"), expected)
    assert len(set(expected.subject)) == 14


def test_an_index_that_differs_from_the_column_of_its_name_is_kept():
    study = load_study(EVENTS.set_axis(pd.Index(range(40), name="kind")))
    assert study.marks["kind (2)"].tolist() == [str(row) for row in study.row]


def test_column_labels_of_any_type(from_file):
    assert_same(load_study(EVENTS.set_axis(range(4), axis=1), x=0, y=1, time=2), from_file, marks=False)
    levels = [("place", "a"), ("place", "b"), ("when", "first"), ("kind", "")]
    nested = EVENTS.set_axis(pd.MultiIndex.from_tuples(levels), axis=1)
    assert_same(load_study(nested, x=("place", "a"), y="place b", time=("when", "first")), from_file)
    assert list(load_study(pd.concat([EVENTS, EVENTS["kind"]], axis=1)).marks) == ["kind", "kind (2)"]


def test_the_active_geometry_is_used_and_gaps_in_it_are_counted(load):
    frame = points(EVENTS).to_crs(2056)
    frame.loc[[3, 4], "geometry"] = [None, shapely.Point()]
    study = load_study(frame)
    assert_same(study, load(as_layer(frame, ".gpkg")))
    assert study.crs == "EPSG:2056" and warned(study, "2 rows left out: no coordinates")
    assert study.exclusions[0].rows.index.tolist() == [4, 5]
    frame.insert(0, "home", gpd.GeoSeries([shapely.Point(1, 2)] * 40))
    assert_same(load_study(frame), study, marks=False)
    assert set(load_study(frame).marks["home"]) == {"POINT (1 2)"}


def test_the_study_is_a_snapshot_and_its_hashes_follow_the_content():
    frame = EVENTS.copy()
    study = load_study(frame)
    frame.loc[0, "kind"] = "changed"
    assert "changed" not in set(study.marks["kind"])
    changed = load_study(frame)
    assert changed.checksum != study.checksum and changed.fingerprint != study.fingerprint
    again = load_study(pd.concat([EVENTS[:7], EVENTS[7:]]).astype({"kind": "category"}))
    assert (again.checksum, again.fingerprint) == (study.checksum, study.fingerprint)


@pytest.mark.parametrize(("what", "limit"), [("rows", 39), ("columns", 3), ("cells", 159)])
def test_limits_apply(what, limit, monkeypatch):
    monkeypatch.setitem(LIMITS, what, limit)
    with pytest.raises(ClosePairsError, match=f"<data frame> is over the limit of {limit} {what}"):
        load_study(EVENTS)


def test_every_form_of_window_is_the_same(tmp_path, study):
    area = gpd.GeoSeries([WEST, EAST], crs=4326)
    expected = study(
        '[window]\nfile = "window.gpkg"',
        events=EVENTS.to_csv(index=False),
        window_gpkg=as_layer(HALVES, ".gpkg"),
    )
    HALVES.to_parquet(tmp_path / "window.parquet")
    paths = (tmp_path / "window.gpkg", str(tmp_path / "window.parquet"))
    for window in (HALVES, area, area.values, [WEST, EAST], np.array([WEST, EAST]), *paths):
        assert_same(load_study(EVENTS, window=window), expected)
    from_path = load_study(tmp_path / "events.csv", window=area.to_crs(2056))
    assert from_path.window.area == pytest.approx(expected.window.area, rel=1e-4)


def test_a_bare_shape_is_in_the_events_coordinates_even_if_it_could_be_degrees(load):
    frame = pd.DataFrame({"x": [10, 50, 80], "y": [20, 30, 70], "day": [1, 2, 3]})
    study = load_study(frame, crs=3857, window=shapely.box(0, 0, 100, 80))
    assert study.window.bounds == (0, 0, 0.1, 0.08)
    assert_same(load(save_study(study.spec), "saved.zip"), study)


def test_regions_take_ids_from_the_index_and_people_from_a_column():
    study = load_study(EVENTS, regions=HALVES.set_index("half"))
    assert study.regions.ids == ("07", "08")
    assert study.regions.population.tolist() == [1000, 3000]
    assert study.regions.covariates["income"].tolist() == [1.5, 2.5]
    np.testing.assert_array_equal(study.region, EVENTS["longitude"][study.row] > 8.55)
    assert load_study(EVENTS, regions=HALVES.set_index("income", drop=False)).regions.ids == ("1.5", "2.5")
    assert load_study(EVENTS, regions=HALVES.geometry.set_axis(["w", "e"])).regions.ids == ("w", "e")
    bare = load_study(EVENTS, regions=[WEST, EAST])
    assert bare.regions.ids == ("1", "2") and bare.regions.population is None
    assert_same(bare, study)


def test_a_likely_population_that_is_not_used_is_pointed_out():
    regions = HALVES.rename(columns={"Population": "inhabitants"})
    assert load_study(EVENTS, regions=regions).regions.population.tolist() == [1000, 3000]
    study = load_study(EVENTS, regions=regions, population="none")
    assert study.regions.population is None
    assert warned(study, "'inhabitants' in <regions> is only a covariate")


def test_regions_replace_those_of_a_study_file(study, tmp_path):
    study(
        'region = "half"\n[regions]\nfile = "regions.gpkg"\nid = "half"\ndensity = "income"',
        events=EVENTS.assign(half="07").to_csv(index=False),
        regions_gpkg=as_layer(HALVES, ".gpkg"),
    )
    replaced = load_study(tmp_path, regions=[EAST, WEST])
    np.testing.assert_array_equal(replaced.region, EVENTS["longitude"][replaced.row] < 8.55)
    assert load_study(tmp_path, regions=tmp_path / "regions.gpkg").regions.population.tolist() == [1000, 3000]


def test_a_study_of_frames_saves_and_reopens(load):
    frame = points(EVENTS.assign(date=MOMENTS, who=np.arange(40) // 2)).set_index("who")
    study = load_study(
        frame, subject="who", window=WEST | EAST, regions=HALVES.to_crs(2056).set_index("half")
    )
    for other in (load(save_study(study.spec), "saved.zip"), pickle.loads(pickle.dumps(study))):
        assert_same(other, study)
        assert (other.checksum, other.fingerprint) == (study.checksum, study.fingerprint)


@pytest.mark.parametrize("crs", [2056, np.int64(2056), pyproj.CRS(2056)])
def test_crs_as_a_number_or_an_object(crs):
    frame = EVENTS[["date"]].join(points(EVENTS).to_crs(2056).get_coordinates())
    assert load_study(frame, crs=crs).fingerprint == load_study(frame, crs="EPSG:2056").fingerprint


@pytest.mark.parametrize(
    ("source", "keywords", "message"),
    [
        (42, {}, "takes a DataFrame, .* not int"),
        (None, {}, "not NoneType"),
        (EVENTS, {"tme": "date"}, r"no argument 'tme'\. Did you mean 'time'\?"),
        (EVENTS.to_dict("list"), {}, "not dict. Put the events in a pandas DataFrame"),
        (pa.table(EVENTS), {}, r"not pyarrow.Table. Give its \.to_pandas"),
        (
            EVENTS,
            {"x": 3, "y": "latitude"},
            "x must be the name of a column, not int. The columns are longitude",
        ),
        (EVENTS, {"time": DATES}, "time must be the name of a column, not pandas.Series"),
        (EVENTS, {"time": ["date", 1.5]}, "not float"),
        ("imd", {"subject": ["a"]}, "subject must be the name of a column, not list"),
        (EVENTS, {"crs": True}, "crs must be text, an EPSG number or a pyproj.CRS, not bool"),
        (EVENTS, {"time_zone": dt.UTC}, "time_zone must be text, not datetime.timezone. Give the zone"),
        (
            EVENTS,
            {"window": (0, 0, 1, 1)},
            r"window must be .* not tuple\. For a rectangle, give shapely\.box",
        ),
        (EVENTS, {"regions": EVENTS}, "regions is a DataFrame with no geometry"),
    ],
)
def test_wrong_types(source, keywords, message):
    with pytest.raises(WrongType, match=message):
        load_study(source, **keywords)


@pytest.mark.parametrize(
    ("source", "keywords", "message"),
    [
        (EVENTS[:0], {}, "<data frame> has no rows"),
        (EVENTS[[]], {}, "<data frame> has no columns"),
        (EVENTS, {"time": "dat"}, r"<data frame> has no column 'dat'\. Did you mean 'date'\?"),
        (EVENTS, {"time": []}, "time is an empty list"),
        (EVENTS, {"sheet": "A"}, "sheet=… is for files"),
        (EVENTS.assign(date="soon"), {"time": "date"}, "time cannot be read in 40 rows.*'soon' in row 1"),
        (HALVES, {}, "2 shapes with more than one point"),
        (EVENTS, {"window": WEST}, r"of 40 events lie outside the window\..*out of the data frame"),
        (EVENTS, {"window": shapely.Point(8, 47)}, "<window> has no polygons"),
        (EVENTS, {"window": shapely.box(2e6, 1e6, 3e6, 2e6)}, "<window> does not fit"),
        (EVENTS, {"window": Path("absent.gpkg")}, "There is no file 'absent.gpkg'"),
        (EVENTS, {"regions": []}, "regions is an empty list"),
        (EVENTS, {"regions": HALVES.set_axis(["a", "a"])}, "empty or repeated in 1 row"),
        (
            EVENTS,
            {"regions": HALVES.rename_axis("half")},
            "index and a different column are both called 'half'",
        ),
    ],
)
def test_bad_frames_and_shapes(source, keywords, message):
    with pytest.raises(ClosePairsError, match=message):
        load_study(source, **keywords)


def test_the_signature_shows_every_keyword():
    others = ["window", "regions", "aggregate_only", "min_count"]
    assert list(inspect.signature(load_study).parameters) == ["source", *READING_OPTIONS, *others]
