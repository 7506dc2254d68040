"""Dates, times of day, zones and the period."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.errors import ClosePairsError, Question
from analysis.reading.times.clocks import written_clocks
from analysis.reading.times.dates import read_dates
from analysis.reading.times.spellings import Readings
from tests.reading.samples import warned

DATES = st.dates(dt.date(1950, 1, 1), dt.date(2049, 12, 31))


def file(*times, header="time"):
    return f"x;y;{header}\n" + "".join(f"{k};{k * k};{time}\n" for k, time in enumerate(times, 1))


def hours(study):
    return np.round((study.t - study.t[0]) * 24, 6).tolist()


@given(
    st.lists(DATES, min_size=1, max_size=6),
    st.sampled_from(["dmy", "mdy"]),
    st.sampled_from("/.- "),
    st.sampled_from("yY"),
)
def test_numeric_dates_are_read_rightly_or_refused(dates, order, mark, year):
    column = pd.Series(
        [date.strftime(mark.join(f"%{c}" for c in order.replace("y", year))) for date in dates], name="d"
    )
    truth = [(date - dt.date(1970, 1, 1)).days for date in dates]
    assert read_dates(column, order).day.tolist() == truth
    try:
        assert read_dates(column, None).day.tolist() == truth
    except Question as question:
        assert {"date_order": order} in [reply.keys for reply in question.replies]


@given(
    st.datetimes(dt.datetime(1800, 1, 1), dt.datetime(2100, 1, 1)),
    st.sampled_from(
        ["%Y-%m-%dT%H:%M:%S", "%d %B %Y, %I:%M:%S %p", "%a %b %d %H:%M:%S %Y", "%d%b%Y:%H:%M:%S"]
    ),
)
def test_date_times(moment, form):
    stamps = read_dates(pd.Series([moment.strftime(form)], name="d"), None)
    read = dt.datetime(1970, 1, 1) + dt.timedelta(days=stamps.day[0], milliseconds=stamps.clock[0])
    assert read == moment.replace(microsecond=0)


@given(st.text("0123456789/.-: tzwjanmp+²٣", max_size=24))
def test_any_text_is_a_possible_date_or_none(text):
    assert not (np.abs(Readings([text]).days + 43_500) > 128_500).any()
    assert not written_clocks(pd.Series([text]))[0] > 86_400_000


@pytest.mark.parametrize(
    "text", ["3. märz 2021", "3 de marzo de 2021", "march 3rd, 2021", "mi, 03.mrz.2021", "3 mars 2021"]
)
def test_month_names(text):
    assert (Readings([text]).days == (dt.date(2021, 3, 3) - dt.date(1970, 1, 1)).days).all()


@pytest.mark.parametrize(
    "text", ["2021-02-30", "2021-w53", "jan-2", "12.5", "2021", "0021-01-01", "1/2", "12 main street 2021"]
)
def test_what_is_no_date(text):
    assert not Readings([text]).is_date.any()


def test_day_and_month_that_cannot_be_told_apart(load):
    content = file("01/02/2024", "03/02/2024")
    with pytest.raises(ClosePairsError, match=r"Day first: date_order='dmy'. Month first"):
        load(content, unit="m")
    assert load(content, unit="m", date_order="dmy").t.tolist() == [1, 3]
    assert load(content, unit="m", date_order="mdy").t.tolist() == [1, 61]


def test_one_order_holds_for_the_column(load):
    assert load(file("01/02/2024", "13/02/2024"), unit="m").t.tolist() == [1, 13]
    with pytest.raises(ClosePairsError, match="'02/14/2024' in row 4"):
        load(file("13/02/2024", "15/02/2024", "02/14/2024"), unit="m")


def test_noon_and_midnight(load):
    assert hours(load(file("2024-01-01 12:00 AM", "2024-01-01 12:30 pm", "2024-01-01 11 PM"), unit="m")) == [
        0,
        12.5,
        23,
    ]


def test_offsets_give_the_time_that_passed(load):
    assert hours(
        load(file("2024-03-31T01:00+01:00", "2024-03-31T03:00+0200", "2024-03-31 04:00Z"), unit="m")
    ) == [0, 1, 4]


def test_a_zone_allows_for_summer_time_and_sets_the_weekday(load):
    content = file("2024-03-31 01:00", "2024-03-31 03:00", "2024-03-31T22:30Z")
    with pytest.raises(ClosePairsError, match="time_zone="):
        load(content, unit="m")
    study = load(content, unit="m", time_zone="europe/zurich")
    assert hours(study) == [0, 1, 22.5]
    assert study.calendar.covariates["weekend"][study.calendar.interval(study.t)].tolist() == [1, 1, 0]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("date;time", ["2024-01-31;09:30", "2024-02-01;2:00 pm"]),
        ("date;time", ["2024-01-31 00:00;930", "2024-02-01 00:00;1400"]),
        ("date;time", ["2024-01-31;0,3958333", "2024-02-01;0,5833333"]),
        ("YEAR;MONTH;DAY;HOUR;MINUTE", ["2024;1;31;9;30", "2024;2;1;14;0"]),
    ],
)
def test_times_spread_over_columns(load, header, rows):
    study = load(file(*rows, header=header).replace(";4;", ";4,5;"), unit="m")
    assert (study.start, hours(study)) == (pd.Timestamp("2024-01-31 09:30"), [0, 28.5])


def test_a_date_among_date_times_is_the_end_of_its_day(load):
    study = load(file("2024-01-01 06:00", "2024-01-01 18:00", "2024-01-01"), unit="m")
    assert hours(study) == [0, 12, 18]
    assert warned(study, "end of its day")


def test_a_date_of_birth_is_not_the_time(load):
    study = load(
        file("1950-01-01;2024-01-01", "1980-05-05;2024-01-03", header="date_of_birth;onset"), unit="m"
    )
    assert study.t.tolist() == [1, 3]


@pytest.mark.parametrize("form", ["2022-{:02}-01", "2022-{:02}", "{}/2022", "2022{:02}"])
def test_months(load, form):
    study = load(file(*(form.format(month) for month in (1, 2, 2, 4))), unit="m")
    assert ((study.t - study.t[0]) / 30.4375).tolist() == [0, 1, 1, 3]
    assert (study.time_step, study.tau_days) == (30.4375, 30.4375)
    assert (study.start, study.duration) == (pd.Timestamp("2022-01-01"), 120)
    assert warned(study, "only by month")


def test_weeks(load):
    assert load(file(*(f"2022-W{week:02}" for week in range(1, 10))), unit="m").time_step == 7


def test_the_default_period_of_numbers(load):
    whole, exact = load(file(500, 503, 510), unit="m"), load(file(500.5, 503, 510), unit="m")
    assert (whole.t.tolist(), whole.duration, whole.start, whole.time_step) == ([1, 4, 11], 11, None, 1)
    assert (exact.t.tolist(), exact.duration, exact.time_step) == ([0, 2.5, 9.5], 9.5, 0)


def test_a_period_includes_both_its_dates(study):
    toml = 'unit = "m"\n[period]\nstart = 2024-01-01\nend = 2024-01-31\n'
    inside = study(toml, events=file("2024-01-01", "2024-01-31"))
    assert (inside.t.tolist(), inside.duration) == ([1, 31], 31)
    with pytest.raises(ClosePairsError, match=r"2 of 3 events lie outside the period.*drop_outside"):
        study(toml, events=file("2023-12-31", "2024-01-05", "2024-02-01"))


def test_an_origin_dates_the_numbers(study):
    read = study(
        'unit = "m"\norigin = 2024-01-01\n[period]\nstart = 2024-01-06\nend = 20', events=file(5.5, 7.5)
    )
    assert (read.t.tolist(), read.duration, read.start) == ([0.5, 2.5], 15, pd.Timestamp("2024-01-06"))


@given(st.times())
def test_any_time_of_day_is_read_to_the_millisecond(time):
    clock, offset = written_clocks(pd.Series([f"{time:%T.%f}-03:30", f"{time:%I:%M:%S,%f %p} CET"]))
    truth = ((time.hour * 60 + time.minute) * 60 + time.second) * 1000 + time.microsecond / 1000
    np.testing.assert_allclose(clock, truth, rtol=0, atol=0.501)
    assert offset.tolist() == [-12_600_000, 3_600_000]
