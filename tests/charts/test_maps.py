"""Where on Earth a study is drawn: its sentence, its coasts and its locator."""

import subprocess
import sys
from dataclasses import replace

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
import shapely
from bokeh.models import ColumnDataSource, TileRenderer

from analysis import load_study
from analysis.describe.location import countries, locate
from analysis.describe.positions import Bounds, count_by_pixel, map_positions, project
from analysis.geometry.projection import DEGREES, transform
from analysis.privacy.mode import with_privacy
from dashboard.charts import earth, maps
from dashboard.charts.colours import LAND
from dashboard.charts.maps import are_alike
from dashboard.text.data import location_line
from tests.samples import bundled, make_study

ITALY = [(9, 45), (12.5, 42), (16, 41)]
PACIFIC = [(140, 37), (178, -20), (-150, 61), (-71, -33), (107, -6)]


def events_around(places, spread=0.01):
    """200 events, around these longitudes and latitudes."""
    random = np.random.default_rng(0)
    east, north = (np.resize(places, (200, 2)) + random.normal(0, spread, (200, 2))).T
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(random.integers(0, 700, 200), "D")
    return pd.DataFrame({"longitude": (east + 180) % 360 - 180, "latitude": north, "date": days})


def drawn_map(study):
    return hv.render(maps.still_map(study).plot)


def land_on(figure):
    sources = [one.data for one in figure.select(ColumnDataSource) if "fill" in one.data]
    polygons = [
        [list(zip(x, y, strict=True)) for x, y in zip(*polygon, strict=True)]
        for data in sources
        for xs, ys, fill in zip(data["xs"], data["ys"], data["fill"], strict=True)
        for polygon in zip(xs, ys, strict=True)
        if fill == LAND
    ]
    return shapely.STRtree([shapely.Polygon(shell, holes) for shell, *holes in polygons])


@pytest.mark.parametrize(
    ("place", "wanted"),
    [
        ((-122.3, 47.6), "47.6° N, 122.3° W (United States)."),
        ((6.14, 46.2), "46.2° N, 6.1° E (France or Switzerland)."),
        ((-1.3, 36.8), "36.8° N, 1.3° W (at sea)."),
        ((36.8, -1.3), "1.3° S, 36.8° E (Kenya)."),
    ],
)
def test_the_sentence_names_the_country(place, wanted):
    assert location_line(locate(load_study(events_around([place])))).endswith(wanted)


def test_a_plane_has_no_place_on_earth():
    assert location_line(locate(bundled("burkitt"))).endswith("in a plane with no place on Earth.")


@pytest.mark.parametrize(
    "places",
    [
        ITALY,
        PACIFIC,
        [(-75, 41), (2, 48), (3, 7), (-45, -22)],
        [(0, 84), (120, 84), (-120, 84)],
        [(-60, -30), (150, -30)],
    ],
)
def test_land_is_drawn_where_there_is_land(places):
    study = load_study(events_around(places))
    km = Bounds(*study.window.bounds).grid(30)
    degrees = shapely.points(transform(km * 1000, study.crs, DEGREES))
    truth = shapely.STRtree(list(countries().values()))
    is_inland = np.isin(range(len(km)), truth.query(shapely.buffer(degrees, 0.5), "within")[0])
    is_offshore = ~np.isin(range(len(km)), truth.query(degrees, "dwithin", distance=0.5)[0])
    on_land = land_on(drawn_map(study)).query(shapely.points(project(study, km)), "intersects")[0]
    is_drawn = np.isin(range(len(km)), on_land)
    assert is_offshore.sum() > 50 and not is_drawn[is_offshore].any()
    assert is_drawn[is_inland].all() and is_drawn.any()


def test_a_small_map_and_one_with_regions_have_no_coasts():
    for study in (load_study(events_around([(-122.3, 47.6)])), bundled("imd")):
        assert not len(land_on(drawn_map(study)))


def test_the_date_line_does_not_tear_a_map():
    study = load_study(events_around([(180, -17)], spread=0.1))
    assert np.ptp(map_positions(study), axis=0).max() < 100_000


@pytest.mark.parametrize(("places", "has_tiles"), [(ITALY, True), (PACIFIC, False)])
def test_tiles_take_the_place_of_coasts_where_they_fit_and_only_while_wanted(places, has_tiles):
    study = load_study(events_around(places))
    figure = drawn_map(study)
    layers = len(figure.renderers)
    earth.put_behind(study, figure, with_tiles=True)
    hosts = [one.tile_source.url.split("/")[2] for one in figure.select(TileRenderer)]
    assert hosts == ["tile.openstreetmap.org"] * has_tiles and bool(len(land_on(figure))) != has_tiles
    earth.put_behind(study, figure)
    assert not list(figure.select(TileRenderer)) and len(figure.renderers) == layers


@pytest.mark.parametrize("private", [True, False])
def test_in_aggregate_only_mode_no_single_event_moves_the_locator(private):
    def shown(longitude):
        events = events_around(ITALY, spread=0.3)
        events.loc[0, "longitude"] = longitude
        study = with_privacy(load_study(events), private, None)
        location = locate(study)
        return location, [
            dict(one.data_source.data) for one in hv.render(earth.locator(study, location)).renderers[1:]
        ]

    assert (shown(5.0) == shown(5.5)) == private


def test_counts_by_pixel_equal_numpys():
    random = np.random.default_rng(0)
    study = make_study(random.uniform(0, 10, (5000, 2)), random.uniform(0, 100, 5000))
    counts, _ = count_by_pixel(study, Bounds(1000, 2000, 7000, 5000))
    x, y = map_positions(study).T
    assert np.array_equal(counts, np.histogram2d(y, x, (225, 450), [(2000, 5000), (1000, 7000)])[0])


def test_the_first_screen_does_not_import_geoviews():
    script = (
        "import sys, holoviews, dashboard.features.answer.events; from analysis import load_study; "
        "from dashboard.charts.maps import still_map; holoviews.render(still_map(load_study('imd')).plot); "
        "print(*{'geoviews', 'cartopy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""


def test_a_map_is_kept_only_while_all_that_it_shows_stays():
    study = bundled("imd")
    private = with_privacy(study, True)
    assert are_alike(study, replace(study, title="Another", t=study.t / 2))
    others = [
        replace(study, xy=study.xy[:, ::-1].copy()),
        replace(study, crs=None),
        replace(study, regions=replace(study.regions, density=2 * study.regions.density)),
        replace(study, regions=replace(study.regions, shapes=study.regions.shapes[::-1].copy())),
        private,
    ]
    assert not any(are_alike(study, other) for other in others) and not are_alike(private, private)
