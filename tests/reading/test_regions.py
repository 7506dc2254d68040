"""Windows, regions, population grids, derived covariates and the calendar."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import box

from analysis.errors import ClosePairsError
from analysis.reading.bundled import bundled_path
from analysis.reading.load import load_study
from tests.reading.samples import as_layer, events, geojson, warned

KM = 'unit = "km"\n'
ROW = geojson([box(k, 0, k + 1, 1) for k in range(4)], id=["01", "02", "03", "04"], people=[10, 20, 30, 40])
REGIONS = '[regions]\nfile = "regions.geojson"\nid = "id"\n'
FOUR = "x,y,date\n0.5,0.5,2024-01-01\n1,0.5,2024-01-06\n2.5,1,2024-02-01\n3.5,0.5,2024-02-29\n"


def test_regions_make_the_window_and_hold_their_edges(study):
    read = study(KM + REGIONS + 'population = "people"', events=FOUR, regions_geojson=ROW)
    assert (read.window.area, read.region.tolist(), read.warnings) == (4, [0, 0, 2, 3], ())
    assert read.regions.density.tolist() == [10, 20, 30, 40]


def test_a_window_cuts_the_regions(study):
    toml = KM + REGIONS + 'population = "people"\n[window]\nfile = "window.geojson"\n'
    files = {"events": FOUR, "regions_geojson": ROW, "window_geojson": geojson([box(1, 0, 2.5, 1)])}
    with pytest.raises(ClosePairsError, match="2 of 4 events lie outside the window"):
        study(toml, **files)
    read = study(toml + "[prepare]\ndrop_outside = true", **files)
    assert (read.regions.ids, read.region.tolist()) == (("02", "03"), [0, 1])
    assert read.regions.density.tolist() == [20, 60]
    assert [(step.reason, len(step.rows)) for step in read.exclusions] == [("Outside the window", 2)]


def test_ids_may_have_lost_their_leading_zeros_unless_two_need_them(study):
    toml = KM + 'region = "id"\n[prepare]\nwhere = ["kind=007"]\n' + REGIONS
    files = {
        "events": "x,y,day,id,kind\n1,1,1,1,7\n2,1,2,2,7\n2,1,3,2,8\n",
        "more": "id,income\n4,8\n3,7\n2,6\n1,5\n",
    }
    read = study(toml + 'table = "more.csv"', regions_geojson=ROW, **files)
    assert read.region.tolist() == [0, 1] and read.regions.covariates["income"].tolist() == [5, 6, 7, 8]
    with pytest.raises(ClosePairsError, match="no region's id in 1 row"):
        study(toml, regions_geojson=ROW.replace('"03"', '"002"'), **files)


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg", ".shp"])
@pytest.mark.parametrize("crs", [4326, 2056, 3857])
def test_layers_in_other_systems(study, suffix, crs):
    square = gpd.GeoDataFrame(geometry=[box(2_675_000, 1_240_000, 2_695_000, 1_260_000)], crs=2056)
    read = study(
        '[window]\nfile = "window.bin"',
        events=events().to_csv(),
        window_bin=as_layer(square.to_crs(crs), suffix),
    )
    assert read.window.area == pytest.approx(400, rel=1e-4)


def test_a_window_that_misses_the_events(study):
    toml, cases = '[window]\nfile = "window.geojson"', events().to_csv()
    with pytest.raises(ClosePairsError, match=r"misses every event.*coordinate system"):
        study(toml, events=cases, window_geojson=geojson([box(0, 0, 1, 1)]))
    with pytest.raises(ClosePairsError, match="swapped"):
        study(toml, events=cases, window_geojson=geojson([box(47, 8, 48, 9)]))


def test_an_invalid_polygon_is_repaired(study):
    bow = geojson([shapely.Polygon([(0, 0), (4, 2), (4, 0), (0, 2)])])
    read = study(
        KM + '[window]\nfile = "window.geojson"', events="x,y,day\n1,1,1\n3,1,2\n", window_geojson=bow
    )
    assert read.window.area == 4
    assert warned(read, "1 invalid polygon")


@pytest.mark.parametrize("rows", ["1,1,1\n1,1,2\n", "1,1,1\n2,2,2\n3,3,3\n"], ids=["one place", "a line"])
def test_the_hull_always_has_an_area(load, rows):
    read = load("x,y,day\n" + rows, unit="m")
    assert shapely.contains_xy(read.window, *read.xy.T).all()
    assert read.window.area > 0


@pytest.mark.parametrize(
    ("keys", "grid"),
    [
        ("", "x,y,pop\n0.5,0.5,5\n1.5,0.5,0\n2.5,0.5,7\n3.5,0.5,9\n"),
        ('anchor = "corner"\ncell = "1km"\n', "east,north,n\n0,0,5\n2,0,7\n3,0,9\n"),
        ("", geojson([box(k, 0, k + 1, 1) for k in range(4)], inhabitants=[5, 0, 7, 9])),
    ],
    ids=["centres", "corners", "polygons"],
)
def test_a_population_grid(study, keys, grid):
    toml = f'{KM}[population]\nfile = "grid.csv"\n{keys}'
    alone = study(toml, events=FOUR, grid=grid)
    assert alone.window.equals(box(0, 0, 1, 1) | box(2, 0, 4, 1))
    assert (alone.regions.population[0], alone.regions.density[0]) == (21, 7)
    divided = study(toml + REGIONS, regions_geojson=ROW)
    assert (divided.regions.ids, divided.regions.population.tolist()) == (("01", "03", "04"), [5, 7, 9])


def test_a_table_of_covariates(study):
    table = "id;income;zone;code\n04;4,5;b;007\n03;NA;a;008\n02;2;a;009\n01;1;b;010\n"
    read = study(
        KM + REGIONS + 'table = "more.csv"', events=FOUR, regions_geojson=ROW, more=table
    ).regions.covariates
    np.testing.assert_array_equal(read["income"], [1, 2, np.nan, 4.5])
    assert (read["zone"].tolist(), read["code"][0]) == (list("baab"), "010")


def test_neighbour_order_and_a_coarser_layer(study):
    toml = '[[regions.neighbour_order]]\nname = "order"\nfrom = "02"\n'
    toml += '[[regions.join]]\nfile = "coarse.geojson"\ncolumns = ["rent"]\n'
    coarse = geojson([box(0, 0, 1.3, 1), box(1.3, 0, 3, 1)], rent=[7, 9])
    read = study(KM + REGIONS + toml, events=FOUR, regions_geojson=ROW, coarse_geojson=coarse)
    np.testing.assert_array_equal(
        read.regions.covariates[["order", "rent"]].T, [[1, 0, 1, 2], [7, 9, 9, np.nan]]
    )
    assert warned(read, "joined by the largest part: 1 region")
    assert warned(read, "without its covariates: 1 region")


def test_built_in_calendar(study):
    read = study(KM + '[calendar]\nholidays = "CH-ZH"', events=FOUR)
    at = read.calendar.covariates.iloc[read.calendar.interval(read.t)]
    assert at[["holiday", "weekend", "day_off"]].T.to_numpy().tolist() == [
        [1, 0, 0, 0],
        [0, 1, 0, 0],
        [1, 1, 0, 0],
    ]
    assert at[["trend", "sin1", "cos1"]].iloc[0].tolist() == [0, 0, 1]
    assert list(load_study("burkitt").calendar.covariates) == ["trend"]


@pytest.mark.parametrize(
    "months",
    [
        "0,31,a\n31,60,b",
        "2024-01-01,2024-01-31,a\n2024-02-01,2024-02-29,b",
        "2024-02-01,2024-03-01,b\n2024-01-01,2024-02-01,a",
    ],
    ids=["days", "last days", "next starts"],
)
def test_a_calendar_file_overrides(study, months):
    read = study(KM + '[calendar]\nfile = "months.csv"', events=FOUR, months="start,stop,trend\n" + months)
    assert read.calendar.covariates["trend"].tolist() == ["a"] * 31 + ["b"] * 29


@pytest.mark.parametrize(
    ("months", "message"), [("0,30,1\n31,60,2", "cover day 31"), ("0,40,1\n31,60,2", "overlap")]
)
def test_a_calendar_file_covers_the_period_once(study, months, message):
    with pytest.raises(ClosePairsError, match=message):
        study(KM + '[calendar]\nfile = "months.csv"', events=FOUR, months="start,stop,rain\n" + months)


def test_covariates_by_region_and_period(study):
    rows = "id,start,stop,cover\n01,0,10.5,1\n01,10.5,60,2\n02,0,60,3\n03,0,60,4\n04,0,60,5\n"
    read = study(
        KM + REGIONS + '[calendar]\nby_region = "cover.csv"', events=FOUR, regions_geojson=ROW, cover=rows
    )
    cover = read.calendar.by_region["cover"][:, read.calendar.interval(np.array([10.5, 10.6]))]
    assert cover.tolist() == [[1, 2], [3, 3], [4, 4], [5, 5]]


def test_imd_sees_its_months_exactly():
    imd = load_study("imd")
    months = pd.read_csv(bundled_path("imd").with_name("months.csv"), float_precision="round_trip")
    assert (imd.n, len(imd.regions), imd.duration, imd.warnings) == (636, 413, 2557, ())
    for name in ("trend", "sin1", "cos1"):
        np.testing.assert_array_equal(
            imd.calendar.covariates[name], months[name].repeat(months["stop"] - months["start"])
        )
