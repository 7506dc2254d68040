"""A doubt about the rows is put right where only one reading is sensible, and else asked about."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from analysis import Settings, answer, load_study
from analysis.errors import Question
from analysis.reading.load import read_again
from benchmarks.questions import SOUND, is_touched, line_list
from benchmarks.towns import FIRST_DAY, town_events
from dashboard.cli.main import main
from dashboard.text.remedies import rereading_button
from tests.reading.samples import assert_same_events, by_day, notices, town
from tests.reading.test_one_event import CLEAN, COUNTS, TOWN, VICTIMS, XY, reopened

UNTIDY = Path(__file__).parents[1] / "untidy"
AGAIN = TOWN[:12].assign(date=TOWN["date"] + pd.Timedelta(days=9))
RETURNING = pd.concat([TOWN, AGAIN], ignore_index=True).rename(columns={"id": "patient_id"})
UNNUMBERED = VICTIMS.drop(columns="id")


def asked(frame, **options):
    with pytest.raises(Question) as question:
        load_study(frame, **options)
    return [dict(reply.keys) for reply in question.value.replies]


@pytest.mark.parametrize(
    ("name", "events", "option", "value"),
    [
        ("count_column.csv", 109, "count", "cases"),
        ("readmitted.csv", 72, "subject", "patient_id"),
        ("incident_rows.csv", 48, "one_per", "INCIDENT_KEY"),
        ("incident_rows_jittered.csv", 48, "one_per", "EVENT_UNIQUE_ID"),
        ("rows_per_party.csv", 200, "one_per", "crash_id"),
        ("same_moment_groups.csv", 48, "one_per", "place-time"),
        ("placeholder_1900_many.csv", 42, "leave_out", "stray-dates"),
        ("some_dates_month_only.csv", 42, "leave_out", "partial-dates"),
    ],
)
def test_a_certain_remedy_is_applied_said_recorded_and_can_be_undone(name, events, option, value):
    study = load_study(UNTIDY / name)
    as_is = load_study(UNTIDY / name, as_is=True)
    assert study.n == events and as_is.n == as_is.rows_read and not as_is.read.remedies
    for same in (load_study(UNTIDY / name, **{option: value}), reopened(study)):
        assert_same_events(same, study)
        assert np.array_equal(same.subject, study.subject) and not same.read.remedies

    (done,) = study.read_facts["remedies"]
    assert done[1:] in study.read_line
    (notice,) = (warning for warning in study.warnings if done[1:] in warning)
    assert rereading_button(notice).label == "Undo"
    undo = {remedy.setting: remedy.value for remedy in notice.remedies}
    for start in (study, reopened(study)):
        undone = read_again(start, undo)
        assert_same_events(undone, as_is)
        assert undone.subject is None and list(undone.marks) == list(as_is.marks)
    assert_same_events(reopened(undone), as_is)


def test_remedies_add_up_and_undoing_one_leaves_the_others_to_be_undone():
    frame = RETURNING.assign(date=RETURNING["date"].mask(RETURNING.index == 40, pd.Timestamp("1900-01-01")))
    study = load_study(pd.concat([frame, frame[50:55].assign(patient_id=np.nan)]))
    assert (study.n, len(study.read.remedies)) == (91, 3)
    assert [len(rows) for topic, rows in study.noticed_rows.items() if "applied" in topic] == [1, 5]
    assert len(read_again(study, {"keep": "stray-dates"}).read.remedies) == 2


def test_patients_who_return_are_no_spread(cluster):
    events = town_events(0, n=600)
    frame = pd.DataFrame(
        {"x": events.xy[:, 0], "y": events.xy[:, 1], "day": events.day, "PatientID": range(600)}
    )
    lags = np.random.default_rng(0).integers(1, 15, 150)
    frame = pd.concat([frame, frame[:150].assign(day=frame["day"][:150] + lags)])
    frame = frame.assign(day=FIRST_DAY + pd.to_timedelta(frame["day"], "D"))
    settings = Settings(delta_km=0.2, tau_days=14, permutations=199)
    found = [
        answer(load_study(frame, unit="km", as_is=as_is), settings, cluster=cluster).finding
        for as_is in (True, False)
    ]
    assert found == ["holds", "none"]


@pytest.mark.parametrize("name", ["offender_id", "VictimID", "id", "case_no"])
def test_others_who_come_back_are_asked_about(name):
    assert asked(RETURNING.rename(columns={"patient_id": name})) == [{"subject": name}, {"subject": "none"}]


def returning(lags):
    cases = by_day(town(400))
    again = cases[:60].assign(date=cases["date"][:60] + pd.to_timedelta(lags, "D"))
    return pd.concat([cases, again], ignore_index=True)


@pytest.mark.parametrize(
    ("name", "spell"),
    [
        ("hospital_number", str),
        ("who", "P{}".format),
        ("Last Name", "Mc Kay {}".format),
        ("token", lambda k: f"ab{k:x}f".rjust(12, "e")),
    ],
)
def test_a_code_of_any_name_is_asked_about_if_its_rows_would_pass_for_spread(name, spell):
    def coded(frame, name):
        return frame.assign(**{name: frame["id"].map(spell)}).drop(columns="id")

    soon = returning(np.arange(60) % 7 + 2)
    assert asked(coded(soon, name)) == [{"subject": name}, {"subject": "none"}]
    at_any_time = soon.assign(date=soon["date"].sample(frac=1, random_state=0).to_numpy())
    for frame in (coded(at_any_time, name), coded(soon, "address_id"), coded(soon, "VillageCode")):
        assert load_study(frame).subject is None


def test_counts_of_any_name_are_asked_about_where_every_place_has_a_row_for_every_week():
    weeks = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=20, freq="7D"), "wet": [0, 1] * 10})
    panel = TOWN[:12][XY].assign(clinics=np.arange(12) % 3).merge(weeks, how="cross")
    panel["dengue"] = np.random.default_rng(0).poisson(0.4, len(panel))
    assert asked(panel) == [{"count": "dengue"}, {"count": "none"}]
    assert load_study(panel, count="dengue").n == panel["dengue"].sum()
    assert_same_events(load_study(TOWN.assign(dengue=COUNTS)), CLEAN)


def test_a_flag_counts_no_events():
    assert_same_events(load_study(TOWN.assign(confirmed=COUNTS % 2)), CLEAN)


def test_a_number_that_stands_for_unknown_patients_is_asked_about():
    assert "subject" in asked(TOWN.assign(patient_id=TOWN["id"].mask(TOWN["id"] > 60, 9999)))[0]


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("deaths", COUNTS),
        ("n", COUNTS),
        ("total", COUNTS),
        ("Confirmed", COUNTS),
        ("case", COUNTS % 2),
        ("cases", COUNTS + 1),
    ],
)
def test_what_may_count_something_else_is_asked_about(name, counts):
    frame = TOWN.assign(**{name: counts})
    assert asked(frame) == [{"count": name}, {"count": "none"}]
    assert_same_events(load_study(frame, count="none"), CLEAN)


def test_one_moment_is_asked_about_where_a_household_could_share_it():
    assert_same_events(load_study(UNNUMBERED), CLEAN)
    to_the_hour = UNNUMBERED.assign(date=UNNUMBERED["date"].dt.floor("h"))
    to_the_hour = to_the_hour[to_the_hour.groupby(XY).cumcount() < 4]
    for frame in (UNNUMBERED.assign(patient_id=UNNUMBERED.index), to_the_hour):
        assert asked(frame) == [{"one_per": "place-time"}, {"one_per": "none"}]


def test_rows_entered_twice_are_asked_about_if_a_column_tells_people_apart():
    cases = by_day(TOWN).drop(columns="id").assign(age=TOWN["id"] * 7 % 60)
    twice = pd.concat([cases, cases[:9]])
    assert asked(twice) == [{"leave_out": "duplicates"}, {"keep": "duplicates"}]
    assert load_study(twice, leave_out="duplicates").n == 80
    assert load_study(twice.drop(columns="age")).n == 89
    assert asked(pd.concat([cases, cases]).drop(columns="age"))[0] == {"leave_out": "duplicates"}


def test_a_question_names_its_rows_but_not_in_aggregate_only_mode():
    frame = TOWN.assign(
        date=TOWN["date"].mask(TOWN["id"].isin([4, 9]), TOWN["date"] - pd.DateOffset(years=10))
    )
    with pytest.raises(Question, match=r"2 events are long before.* See rows 4 and 9\. Choose") as question:
        load_study(frame)
    assert question.value.rows == (4, 9)
    with pytest.raises(Question, match=r"^Some events are long before[^0-9]*$") as question:
        load_study(frame, aggregate_only=True)
    assert question.value.rows == ()


@pytest.mark.parametrize(
    "name", ["household_id", "householdid", "HHID", "FamilyNo", "cluster_id", "uprn", "VillageCode"]
)
def test_a_households_cases_on_one_date_stay(name):
    cases = by_day(pd.concat([TOWN, TOWN[:20], TOWN[:5]]))
    assert load_study(cases.assign(**{name: cases["id"] + 1000}, id=range(105), age=range(105))).n == 105


@pytest.mark.parametrize(("unit", "year", "days"), [("week", 52, 7), ("month", 12, 365.25 / 12)])
def test_weeks_or_months_that_may_run_over_new_year(study, unit, year, days):
    counted_on = year * 3 // 4 + TOWN["id"] % (year // 2)
    frame = TOWN.drop(columns="date").assign(**{unit: (counted_on - 1) % year + 1})
    assert asked(frame) == [{"time_as": "season"}, {"time_as": f"{unit}s"}]
    season = load_study(frame, time_as="season")
    assert np.ptp(season.t) == pytest.approx((year // 2 - 1) * days)
    assert_same_events(reopened(season), season)
    assert np.ptp(load_study(frame, time_as=f"{unit}s").t) == pytest.approx((year - 1) * days)
    assert np.ptp(study(f'time = "{unit}"', events=frame.to_csv(index=False)).t) == year - 1  # format 1


def test_strays_that_others_hid_are_not_passed_over():
    """The placeholders are over a tenth of the dates, and so hide the wrong year."""
    dates = pd.Series(pd.Timestamp("2022-03-01") + pd.to_timedelta(TOWN["id"] % 20, "D"))
    dates[:12] = pd.to_datetime(["1900-01-01", "1901-01-01", "1902-01-01"] * 4)
    dates[12] = pd.Timestamp("2012-03-05")
    study = load_study(TOWN.assign(date=dates))
    assert study.n == 68 and notices(study)[0].startswith("A further 1 event is long before")


def test_numbers_that_start_again_each_month_are_left_alone():
    assert notices(load_study(TOWN.assign(id=TOWN["id"] % 50))) == []


def test_a_point_whose_events_come_in_one_spell_is_asked_about():
    """Simulated: a geocoder is down for three weeks."""
    frame = town(1500)
    spread_out = frame.copy()
    frame.loc[700:790:3, XY] = spread_out.loc[::50, XY] = -75.163, 39.952
    assert asked(frame)[0] == {"leave_out": "piled-places"}
    assert notices(load_study(spread_out)) == []


@pytest.mark.parametrize("name", ["clean.csv", "area_code.csv", "overnight.csv", "two_continents.csv"])
def test_sound_files_are_left_alone(name):
    study = load_study(UNTIDY / name)
    assert study.n == study.rows_read and not any(warning.remedies for warning in study.warnings)


@pytest.mark.parametrize("kind", SOUND)
def test_sound_towns_are_left_alone(kind):
    assert not any(is_touched(line_list(seed, kind, 300)) for seed in range(8))


def test_the_command_line_spells_both_replies_and_as_is_asks_nothing(tmp_path, capsys):
    TOWN.assign(deaths=COUNTS).to_csv(tmp_path / "crashes.csv", index=False)
    line = ["test", str(tmp_path / "crashes.csv"), "--tests=knox", "--permutations=19"]
    assert main(line) == 2
    assert "Count them: --count deaths. Take each row as one event: --count none." in capsys.readouterr().err
    assert main([*line, "--as-is"]) == 0
    assert "--count deaths" in capsys.readouterr().err
