"""Zones, swapped axes, other grids, and degrees that could be a plane: each is read rightly or asked about."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

from analysis import load_study
from analysis.errors import ClosePairsError, Question
from analysis.geometry.projection import DEGREES, transform
from analysis.reading.build import build_study
from analysis.reading.doubts.other_grid import other_grid
from analysis.reading.doubts.stray_places import stray_places
from tests.reading.samples import as_layer, csv, points, warned, zipped

N = 60
DATES = pd.date_range("2023-01-01", periods=N, freq="5D")
SCATTER = np.random.default_rng(0).uniform(-0.03, 0.03, (N, 2))
QUARTER = np.arange(N) % 4 == 0


def town(lon, lat, crs=DEGREES):
    return transform(np.add(SCATTER, (lon, lat)), DEGREES, crs).round(6)


def table(xy, names=("x", "y"), **more):
    return pd.DataFrame({**dict(zip(names, xy.T, strict=True)), "date": DATES, **more})


def on_a_seam(lon, lat, west, east):
    """The points in their own zones, which of them are in the eastern one, and all of them in the western one."""
    is_east = SCATTER[:, 0] > 0.005
    return (
        np.where(is_east[:, None], town(lon, lat, east), town(lon, lat, west)),
        is_east,
        town(lon, lat, west),
    )


def replies(source, **options):
    with pytest.raises(Question) as asked:
        load_study(source, **options)
    return [dict(reply.keys) for reply in asked.value.replies]


def assert_at(study, metres):
    for found in (study, build_study(study.recorded)):
        np.testing.assert_allclose(found.xy * 1000, metres[found.row], atol=0.01, rtol=0)
        assert found.n == N


@pytest.mark.parametrize(
    ("name", "labels", "lon", "lat", "crs"),
    [
        ("utm_zone", (32, 33), 12, 51.7, 32632),
        ("Zone", ("32N", "33n"), 12, 51.7, 25832),
        ("zone", ("32 U", "33 U"), 12, 51.7, 32632),
        ("zone", ("32S", "33S"), 12, 36.8, 32632),
        ("zona", ("22S", "23S"), -48, -16, 31982),
        ("UTMZone", ("35J", "36J"), 30, -26, 32735),
        ("mga_zone", (55.0, 56.0), 150, -34, 28355),
        ("srid", ("EPSG:32632", "EPSG:32633"), 12, 51.7, 32632),
    ],
)
def test_each_row_is_read_in_its_zone(name, labels, lon, lat, crs):
    xy, is_east, true = on_a_seam(lon, lat, f"EPSG:{crs}", f"EPSG:{crs + 1}")
    frame = table(xy, **{name: np.array(labels)[is_east.astype(int)]})
    study = load_study(frame, crs=crs)
    assert_at(study, true)
    assert warned(study, "zone='none'") and study.guesses["events"]["zone"] == name


def test_zones_with_no_system_are_asked_about_and_a_row_with_none_is_counted():
    xy, is_east, true = on_a_seam(12, 51.7, "EPSG:32632", "EPSG:32633")
    frame = table(xy, zone=32 + is_east)
    for options in ({}, {"unit": "m"}):
        north, south, none = replies(frame, **options)
    assert (south["crs"], none) == ("EPSG:32732", {"zone": "none"})
    assert_at(load_study(frame, **north), true)
    assert warned(load_study(frame.assign(zone=frame["zone"][1:]), crs=32632), "1 row left out")
    with pytest.raises(ClosePairsError, match="give a UTM system"):
        load_study(frame, crs=27700, zone="zone")


def test_a_zone_that_would_tear_a_town_apart_is_never_applied_unasked():
    _, is_east, true = on_a_seam(12, 51.7, "EPSG:32632", "EPSG:32633")
    converted = table(true, utm_zone=32 + is_east)
    assert replies(converted, crs=32632) == [{"zone": "utm_zone"}, {"zone": "none"}]
    assert_at(load_study(converted, crs=32632, zone="none"), true)
    for zones in (np.arange(N) % 3 + 1, np.arange(N) % 40 + 1, np.where(is_east, "R1", "C2"), 32):
        assert_at(load_study(table(true, zone=zones), crs=32632), true)
        assert_at(load_study(table(true, zone=zones), unit="m"), true)
    assert load_study(table(town(12, 51.7), utm_zone=32 + is_east)).n == N


def test_zones_in_a_file_of_places():
    xy, is_east, true = on_a_seam(12, 51.7, "EPSG:32632", "EPSG:32633")
    codes = [f"P{k}" for k in range(N)]
    places = table(xy, zone=32 + is_east, code=codes).drop(columns="date")
    assert_at(load_study(pd.DataFrame({"code": codes, "date": DATES}), places=places, crs=32632), true)


@pytest.mark.parametrize(
    ("names", "options"),
    [
        (("x", "y"), {"crs": 2056}),
        (("northing", "easting"), {"x": "northing", "y": "easting", "unit": "m"}),
    ],
)
def test_swapped_axes_are_put_right(names, options):
    true = town(8.5, 47.4, "EPSG:2056")
    study = load_study(table(true[:, ::-1], names), **options)
    assert_at(study, true)
    assert warned(study, "axes='as-given'")
    kept = load_study(table(true[:, ::-1], names), axes="as-given", **options)
    assert kept.read.extent.x[0] == true[:, 1].min() and warned(kept, "axes='swapped'")


def test_axes_that_only_seem_swapped_stay(load):
    true = town(8.5, 47.4, "EPSG:2056")
    assert_at(load_study(table(true, ("Y", "X")), x="Y", y="X", unit="m"), true)
    assert_at(load_study(table(true, ("north", "east")), x="north", y="east", crs=2056), true)
    layer = points(table(true[:, ::-1], ("longitude", "latitude"))).set_crs(2056, allow_override=True)
    assert_at(load(as_layer(layer, ".gpkg"), "events.gpkg"), true)


def test_events_outside_their_system_are_asked_about():
    old = table(town(8.5, 47.4, "EPSG:21781"))
    assert {"unit": "m"} in replies(old, crs=2056)
    assert warned(load_study(old, crs=2056, axes="as-given"), "outside the area")
    assert load_study(table(town(5.3, 60.4, "EPSG:32633")), crs=32633).n == N  # as Norway does


def test_unnamed_degrees_that_would_lie_at_sea_are_asked_about():
    true = town(8.9, 51.7)
    assert replies(table(true[:, ::-1])) == [{"x": "x", "y": "y"}, {"x": "y", "y": "x"}]
    spots = pd.DataFrame({"spot": [f"({x}, {y})" for x, y in true], "date": DATES})
    study = load_study(spots, **replies(spots)[1])
    np.testing.assert_array_equal(study.xy, load_study(table(true)).xy)


def test_two_pairs_of_coordinates_are_asked_about():
    x, y = town(9.1, 51.6).T
    frame = table(town(8.9, 51.7), ("home_lon", "home_lat"), work_lat=y, work_lon=x, postcode="A1")
    assert replies(frame) == [{"x": "home_lon", "y": "home_lat"}, {"x": "work_lon", "y": "work_lat"}]


def satscan(xy):
    cases = "".join(f"{k} 1 {date:%Y/%m/%d}\n" for k, date in enumerate(DATES))
    return {"a.cas": cases, "a.geo": "".join(f"{k} {x} {y}\n" for k, (x, y) in enumerate(xy))}


@pytest.mark.parametrize(
    ("offset", "width", "decimals"),
    [(3, 100, 3), (3, 100, 6), ((12, 45), 100, 6), ((12, 45), 20, 3), (40, 1000, 0)],
)
def test_a_geo_file_that_could_be_a_plane_is_asked_about(tmp_path, offset, width, decimals):
    km = (SCATTER * width + offset).round(decimals)
    (path := tmp_path / "a.zip").write_bytes(zipped(satscan(km)))
    assert {"unit": "km"} in replies(path) and {"crs": DEGREES} in replies(path)
    assert_at(load_study(path, unit="km"), km * 1000)
    assert load_study(path, crs=DEGREES).read.extent.y[0] == km[:, 0].min()


def test_format_1_keeps_its_places(study, tmp_path):
    xy, is_east, _ = on_a_seam(12, 51.7, "EPSG:32632", "EPSG:32633")
    zones = study('crs = "EPSG:32632"', events=csv(table(xy, utm_zone=32 + is_east)))
    assert_at(zones, xy)
    assert warned(zones, "zone='utm_zone'")

    swapped = town(8.5, 47.4, "EPSG:2056")[:, ::-1]
    assert study('crs = "EPSG:2056"', events=csv(table(swapped))).read.extent.x[0] == swapped[:, 0].min()
    adrift = town(51.7, 8.9).round(3)
    assert study("", events=csv(table(adrift))).read.extent.x[0] == adrift[:, 0].min()
    named = study('x = "lat"\ny = "lon"', events=csv(table(adrift, ("lat", "lon"))))
    assert named.read.extent.y[0] == adrift[:, 0].min()

    km = (SCATTER * 100 + 3).round(3)
    for name, text in satscan(km).items():
        (tmp_path / name).write_text(text)
    for keys in ("", 'x = "2nd coordinate"\ny = "1st coordinate"'):
        (tmp_path / "study.toml").write_text(
            f'format = 1\n[events]\nfile = "a.cas"\nplaces = "a.geo"\n{keys}'
        )
        extent = load_study(tmp_path).read.extent
        assert extent.in_degrees and extent.y[0] == km[:, 0].min()


@pytest.mark.parametrize("is_known", [True, False], ids=["crs", "unit"])
@pytest.mark.parametrize(
    ("lon", "lat", "crs", "slip"),
    [
        (-1.09, 51.7, 27700, lambda xy: xy % 100_000),
        (8.5, 47.4, 2056, lambda xy: xy - (2e6, 1e6)),
        (8.5, 47.4, 21781, lambda xy: np.add(xy, (2e6, 1e6))),
        (9.5, 51.7, 32632, lambda xy: xy % 1e6),
        (12, 51.7, 32632, lambda xy: transform(xy, "EPSG:32632", "EPSG:32633")),
        (30, -26, 32736, lambda xy: transform(xy, "EPSG:32736", "EPSG:32735")),
        (-75.2, 40, 2272, lambda xy: xy * 0.3048),
    ],
)
def test_a_quarter_on_another_grid_is_asked_about(lon, lat, crs, slip, is_known):
    true = town(lon, lat, f"EPSG:{crs}")
    frame = table(np.where(QUARTER[:, None], slip(true), true))
    options = {"crs": crs} if is_known else {"unit": "ft" if crs == 2272 else "m"}
    with pytest.raises(Question, match="15 events") as asked:
        load_study(frame, **options)
    study = load_study(frame, **options, **asked.value.replies[0].keys)
    assert sorted(study.row) == np.flatnonzero(~QUARTER).tolist()


@pytest.mark.parametrize(
    ("lon", "lat", "crs", "other"),
    [
        (-5.9, 54.6, 27700, 29903),
        (-6.3, 53.3, 2157, 29903),
        (10.5, 50, 31467, 31468),
        (13.4, 52.5, 25833, 25832),
        (-87.6, 41.8, 26916, 26915),
        (-75.2, 40, 2272, 3857),
    ],
)
def test_a_known_system_reveals_its_neighbours(lon, lat, crs, other):
    xy = np.where(QUARTER[:, None], town(lon, lat, f"EPSG:{other}"), town(lon, lat, f"EPSG:{crs}"))
    assert replies(table(xy), crs=crs)[0] == {"leave_out": "other-grid"}


@pytest.mark.parametrize("share", [0.08, 0.25, 0.5])
@pytest.mark.parametrize("second", [(-1.5, 51.9), (-3.2, 55.95)], ids=["one county", "one country"])
@pytest.mark.parametrize("crs", ["EPSG:27700", DEGREES])
def test_two_real_towns_get_no_question(crs, second, share):
    xy = np.where((np.arange(N) < share * N)[:, None], town(*second, crs), town(-1.09, 51.7, crs))
    assert load_study(table(xy), crs=crs).n == N


@pytest.mark.parametrize(
    ("slip", "is_certain"),
    [
        (lambda xy: xy[:, ::-1], True),
        (np.abs, True),
        (lambda xy: xy * 0 - 1, True),
        (lambda xy: np.add(xy, (3, 1)), False),
    ],
)
def test_only_what_can_be_no_place_is_left_out_unasked(slip, is_certain):
    xy = town(-75.2, 40)
    xy[:2] = slip(xy[:2])
    doubt = stray_places(xy, in_degrees=True)
    assert (doubt.rows.sum(), doubt.is_worth_asking, doubt.is_certain) == (2, True, is_certain)


def test_a_pile_at_a_far_point_is_asked_about():
    xy = np.where(QUARTER[:, None], (-1.9, 52.3), town(-1.09, 51.7))
    assert replies(table(xy))[0] == {"leave_out": "stray-places"}


def test_a_window_shows_that_the_axes_are_swapped():
    true = town(8.5, 47.4, "EPSG:2056")
    options = {"unit": "m", "window": shapely.box(*true.min(axis=0), *true.max(axis=0))}
    (reply,) = replies(table(true[:, ::-1]), **options)
    assert_at(load_study(table(true[:, ::-1]), **options, **reply), true)


def test_a_hinterland_is_seldom_asked_about():
    """One in seven of these towns has points that count as strays."""
    crs = pyproj.CRS(27700)
    found = asked = 0
    for seed in range(600):
        random = np.random.default_rng(seed)
        radius = random.lognormal(0, random.uniform(0.8, 1.6), 150) * np.exp(2j * np.pi * random.random(150))
        xy = (np.column_stack([radius.real, radius.imag]) + random.uniform(150, 600, 2)) * 1000
        doubt = stray_places(xy, in_degrees=False)
        found += doubt.rows.any()
        asked += (doubt.rows.any() and doubt.is_worth_asking) or other_grid(xy, crs, 0.001).rows.any()
    assert found > 60 and asked <= 3
