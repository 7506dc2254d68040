"""Strays, placeholders, pile-ups and coarse places: each is left out or asked about. Clean files get no notice."""

import numpy as np
import pandas as pd
import pyproj
import pytest

from analysis import Settings, load_study, run_tests
from analysis.errors import ClosePairsError, Question
from analysis.nulls.cautions import range_warnings
from tests.reading.samples import assert_same_events, by_day, csv, notices, saved, town

TOWN = by_day(town())
TEXT = TOWN["date"].dt.strftime("%F")
XY = ["longitude", "latitude"]
TWO_LINES = 220


def some(number):
    return np.isin(np.arange(len(TOWN)), np.random.default_rng(number).permutation(len(TOWN))[:number])


def assert_noticed(frame, rows, kind, words="", *, is_applied=None, **options):
    """`is_applied` is None where either leaving them out or asking will do. Keeping them unasked never does."""
    as_is = load_study(frame, as_is=True, **options)
    (notice,) = (notice for notice in notices(as_is) if "--leave-out" in notice)
    assert notice.startswith(f"{rows.sum()} event") and words in notice and len(notice) <= TWO_LINES
    assert notice.endswith(f"--leave-out {kind}.") and as_is.n == len(frame)
    mended = load_study(frame, leave_out=kind, **options)
    assert sorted(mended.row) == np.flatnonzero(~rows).tolist()
    assert notices(mended) == []
    kept = load_study(frame, keep=kind, **options)
    assert kept.n == len(frame) and not any(kind in notice for notice in notices(kept))

    try:
        by_default = load_study(frame, **options)
    except Question as question:
        assert [reply.keys for reply in question.replies] == [{"leave_out": kind}, {"keep": kind}]
        assert not is_applied
    else:
        assert_same_events(by_default, mended)
        assert notices(by_default)[0].endswith(f"--keep {kind}.") and "are left out." in by_default.read_line
        assert is_applied is not False


SLIPS = {
    "swapped axes": lambda xy: xy[:, ::-1],
    "a lost minus": np.abs,
    "placeholder": lambda xy: np.full_like(xy, -1),
    "slip": lambda xy: xy * (0, 1),
}


@pytest.mark.parametrize("number", [1, 12, 30, 39])
@pytest.mark.parametrize("slip", SLIPS)
def test_stray_places(slip, number):
    rows = some(number)
    frame = TOWN.copy()
    frame.loc[rows, XY] = SLIPS[slip](frame.loc[rows, XY].to_numpy())
    assert_noticed(frame, rows, "stray-places", slip)


@pytest.mark.parametrize("slip", SLIPS)
def test_exactly_half_are_stray(slip):
    frame = TOWN.copy()
    frame.loc[some(40), XY] = SLIPS[slip](frame.loc[some(40), XY].to_numpy())
    assert notices(load_study(frame, as_is=True))[0].startswith("40 events are far from the rest")


@pytest.mark.parametrize("number", [3, 20, 39])
@pytest.mark.parametrize("slip", ["degrees", "another unit", "swapped"])
def test_strays_among_feet(slip, number):
    rows = some(number)
    feet = np.column_stack(
        pyproj.Transformer.from_crs(4326, 2272, always_xy=True).transform(*TOWN[XY].to_numpy().T)
    )
    feet[rows] = {"degrees": TOWN[XY].to_numpy(), "another unit": feet * 0.3048, "swapped": feet[:, ::-1]}[
        slip
    ][rows]
    assert_noticed(
        pd.DataFrame({"x": feet[:, 0], "y": feet[:, 1], "date": TEXT}), rows, "stray-places", slip, crs=2272
    )


@pytest.mark.parametrize("point", [(0, 0), (-999, -999), (39.9, -122.3), (2_690_000, 240_000)])
def test_what_is_no_place_is_left_out_and_counted(point):
    frame = TOWN.copy()
    frame.loc[some(36), XY] = point
    study = load_study(frame)
    assert study.n == 44 and notices(study)[0].startswith("36 rows left out")


def test_strays_of_two_kinds_and_remedies_that_add_up():
    frame = TOWN.assign(date=TEXT)
    frame.loc[:9, XY] = -1
    frame.loc[10:24, XY] = frame.loc[10:24, XY[::-1]].to_numpy()
    frame.loc[70:, "date"] = "1900-01-01"
    assert [notice[:21] for notice in notices(load_study(frame, as_is=True))] == [
        "25 events are far fro",
        "10 events are long be",
    ]
    (notice,) = notices(load_study(frame, leave_out="stray-dates", as_is=True))
    assert notice.endswith('"stray-dates,stray-places".')
    assert load_study(frame, leave_out=["stray-dates", "stray-places"]).n == 45
    with pytest.raises(ClosePairsError, match="Did you mean 'stray-dates'"):
        load_study(frame, leave_out="stray-date")


@pytest.mark.parametrize("number", [1, 10, 39, 50])
@pytest.mark.parametrize(
    "placeholder", ["1900-01-01", "1899-12-30", "1970-01-01", "2099-12-31", "1753-01-01"]
)
def test_placeholder_dates(placeholder, number):
    assert_noticed(
        TOWN.assign(date=TEXT.mask(some(number), placeholder)), some(number), "stray-dates", is_applied=True
    )


def test_a_wrong_century():
    assert_noticed(
        TOWN.assign(date=TEXT.mask(some(30), "19" + TEXT.str[2:])), some(30), "stray-dates", is_applied=False
    )


@pytest.mark.parametrize("placeholder", ["9999-12-31", "0001-01-01", "99/99/9999", "99999999"])
def test_a_date_that_means_none_is_missing(placeholder):
    assert notices(load_study(TOWN.assign(date=TEXT.mask(some(20), placeholder)))) == [
        "20 rows left out: no time."
    ]


