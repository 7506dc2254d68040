"""Which of several dates is the event's, going by how they lie to each other."""

import numpy as np
import pandas as pd
import pytest

from analysis.errors import Question
from analysis.reading.tables.table import Table
from analysis.reading.times.times import likely_time
from tests.reading.samples import csv, notices, town

TOWN = town()
MOMENT = TOWN["date"]
DAY = MOMENT.dt.normalize()


def later(least, most, dates=DAY, seed=0):
    return dates + pd.to_timedelta(np.random.default_rng(seed).integers(least, most + 1, len(dates)), "D")


def filled(share, dates):
    return dates.where(TOWN["id"] % 20 < 20 * share)


def left(columns):
    """The column that is taken, or those that are offered."""
    try:
        return ",".join(likely_time(Table("events.csv", pd.DataFrame(columns)), ()))
    except Question as question:
        return {reply.keys["time"] for reply in question.replies}


BORN = later(-30_000, -5000)
CASES = {
    "closed": ({"Created Date": MOMENT, "Closed Date": later(1, 200, MOMENT)}, "Created Date"),
    "closed, with no clock": ({"Created Date": MOMENT, "Closed Date": later(0, 3)}, "Created Date"),
    "closed within hours": ({"opened": MOMENT, "done": MOMENT + TOWN["id"] * pd.Timedelta("1min")}, "opened"),
    "due a year after": ({"created": DAY, "due": later(365, 365)}, "created"),
    "a service request": (
        {
            "Created Date": MOMENT,
            "Closed Date": filled(0.9, later(0, 20, MOMENT)),
            "Due Date": filled(0.4, later(7, 90, MOMENT)),
            "Resolution Action Updated Date": later(1, 25, MOMENT, seed=1),
            "BBL": 3_000_010_001 + 1234 * TOWN["id"],
        },
        "Created Date",
    ),
    "its year and month": ({"Created Date": DAY, "year": DAY.dt.year, "month": DAY.dt.month}, "Created Date"),
    "reported": ({"onset": filled(0.9, DAY), "report_date": later(0, 9)}, "onset"),
    "sampled, at times first": ({"onset": DAY, "sample_date": later(-3, 9)}, "onset"),
    "an unknown language": ({"sairastui": DAY, "ilmoitettu": later(0, 9)}, "sairastui"),
    "a window": ({"date_from": DAY, "date_to": later(0, 90)}, "date_from"),
    "a window, unnamed": ({"alku": DAY, "loppu": later(0, 4)}, "alku"),
    "mostly empty": ({"onset": filled(0.2, later(-5, 0)), "consultation": DAY}, "consultation"),
    "mostly 1900": ({"onset": filled(0.2, DAY).fillna(pd.Timestamp("1900")), "seen": later(1, 3)}, "seen"),
    "an export's day": ({"käynti": DAY, "poimittu": pd.Timestamp("2024-01-05")}, "käynti"),
    "updated": ({"admission": DAY, "last_updated": later(20, 600)}, "admission"),
    "born": ({"syntynyt": BORN, "onset": DAY}, "onset"),
    "registered": ({"registration_date": later(-3000, -50), "date": DAY}, "date"),
    "vaccinated": ({"last_vaccination": later(-400, -10), "onset": DAY, "reported": later(1, 5)}, "onset"),
    "exposed days before": ({"exposure": later(-9, -2), "onset": DAY}, {"exposure", "onset"}),
    "exposed years before": ({"exposure": later(-4000, -700), "diagnosis": DAY}, {"exposure", "diagnosis"}),
    "born, in an unknown language": (
        {"syntynyt": BORN, "sairastui": DAY, "ilmoitettu": later(0, 9)},
        {"syntynyt", "sairastui"},
    ),
    "born, beside a record's date": ({"syntynyt": BORN, "created": DAY}, {"syntynyt", "created"}),
    "closed, at times first": ({"created": DAY, "closed": later(-3, 9)}, {"created", "closed"}),
    "resident for years": ({"residence_start": BORN, "reported": DAY}, {"residence_start", "reported"}),
    "in no order": ({"visit": DAY, "sample": later(-9, 9)}, {"visit", "sample"}),
    "often empty": ({"onset": filled(0.6, DAY), "seen": later(1, 5)}, {"onset", "seen"}),
    "mostly empty, or a record's": (
        {"onset": filled(0.2, DAY), "entered": later(1, 5)},
        {"onset", "entered"},
    ),
    "equal, but fuller": ({"visit": filled(0.9, DAY), "sample": DAY}, "sample"),
    "equal, but finer": ({"visit": DAY, "sample": MOMENT}, "sample"),
}


@pytest.mark.parametrize(("columns", "expected"), CASES.values(), ids=CASES)
def test_the_events_date_is_taken_or_asked_for_in_any_order_of_columns(columns, expected):
    assert left(columns) == left(dict(reversed(columns.items()))) == expected


def file(**columns):
    return csv(TOWN.drop(columns="date").assign(**columns))


def test_equal_columns_need_no_word(load):
    assert notices(load(file(visit=DAY, sample=DAY.dt.strftime("%d.%m.%Y")))) == []


def test_each_reply_brings_its_own_time_of_day():
    clock = MOMENT.dt.strftime("%R")
    columns = {"visit_date": DAY, "visit_time": clock, "test_date": later(-9, 9), "test_time": clock}
    assert left(columns) == {"visit_date,visit_time", "test_date,test_time"}


def test_a_time_of_day_that_no_name_ties_to_the_only_date_is_asked_about():
    assert left({"päivä": DAY, "kello": MOMENT.dt.strftime("%R")}) == {"päivä,kello", "päivä"}


def test_a_format_1_study_keeps_the_column_that_its_name_chose(load, study):
    content = file(created_date=DAY, due_date=later(1, 30))
    assert notices(load(content)) == [
        "The time is from 'created_date', and not from 'due_date'. To use another, give --time due_date."
    ]
    stored = study("", events=content)
    assert stored.read.columns["time"] == ["due_date"]
    assert "would take: --time created_date" in notices(stored)[0]
