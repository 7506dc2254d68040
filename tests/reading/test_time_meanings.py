"""What numbers count, whether a time of day is real, and that each guess can be written down."""

import numpy as np
import pandas as pd
import pytest

from analysis import Settings, fit_model, load_study
from analysis.errors import ClosePairsError, Question
from analysis.files.cells import as_text
from analysis.reading.build import build_study
from analysis.reading.times.date_columns import times_in
from tests.reading.samples import assert_same_events, by_day, csv, notices, town

TOWN = town()
MOMENT = TOWN["date"]
DAY = MOMENT.dt.normalize()
DATED = load_study(by_day(TOWN))
SOME = TOWN["id"] % 25 == 0


def file(**columns):
    return csv(TOWN.drop(columns="date").assign(**columns))


def since(epoch, dates=DAY, unit="D"):
    return (dates - pd.Timestamp(epoch)) // pd.Timedelta(1, unit)


@pytest.fixture
def read(load):
    """As `load`, and the study's record must give the same events with no guess left."""

    def checked(content, **options):
        study = load(content, **options)
        again = build_study(study.recorded)
        assert_same_events(again, study)
        assert not again.guesses["events"].keys() & {"time_as", "time_of_day", "date_order"}
        return study

    return checked


@pytest.mark.parametrize(
    ("name", "days"),
    [
        ("onset_week", 7),
        ("KW", 7),
        ("epiweek", 7),
        ("month", 30.4375),
        ("onset_year", 365.25),
        ("hora", 1 / 24),
    ],
)
def test_numbers_count_what_their_name_says(read, study, name, days):
    numbers = TOWN["id"] // 7 + 1
    content = file(**{name: numbers})
    counted = read(content)
    np.testing.assert_allclose(counted.t - counted.t[0], (numbers - 1) * days)
    assert counted.time_step == days and any("--time-as days" in notice for notice in notices(counted))
    assert np.ptp(read(content, time_as="days").t) == np.ptp(study("", events=content).t) == 11


@pytest.mark.parametrize("name", ["day_of_year", "days", "t_min", "date", "week_day"])
def test_other_numbers_count_days(load, name):
    assert np.ptp(load(file(**{name: TOWN["id"]}), time=name).t) == 79


def test_conditions_and_the_period_count_in_the_files_unit(study):
    toml = 'time_as = "weeks"\n[prepare]\nwhere = ["t<=10"]\n[period]\nstart = 0\nend = 12'
    weekly = study(toml, events=file(t=TOWN["id"]))
    assert (weekly.t.tolist(), weekly.duration) == (list(range(7, 71, 7)), 84)


def test_numbered_months_can_be_modelled(load):
    assert np.isfinite(fit_model(load(file(month=MOMENT.dt.month)), Settings(delta_km=1)).t_r)


@pytest.mark.parametrize(("epoch", "meaning"), [("1970", "since-1970"), ("1960", "since-1960")])
def test_day_numbers_of_r_and_stata_are_asked_about(read, study, epoch, meaning):
    content = file(date=since(epoch))
    with pytest.raises(Question, match=meaning):
        read(content)
    assert_same_events(read(content, time_as=meaning), DATED)
    stored = study("", events=content)
    assert stored.start.year < 1970 and f"--time-as {meaning}" in notices(stored)[0]


@pytest.mark.parametrize("unit", ["s", "ms"])
def test_moments_of_sas_and_stata(read, unit):
    ahead = MOMENT + (pd.Timestamp.now().normalize() - DAY.max())
    content = file(date=since("1960", ahead, unit))
    with pytest.raises(Question, match="since-1960"):
        read(content)
    assert_same_events(read(content, time_as="since-1960"), load_study(TOWN.assign(date=ahead)))


@pytest.mark.parametrize(
    "zone", ["Europe/Berlin", "Europe/London", "America/Toronto", "Pacific/Auckland", "Asia/Tokyo"]
)
@pytest.mark.parametrize("form", ["%Y/%m/%d %T+00", "%FT%TZ"])
def test_local_midnights_stored_as_utc_are_their_dates(read, zone, form):
    utc = DAY.dt.tz_localize(zone).dt.tz_convert("UTC")
    study = read(file(date=utc.dt.strftime(form)))
    assert_same_events(study, DATED)
    assert "--time-of-day exact" in notices(study)[0]


