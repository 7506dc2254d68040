"""Numbers, coordinate systems, and the signs of misplaced events."""

import re

import numpy as np
import pandas as pd
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from analysis import load_study
from analysis.errors import ClosePairsError
from analysis.files.numbers import decimal_mark, to_numbers
from analysis.geometry import projection
from tests.reading.samples import events, warned

EVENTS = events()


def text(frame):
    return frame.to_csv(index=False)


def projected(crs, frame=EVENTS):
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(
        frame["longitude"], frame["latitude"]
    )
    return pd.DataFrame({"x": x, "y": y, "date": frame["date"]})


def assert_true_distances(study, frame, within):
    lon, lat = (frame[name].to_numpy()[study.row] for name in ("longitude", "latitude"))
    i, j = np.triu_indices(study.n, 1)
    np.testing.assert_allclose(
        pdist(study.xy), pyproj.Geod(ellps="WGS84").inv(lon[i], lat[i], lon[j], lat[j])[2] / 1000, within
    )


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_numbers_are_read_exactly(value):
    assert to_numbers(pd.Series([repr(value)]))[0] == value
    assert to_numbers(pd.Series([repr(value).replace(".", ",")]), "comma")[0] == value


@given(
    st.lists(st.integers(-(10**9), 10**9), min_size=1),
    st.sampled_from([",.", ".,", "'.", " ,"]),
    st.integers(1, 4),
)
def test_grouped_numbers_are_read_rightly_or_refused(numbers, marks, places):
    values = [number / 10**places for number in numbers]
    column = pd.Series(
        [f"{value:,.{places}f}".translate(str.maketrans(",.", marks)) for value in values], name="x"
    )
    try:
        decimal = decimal_mark([column], "point" if marks[1] == "." else "comma")
    except ClosePairsError:
        assert places == 3
    else:
        assert to_numbers(column, decimal).tolist() == values


def test_spellings_of_numbers():
    cells = [
        "−1.5",
        "１２",
        "(3.5)",
        "47°22′30″N",
        "W 8°30'",
        "1,23",
        "1.2.3",
        "inf",
        "1e999",
        "47°61′",
        "about 3",
        None,
    ]
    expected = [-1.5, 12, -3.5, 47.375, -8.5, *[np.nan] * 7]
    np.testing.assert_array_equal(to_numbers(pd.Series(cells, dtype="str"), angles=True), expected)


@pytest.mark.parametrize("shift", [0, 171.45], ids=["Europe", "date line"])
def test_degrees_give_true_distances(load, shift):
    frame = EVENTS.assign(longitude=(EVENTS["longitude"] + shift + 180) % 360 - 180)
    assert_true_distances(load(text(frame)), frame, 1e-5)


def test_feet(load):
    frame = EVENTS.assign(longitude=EVENTS["longitude"] - 82.5, latitude=EVENTS["latitude"] - 6.6)
    study = load(text(projected(2263, frame)), crs="EPSG:2263")
    assert_true_distances(study, frame, 1e-4)
    lon, _ = pyproj.Transformer.from_crs(study.crs, 4326, always_xy=True).transform(*(study.xy * 1000).T)
    np.testing.assert_allclose(lon, frame["longitude"][study.row], atol=1e-8)


def test_web_mercator_is_not_taken_at_face_value(load):
    study = load(text(projected(3857)), crs="3857")
    assert_true_distances(study, EVENTS, 1e-5)
    assert warned(study, "distorts distances here by up to 48%")


def test_a_wide_extent(load):
    assert warned(load(text(EVENTS.assign(longitude=np.linspace(-10, 60, 40)))), "on the globe")
    assert not warned(load(text(EVENTS.assign(longitude=np.linspace(0, 20, 40)))), "on the globe")


@pytest.mark.parametrize("options", [{"unit": "m"}, {"unit": "km"}, {"crs": "EPSG:2056"}])
@pytest.mark.parametrize("names", [{}, {"longitude": "x", "latitude": "y"}])
def test_degrees_are_never_a_plane(load, options, names):
    with pytest.raises(ClosePairsError, match="look like degrees"):
        load(text(EVENTS.rename(columns=names)), **options)


@pytest.mark.parametrize("scale", [1, 80, 5000])
def test_an_unknown_unit_is_asked_for(load, scale):
    x, y = np.random.default_rng(1).random((2, 40)) * scale
    with pytest.raises(ClosePairsError, match=r"(?s)crs=.*unit="):
        load(text(pd.DataFrame({"x": x, "y": y, "date": EVENTS["date"]})))


@pytest.mark.parametrize(
    "crs", ["EPSG:99999", "swiss", "EPSG:4978", "+init=/etc/hosts:1", "+proj=utm +nadgrids=/a"]
)
def test_a_bad_system(load, crs):
    with pytest.raises(ClosePairsError, match="coordinate system"):
        load(text(projected(2056)), crs=crs)


def test_swapped_degrees(load):
    frame = EVENTS.assign(longitude=EVENTS["longitude"] - 130)
    swapped = load(text(frame.rename(columns={"longitude": "latitude", "latitude": "longitude"})))
    np.testing.assert_array_equal(swapped.xy, load(text(frame)).xy)
    assert warned(swapped, "swapped")
    with pytest.raises(ClosePairsError, match="which column is the longitude"):
        load(EVENTS.to_csv(index=False, header=False))


def test_zero_far_and_impossible_points(load):
    frame = EVENTS.copy()
    frame.loc[:2, ["longitude", "latitude"]] = [[0, 0], [-999, -999], [9.9, 48.8]]
    study = load(text(frame), as_is=True)
    assert [(step.reason[:18], len(step.rows)) for step in study.exclusions] == [
        ("Impossible coordin", 1),
        ("Coordinates of 0,0", 1),
    ]
    assert warned(study, "1 event is far from the rest")
    assert not any(re.search(r"9\.9|48\.8|2021", warning) for warning in study.warnings)


def test_the_origin_of_a_small_plane_is_a_place(load):
    assert load("x,y,day\n0,0,1\n5,9,2\n30,2,3\n22,40,4\n", unit="m").n == 4


def test_heaps_duplicates_and_repeated_ids(load):
    frame = EVENTS.assign(case_id=[*range(38), 0, 1])
    frame.loc[:11, ["longitude", "latitude"]] = [8.55, 47.37]
    study = load(text(pd.concat([frame, frame[20:23]])), as_is=True)
    assert study.n == 43
    for words in (
        "12 events are piled on one point",
        "5 rows repeat another's 'case_id'",
    ):
        assert warned(study, words)
    assert len(load(text(EVENTS)).warnings) == 1


def test_proj_stays_offline_whatever_the_program_has_chosen(monkeypatch):
    """PROJ's switch is a stand-in here, so that a failure cannot reach for a grid."""
    choices = [True]
    seen = []
    make = projection._transformer
    monkeypatch.setattr(pyproj.network, "is_network_enabled", lambda: choices[-1])
    monkeypatch.setattr(pyproj.network, "set_network_enabled", choices.append)
    monkeypatch.setattr(
        projection, "_transformer", lambda *systems: seen.append(choices[-1]) or make(*systems)
    )
    load_study("imd")
    assert set(seen) == {False} and choices[-1] is True