@pytest.mark.parametrize("form", ["%Y-%m", "%b %Y", "%m/%Y", "%Y-%m-00", "%Y-%m-XX", "??/%m/%Y", "%m/99/%Y"])
def test_months_among_full_dates(form):
    rows = some(17)
    assert_noticed(
        TOWN.assign(date=TEXT.mask(rows, TOWN["date"].dt.strftime(form))),
        rows,
        "partial-dates",
        is_applied=True,
    )


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ("%Y-01-01", "1 January"),
        ("%Y-%m-01", "1st of a month"),
        ("%Y-%m-15", "15th"),
        ("2020-06-09", "one day"),
    ],
)
def test_piles_of_dates(form, words):
    frame = town(300)
    dates = pd.Timestamp("2018-01-01") + pd.to_timedelta(
        np.random.default_rng(1).integers(0, 1800, 300), unit="D"
    )
    frame["date"] = np.where(frame["id"] % 5 == 0, dates.strftime(form), dates.strftime("%F"))
    rows = (frame["date"] == pd.to_datetime(frame["date"]).dt.strftime(form)).to_numpy()
    assert_noticed(frame, rows, "piled-dates", words, is_applied=False)


@pytest.mark.parametrize("as_serial", [False, True])
@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y"])
def test_a_workbook_that_swapped_only_the_days_up_to_12(load, form, as_serial):
    def as_stored(date):
        if date.day > 12:
            return date.strftime(form)
        swapped = date.replace(month=date.day, day=date.month)
        return swapped.toordinal() - 693_594 if as_serial else swapped

    book = saved(lambda file: TOWN.assign(date=TOWN["date"].map(as_stored)).to_excel(file, index=False))
    study = load(book)
    assert_same_events(study, load_study(TOWN))
    assert "swapped" in notices(study)[0] and len(notices(study)[0]) <= TWO_LINES
    assert load(book, time_as="dates").duration > 300


def test_dates_in_two_spellings_are_not_swapped(load):
    assert_same_events(
        load(csv(TOWN.assign(date=TEXT.mask(some(40), TOWN["date"].dt.strftime("%d/%m/%Y"))))),
        load_study(TOWN),
    )


def test_a_geocoders_fallback():
    frame = TOWN.copy()
    frame["date"] += pd.to_timedelta(frame["id"], unit="min")
    frame.loc[some(15), XY] = -75.163, 39.952
    assert_noticed(frame, some(15), "piled-places", "geocoder", is_applied=False)


@pytest.mark.parametrize(
    ("points", "rows", "words"), [(6, 80, "only 6 points"), (4, 56, "70% of the events")]
)
def test_events_on_a_few_points(points, rows, words):
    frame = town()
    frame.loc[some(rows), XY] = frame.loc[some(rows), XY].to_numpy()[np.arange(rows) % points]
    assert any(words in notice for notice in notices(load_study(frame, as_is=True)))


@pytest.mark.parametrize(
    ("rounded", "words"),
    [
        (lambda xy: xy.round(2), "80 events are rounded to 2 decimals, about 1.1 km"),
        (lambda xy: ((xy * 60).round() / 60).round(5), "whole minutes"),
        (lambda xy: (xy // 0.005 * 0.005 + 0.0025).round(4), "steps of 0.005°"),
        (lambda xy: xy.mask(np.c_[some(30), some(30)], xy.round(2)), "30 events are rounded to 2 decimals"),
    ],
)
def test_coordinates_coarser_than_delta(rounded, words):
    study = load_study(town().assign(**rounded(TOWN[XY])))
    assert words in range_warnings(study, Settings(), 0.25, 7)[0]
    assert range_warnings(study, Settings(), 2, 7) == ()


def test_centres_of_squares_in_a_plane(cluster):
    x, y = np.random.default_rng(2).integers(0, 40, (2, 80)) * 100 + 430_050
    study = load_study(pd.DataFrame({"x": x, "y": y, "date": TEXT}), unit="m")
    settings = Settings(tests="knox", delta_km=0.05, tau_days=300, permutations=19)
    assert "steps of 100 m" in run_tests(study, settings, cluster=cluster).warnings[0]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("centre", [(0, 51.5), (180, -17), (0.3, 0.3), (45, 45), (-98, 38)], ids=str)
def test_clean_clustered_files_get_no_notice(centre, seed):
    """Simulated: towns of very different sizes, an outbreak's peak, and busy weekends."""
    rng = np.random.default_rng(seed)
    n = int(rng.choice([30, 150, 1500]))
    towns = rng.normal(centre, rng.choice([0.03, 0.3]), (12, 2))
    xy = towns[rng.choice(12, n, p=rng.dirichlet(np.ones(12)))] + rng.normal(0, 0.02, (n, 2))
    days = np.where(
        rng.random(n) < 0.4, rng.normal(rng.uniform(0, 700), 12, n), rng.uniform(0, 700, n)
    ).round()
    days += (rng.random(n) < 0.2) * (5 - days % 7)
    frame = pd.DataFrame({"lon": (xy[:, 0] + 180) % 360 - 180, "lat": xy[:, 1]}).round(6)
    study = load_study(frame.assign(date=pd.Timestamp("2021-01-04") + pd.to_timedelta(days, unit="D")))
    assert notices(study) == [] and range_warnings(study, Settings(), 0.1, 7) == ()


def test_two_towns_and_two_outbreaks_are_no_strays():
    frame = TOWN.copy()
    frame.loc[some(30), XY] += np.array([3.1, 2.2])
    frame.loc[some(31), "date"] += pd.Timedelta(days=4000)
    assert notices(load_study(frame)) == []
