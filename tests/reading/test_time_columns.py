"""Which column dates the event, and the many ways to write one time."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

from analysis import Settings, fit_model, load_study, run_tests, simulate_study
from analysis.errors import ClosePairsError, Question
from analysis.model.time_steps import time_steps_of
from analysis.nulls.strata import strata_of
from tests.reading.samples import assert_same_events, by_day, csv, notices, town

TOWN = town()
PLACES = TOWN.drop(columns="date")
WHEN = TOWN["date"].dt
DAY = WHEN.normalize()
SERIAL = (DAY - pd.Timestamp("1899-12-30")).dt.days
LATER = (pd.Timestamp("2024-01-01") + pd.to_timedelta(TOWN["id"] * 37 % 90, unit="D")).dt.strftime("%F")
TIMED = load_study(TOWN)
DATED = load_study(by_day(TOWN))


def replies(load, content, **options):
    with pytest.raises(Question) as asked:
        load(content, **options)
    return [reply.keys for reply in asked.value.replies]


def with_columns(**columns):
    return csv(PLACES.assign(**columns))


@pytest.mark.parametrize(
    "record",
    [
        *("last_updated", "DateEntered", "Updated On", "load_dt", "created_at", "Datenstand", "REPORT_DATE"),
        *("as_of_date", "FileDate", "run_dt", "date_posted"),
    ],
)
@pytest.mark.parametrize(
    "own",
    [
        {"date": DAY},
        {"Onset": SERIAL},
        {"occ_date": WHEN.strftime("%Y%m%d")},
        {"Jahr": WHEN.year, "Monat": WHEN.month, "Tag": WHEN.day},
        {"OCC_YEAR": WHEN.year, "OCC_MONTH": WHEN.month_name(), "OCC_DAY": WHEN.day},
        {"yr": WHEN.year, "mth": WHEN.month, "dy": WHEN.day},
        {"year": WHEN.year, "day_of_year": WHEN.day_of_year},
        {"timestamp": (DAY - pd.Timestamp(0)).dt.days * 86_400},
    ],
    ids=",".join,
)
def test_the_events_own_date_wins_and_the_other_is_named(load, own, record):
    study = load(with_columns(**{record: LATER}, **own))
    assert_same_events(study, DATED)
    assert any(f"not from '{record}'" in notice and "--time" in notice for notice in notices(study))


def test_of_two_split_dates_the_occurrence_wins(load):
    later = pd.to_datetime(LATER).dt
    parts = {
        f"{whose}_{part.upper()}": getattr(when, part)
        for whose, when in (("REPORT", later), ("OCC", WHEN))
        for part in ("year", "month", "day")
    }
    assert_same_events(load(with_columns(**parts)), DATED)


@pytest.mark.parametrize("form", ["%F", "%d/%m/%Y"])
@pytest.mark.parametrize("parts", [("year", "month", "day"), ("year", "month"), ("year", "day_of_year")])
def test_parts_that_differ_from_a_date_of_any_name_are_named(load, parts, form):
    split = {part: getattr(WHEN, part) for part in parts}
    rival = with_columns(lab_date=pd.to_datetime(LATER).dt.strftime(form), **split)
    if parts == ("year", "month"):
        assert "from 'lab_date', and not from 'year,month'" in notices(load(rival))[0]
    else:
        assert replies(load, rival) == [{"time": "lab_date"}, {"time": ",".join(parts)}]
    assert notices(load(with_columns(lab_date=WHEN.strftime(form), **split))) == []


def test_a_fiscal_year_does_not_displace_the_only_date(load):
    fiscal = {"year": WHEN.year + (WHEN.month > 6), "month": WHEN.month}
    assert_same_events(load(with_columns(report_date=DAY, time=WHEN.strftime("%R"), **fiscal)), TIMED)


def test_a_records_date_is_never_taken_in_silence(load):
    assert "date the record" in notices(load(with_columns(date_modified=LATER)))[0]
    assert replies(load, with_columns(fever=SERIAL, updated=LATER)) == [
        {"time": "fever"},
        {"time": "updated"},
    ]


def test_parts_that_repeat_the_date_are_no_rivals(load):
    study = load(
        with_columns(date=DAY, year=WHEN.year, month=WHEN.month, week=WHEN.isocalendar().week, zip=40_124)
    )
    assert_same_events(study, DATED)
    assert notices(study) == []


@pytest.mark.parametrize(
    ("date", "clock", "form"),
    [
        ("DATE OCC", "TIME OCC", "%H%M"),
        ("CMPLNT_FR_DT", "CMPLNT_FR_TM", "%H:%M:%S"),
        ("crashdate", "crashtime", "%I:%M %p"),
        ("Datum", "Uhrzeit", "%H.%M"),
        ("date", "incident_time", "%H%M%S"),
        ("date_occurred", "time_occ", "%Hh%M"),
        ("onset_date", "time", "%H:%M"),
        ("CrimeDate", "CrimeTime", "1899-12-30 %H:%M:%S"),
        ("date", "time", "12/30/1899 %I:%M %p"),
    ],
)
def test_a_time_of_day_joins_its_date(load, date, clock, form):
    written = WHEN.strftime(form)
    study = load(with_columns(**{date: DAY, clock: written.astype(int) if form == "%H%M" else written}))
    assert_same_events(study, TIMED)
    assert notices(study) == []


def test_each_date_keeps_its_own_time_of_day(load):
    study = load(
        with_columns(report_date=LATER, report_time="09:15", occur_date=DAY, occur_time=WHEN.strftime("%R"))
    )
    assert_same_events(study, TIMED)


@pytest.mark.parametrize("name", ["call_duration", "response_time", "Time Taken", "wait", "Dauer"])
def test_a_duration_is_no_clock(load, name):
    study = load(with_columns(date=DAY, **{name: WHEN.strftime("%H:%M")}))
    assert_same_events(study, DATED)
    assert notices(study) == []


def test_a_time_of_day_that_is_not_used_is_named(load):
    clock = WHEN.strftime("%H:%M")
    for study, offer in (
        (load(with_columns(onset_date=DAY, arrival_time=clock)), '--time "onset_date,arrival_time"'),
        (load(with_columns(date=DAY, time=clock), time="date"), '--time "date,time"'),
    ):
        assert_same_events(study, DATED)
        assert offer in notices(study)[0]
    assert_same_events(load(with_columns(date=DAY, wait=clock), time="date,wait"), TIMED)


@pytest.mark.parametrize(
    ("form", "order"),
    [
        *((form, None) for form in ("%Y%m%d%H%M", "%Y%m%d%H%M%S", "%d%m%Y%H%M", "%Y%m%dT%H%M%S", "%F %H%M")),
        ("%Y%m%d%H%M%S.0", None),
        ("%y%m%d%H%M", "ymd"),
        ("%y%m%d%H%M%S", "ymd"),
    ],
)
def test_runs_of_digits_with_a_time_of_day(load, form, order):
    assert_same_events(load(with_columns(datetime=WHEN.strftime(form)), date_order=order), TIMED)


@pytest.mark.parametrize(
    ("form", "order"),
    [("%d%m%Y", None), ("%m%d%Y", None), ("%m%d%y", None), ("%y%m%d", "ymd"), ("%d%m%y", "dmy")],
)
def test_runs_of_digits_that_lost_their_leading_zero(load, form, order):
    assert_same_events(load(with_columns(date=WHEN.strftime(form).astype(int)), date_order=order), DATED)


def test_six_digits_that_fit_two_ways_are_asked_about(load):
    six_digits = with_columns(date=WHEN.strftime("%y%m%d"))
    assert replies(load, six_digits) == [{"date_order": "dmy"}, {"date_order": "ymd"}]
    september = with_columns(date=200_901 + TOWN["id"] % 30)
    assert replies(load, september) == [{"time_as": "weeks"}, {"time_as": "dates"}]
    assert load(september, time_as="weeks").read.first == "2008-12-29"
    assert load(september, time_as="dates", date_order="ymd").read.first == "2020-09-01"


def test_decimal_years(load):
    years = 2022 + (TOWN["date"] - pd.Timestamp("2022-01-01")) / pd.Timedelta(days=365)
    named = load(with_columns(decyear=years))
    assert_same_events(named, TIMED)
    assert notices(named) == []
    assert "--time-as days" in notices(load(with_columns(t=years)))[0]
    assert load(with_columns(t=years), time_as="days").duration < 1
    assert load(with_columns(day=years)).start is None


def test_numbers_that_could_be_years_or_days(load, study):
    content = with_columns(time=1900.5 + TOWN["id"])
    assert replies(load, content) == [{"time_as": "years"}, {"time_as": "days"}]
    assert load(content, time_as="years").read.first == "1901"
    stored = study("", events=content)  # A study that was saved must go on opening as it did.
    assert stored.duration == 79 and "--time-as years" in notices(stored)[0]
    with pytest.raises(ClosePairsError, match="Did you mean 'weeks'"):
        load(content, time_as="week")


@pytest.mark.parametrize(
    ("numbers", "taken", "t"),
    [
        ((230106, 230111, 230209), "--date-order ymd", [1, 6, 35]),
        ((101199, 110299, 120399), "--time-as days", None),
    ],
)
def test_a_stored_study_opens_where_a_bare_file_is_asked_about(load, study, numbers, taken, t):
    content = "x,y,date\n" + "".join(f"{k},{k * k},{number}\n" for k, number in enumerate(numbers, 1))
    with pytest.raises(ClosePairsError, match="date_order"):
        load(content, unit="m")
    stored = study('unit = "m"', events=content)
    assert any(
        f"as they were: {taken}" in notice and "first: --date-order" in notice for notice in notices(stored)
    )
    assert np.diff(stored.t).tolist() == np.diff(t or numbers).tolist()


MONDAY = DAY - (WHEN.day_of_week + 70) * pd.Timedelta(days=1)  # From November to July.
ISO = MONDAY.dt.isocalendar()


@pytest.mark.parametrize(
    ("columns", "time"),
    [
        *(
            ({"period": MONDAY.dt.strftime(form)}, None)
            for form in ("%G-%V", "%GW%V", "KW %V/%G", "%G week %V", "%V/%G")
        ),
        ({"epiweek": MONDAY.dt.strftime("%G%V")}, None),
        ({"year_week": MONDAY.dt.strftime("%G.%V")}, None),
        ({"iso_year": ISO.year, "iso_week": ISO.week}, None),
        ({"Meldejahr": ISO.year, "Meldewoche": ISO.week}, "Meldejahr,Meldewoche"),
        ({"a": ISO.year, "b": ISO.week}, "b,a"),
        ({"year": ISO.year, "wk": "W" + ISO.week.astype(str)}, None),
    ],
)
def test_weeks(load, columns, time):
    study = load(with_columns(**columns), time=time)
    assert_same_events(study, load_study(TOWN.assign(date=MONDAY)))
    assert study.time_step == 7


def test_a_week_53_that_only_the_epidemiological_calendar_has(load):
    study = load("x,y,week\n1,1,2025-52\n2,4,2025-53\n3,9,2026-01\n", unit="m")
    assert (study.t.tolist(), study.read.first) == ([1, 8, 15], "2025-12-21")


def test_a_year_and_its_day(load):
    assert_same_events(
        load(with_columns(FIRE_YEAR=WHEN.year, DOY=WHEN.day_of_year), time="FIRE_YEAR,DOY"), DATED
    )
    assert_same_events(
        load(with_columns(yr=WHEN.year, yday=WHEN.day_of_year, time=WHEN.strftime("%R"))), TIMED
    )


@pytest.mark.parametrize("unknown", [0, 99, -9])
def test_a_column_of_days_in_which_some_are_unknown(load, unknown):
    is_unknown = TOWN["id"] % 8 == 0
    content = with_columns(year=WHEN.year, month=WHEN.month, day=WHEN.day.mask(is_unknown, unknown))
    assert notices(load(content, as_is=True))[0].startswith(
        f"{is_unknown.sum()} events are dated only to the month"
    )
    assert_same_events(load(content, leave_out="partial-dates"), load_study(by_day(TOWN[~is_unknown])))


MONTHS = PLACES.assign(date=WHEN.strftime("%Y-%m"))


@pytest.mark.parametrize(
    ("columns", "time"),
    [
        *(
            ({"Month": WHEN.strftime(form)}, None)
            for form in (
                "%b-%y",
                "%y-%b",
                "%b %y",
                "%m/%y",
                "01/%m/%Y",
                "%m/01/%Y",
                "%Y.%m",
                "%Y%m",
                "%YM%m",
                "%m.%Y",
                "%Y-%m-15",
            )
        ),
        ({"date": WHEN.strftime("%b-%y")}, None),
        ({"date": WHEN.normalize() + pd.offsets.MonthEnd(0)}, None),
        ({"UJAHR": WHEN.year, "UMONAT": WHEN.month}, None),
        ({"p": WHEN.year, "m2": WHEN.month}, "m2,p"),
        ({"an": WHEN.year, "lune": WHEN.strftime("%b")}, "an,lune"),
    ],
)
def test_months(load, columns, time):
    assert_same_events(load(with_columns(**columns), time=time), load_study(MONTHS))


@pytest.mark.parametrize("form", ["%m/%y/2025", "2025-%m-%y", "%y-%b-2025"])
def test_months_that_a_spreadsheet_took_for_days_of_the_present_year(load, form):
    when = (DAY - pd.to_timedelta(TOWN["id"] % 3 * 365, unit="D")).dt
    months = load(with_columns(date=when.strftime("%Y-%m")))
    named = load(with_columns(Month=when.strftime(form)))
    assert_same_events(named, months)
    assert "read as months again" in notices(named)[0]
    unnamed = with_columns(date=when.strftime(form))
    assert replies(load, unnamed) == [{"time_as": "months"}, {"time_as": "dates"}]
    assert_same_events(load(unnamed, time_as="months"), months)
    assert load(with_columns(Month=when.strftime(form)), time_as="dates").read.first.startswith("2025")


@pytest.mark.parametrize(
    "day", [WHEN.days_in_month // 2, (DAY - pd.to_timedelta(WHEN.day, unit="D") + pd.offsets.BDay()).dt.day]
)
def test_the_middle_of_each_month_or_its_first_working_day_stands_for_it(load, day):
    study = load(with_columns(Month=WHEN.strftime("%Y-%m-") + day.astype(str)))
    assert_same_events(study, load_study(MONTHS))
    assert study.read.first == "2022-02"


def test_days_with_no_year_are_not_taken_for_months(load):
    with pytest.raises(ClosePairsError, match="days with no year"):
        load(with_columns(date=WHEN.strftime("%d-%b")))
    with pytest.raises(ClosePairsError, match="do not make a date"):
        load(with_columns(year=WHEN.year, quarter=WHEN.quarter), time="year,quarter")


@pytest.mark.parametrize(
    ("tau_days", "months"), [(28, 0), (30, 0), (30.4375, 1), (59, 1), (61, 2), (365.25, 12)]
)
def test_february_is_no_closer_than_march(cluster, tau_days, months):
    study = load_study(MONTHS)
    settings = Settings(tests="knox", delta_km=3, tau_days=tau_days, permutations=19)
    month = WHEN.month.to_numpy()[study.row, None]
    close = (pdist(study.xy) <= 3) & (pdist(month) <= months)
    assert run_tests(study, settings, cluster=cluster).tests["knox"].statistic == close.sum()


@pytest.mark.parametrize(("form", "unit"), [("%Y-%m", "M"), ("%Y-01-01", "Y")])
@pytest.mark.parametrize("first", ["1602", "1999", "2150"])
def test_each_time_stays_in_its_own_month_or_year(first, form, unit):
    dates = pd.period_range(first, periods=len(TOWN) // 2, freq=unit).repeat(2)
    study = load_study(PLACES.assign(date=dates.strftime(form)))
    placed = pd.DatetimeIndex(
        study.start.as_unit("s") + pd.to_timedelta(np.round(study.t * 86_400).astype(int), "s")
    )
    assert placed.to_period(unit).tolist() == dates.tolist()
    assert strata_of(study, ["month"]).count == len(TOWN) // 2
    assert np.unique(np.diff(study.t)).tolist() == [0, study.time_step]
    np.testing.assert_allclose(time_steps_of(study).recorded, np.unique(study.t))


def test_a_monthly_study_keeps_its_period_where_it_can_and_simulates_in_months(study):
    wide = study("[period]\nstart = 2022-01-01\nend = 2022-12-31", events=csv(MONTHS))
    assert (wide.start, wide.duration) == (pd.Timestamp("2022-01-01"), 365)
    tight = study("[period]\nstart = 2022-02-01\nend = 2022-09-01", events=csv(MONTHS))
    assert (tight.n, tight.duration) == (80, 242)
    settings = Settings(delta_km=1)
    assert np.isfinite(fit_model(tight, settings).t_r)
    assert set(simulate_study(tight, settings, t_r=0.2).t) <= set(tight.t)


@pytest.mark.parametrize(
    ("form", "start"),
    [
        ("%d.%m.%Y", "14.03.2022 - 16.03.2022"),
        ("%d.%m.%Y", "14.–16.03.2022"),
        ("%d.%m.%Y", "vom 14.03. bis 02.04.2022"),
        ("%m/%d/%Y", "03/14/2022-03/16/2022"),
        ("%F", "2022-03-14 to 2022-03-16"),
        ("%F", "2022-03-14/16"),
        ("%F", "2022-03-14--2022-03-16"),
        ("%F", "20220314-20220316"),
        ("%d %b %Y", "14-16 Mar 2022"),
        ("%b %d, %Y", "Mar 14–16, 2022"),
    ],
)
def test_a_range_is_read_as_its_start(load, form, start):
    is_range = TOWN["id"] % 20 == 0
    study = load(with_columns(date=WHEN.strftime(form).mask(is_range, start)))
    assert_same_events(study, load_study(TOWN.assign(date=DAY.mask(is_range, pd.Timestamp("2022-03-14")))))
    assert any("range in 4 rows" in notice for notice in notices(study))


def test_a_whole_column_of_ranges_with_times_of_day(load):
    until = (TOWN["date"] + pd.Timedelta(hours=30)).dt.strftime("/%FT%R")
    assert_same_events(load(with_columns(date=WHEN.strftime("%FT%R") + until)), TIMED)


@pytest.mark.parametrize("text", ["2022-02-30", "31/02/2022", "13-13-2022", "30 Dec - 2 Jan 2022"])
def test_an_impossible_date_is_no_range(load, text):
    study = load(with_columns(date=WHEN.strftime("%F").mask(TOWN["id"] == 1, text)))
    assert notices(study) == ["1 row left out: unreadable or impossible time."]


@pytest.mark.parametrize("none", [0, 1, -1, 99_999])
@pytest.mark.parametrize(
    "numbers", [SERIAL, (DAY - pd.Timestamp(0)).dt.days * 86_400], ids=["serial", "Unix"]
)
def test_numbers_that_stand_for_no_date(load, numbers, none):
    has_none = TOWN["id"] % 4 == 0
    study = load(with_columns(date=numbers.mask(has_none, none)))
    assert_same_events(study, load_study(by_day(TOWN)[~has_none]))
    assert notices(study)[0] == "20 rows left out: no time."


def test_columns_that_only_look_like_rivals(load):
    assert_same_events(
        load(with_columns(iyear=WHEN.year, imonth=WHEN.month, iday=WHEN.day, weekday=1)), DATED
    )
    both = load(with_columns(incident_date=DAY, incident_datetime=TOWN["date"]))
    assert_same_events(both, TIMED)
    assert_same_events(load(with_columns(date=DAY, timestamp=TOWN["date"] + pd.Timedelta(days=9))), DATED)
    assert notices(both) == notices(load(with_columns(date=DAY, time_precision=TOWN["id"] % 3 + 1))) == []


@pytest.mark.parametrize("rows", ["2022-02-15,2022-04-30,1\n2022-05-01,2022-09-15,2", "0,75,1\n75,213,2"])
def test_a_calendar_that_covers_only_the_dates_of_monthly_events_still_opens(study, rows):
    events = with_columns(date=WHEN.strftime("%Y-%m-15"))
    read = study('[calendar]\nfile = "terms.csv"', events=events, terms=f"start,stop,term\n{rows}")
    term = read.calendar.covariates["term"][read.calendar.interval(read.t)]
    assert term.tolist() == (1 + (WHEN.month >= 5)).tolist()