def test_midnights_in_utc_that_do_not_say_so(read, study):
    content = file(date=DAY.dt.tz_localize("Europe/Berlin").dt.tz_convert(None))
    assert_same_events(read(content), DATED)
    stored = study("", events=content)
    assert stored.time_step == 1 / 24 and "--time-of-day round" in notices(stored)[0]


@pytest.mark.parametrize(
    "hours", [8 + TOWN["id"] % 2, TOWN["id"] % 3 * 8, TOWN["id"] % 2 * 12, TOWN["id"] % 24]
)
def test_real_hours_stay(read, hours):
    study = read(file(date=DAY + pd.to_timedelta(hours, "h")))
    assert study.time_step == 1 / 24 and notices(study) == []


@pytest.mark.parametrize("others", ["%F", "%F 00:00:00", "%F 12:00"])
def test_a_few_times_of_day_leave_a_study_in_days(read, study, others):
    content = file(date=MOMENT.dt.strftime(others).mask(SOME, MOMENT.dt.strftime("%F %R")))
    assert_same_events(read(content), DATED)
    assert "--time-of-day if-known" in notices(read(content))[0]
    assert read(content, time_of_day="if-known").time_step == study("", events=content).time_step == 0


@pytest.mark.parametrize(
    ("form", "unknown"),
    [
        *(("%H%M", code) for code in ("9999", "99", "-1", "2500", "8888")),
        *(("%R", code) for code in ("99:99", "xx:xx", "??:??", "9999", "UNK")),
        *(("%H.%M", "99.99"), ("%H%M%S", "999999")),
    ],
)
@pytest.mark.parametrize("rows", [SOME, TOWN["id"] % 3 == 0], ids=["few", "many"])
def test_an_unknown_time_of_day_keeps_its_date(read, form, unknown, rows):
    study = read(file(date=DAY, time=MOMENT.dt.strftime(form).mask(rows, unknown)))
    assert_same_events(study, load_study(TOWN.assign(date=MOMENT.mask(rows, DAY + pd.Timedelta(days=1)))))
    assert f"missing from {rows.sum()} dates" in notices(study)[0]


@pytest.mark.parametrize(("form", "unknown"), [("%F %R", "%F 99:99"), ("%Y%m%d%H%M", "%Y%m%d9999")])
def test_an_unknown_time_of_day_in_the_dates_own_cell(read, form, unknown):
    study = read(file(date=MOMENT.dt.strftime(form).mask(SOME, MOMENT.dt.strftime(unknown))))
    assert_same_events(study, load_study(TOWN.assign(date=MOMENT.mask(SOME, DAY + pd.Timedelta(days=1)))))


def test_an_unknown_minute_keeps_its_hour_but_format_1_left_the_row_out(read, study):
    parts = {part: getattr(MOMENT.dt, part) for part in ("year", "month", "day", "hour")}
    content = file(**parts, minute=MOMENT.dt.minute.mask(SOME, 99))
    assert_same_events(read(content), load_study(TOWN.assign(date=MOMENT.mask(SOME, MOMENT.dt.floor("h")))))
    assert study("", events=content).n == (~SOME).sum()


def test_words_are_no_unknown_time_of_day(load):
    with pytest.raises(ClosePairsError, match="cannot be read in 80 rows"):
        load(file(date=DAY, kind="theft"), time="date,kind")


@pytest.mark.parametrize(
    "column",
    [
        *(
            DAY,
            MOMENT + pd.Timedelta(1700, "us"),
            MOMENT.dt.tz_localize("UTC").dt.tz_convert("Europe/Zurich"),
        ),
        DAY.astype("M8[s]").mask(TOWN["id"] == 2, np.datetime64("9999-12-31")),
        *(since("1899-12-30"), since("1970", MOMENT, "s"), since("2022", MOMENT, "h") / 24),
        *(DAY.dt.strftime(form).astype("Int64") for form in ("%Y%m%d", "%d%m%Y", "%Y%m", "%Y%m%d%H")),
    ],
)
def test_a_typed_column_gives_what_its_text_would(column):
    column = column.mask(SOME)
    typed, text = (times_in(cells.to_frame("date"), {}, "point") for cells in (column, as_text(column)))
    np.testing.assert_array_equal(typed.ticks, text.ticks)
    np.testing.assert_array_equal(typed.missing, text.missing)
    assert (typed.whole_days, typed.notes, typed.guesses) == (text.whole_days, text.notes, text.guesses)
    assert np.isnan(typed.ticks).sum() <= SOME.sum() + 1
