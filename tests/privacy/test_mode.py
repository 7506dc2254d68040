"""What turns the mode on, whom it counts, and which ranges it takes."""

import math

import numpy as np
import pandas as pd
import pytest

from analysis import ClosePairsError, Settings, answer, load_study, near_repeat, run_tests, sweep
from analysis.describe.areas import count_by_area
from analysis.privacy.mode import with_privacy
from analysis.privacy.ranges import offered_distances, offered_durations, require_offered
from analysis.reading.bundled import BUNDLED
from analysis.reading.columns import names_people
from analysis.reading.load import read_again
from analysis.verdict.search import ranges_of
from analysis.verdict.stricter import least_lag, plan_checks, plan_other_times
from dashboard.cli.main import main
from tests.privacy import planted
from tests.privacy.planted import traces
from tests.samples import bundled

KNOX = Settings(tests=["knox"], permutations=19)
UNNAMED = planted.STUDY.replace('subject = "patient"\n', "")
IN_FILE = "[privacy]\naggregate_only = true"


@pytest.mark.parametrize(("toml", "keyword"), [("", 7), ("[privacy]\nmin_count = 7", None)])
def test_a_threshold_turns_the_mode_on_even_for_errors_in_reading(toml, keyword, private):
    study = private(toml=planted.STUDY + toml, aggregate_only=False, min_count=keyword)
    assert (study.aggregate_only, study.disclosure.min_count) == (True, 7)
    spoiled = planted.town().astype(str)
    spoiled.loc[::4, "onset"] = planted.ID
    with pytest.raises(ClosePairsError) as error:
        named = planted.STUDY.replace("crs =", 'time = "onset"\ncrs =')
        private(spoiled, named + toml, aggregate_only=False, min_count=keyword)
    assert "cannot be read" in str(error.value) and not traces(str(error.value))


def test_the_mode_stays_off_where_nothing_asks_for_it(private):
    assert not read_again(private(aggregate_only=False), {"one_per": "patient"}).aggregate_only
    toml = f"{planted.STUDY}[privacy]\naggregate_only = false\nmin_count = 7"
    study = private(toml=toml, aggregate_only=False)
    assert not study.aggregate_only and any("holds only where" in warning for warning in study.warnings)
    assert private(toml=toml).min_count == 7


def returning():
    """One patient has 24 admissions, and a square of the map to themselves."""
    events = planted.town()
    events = events[(events["east"] // 1000 != 2684) | (events["north"] // 1000 != 1249)]
    own = {
        "patient": "P-24",
        "east": 2_684_400,
        "north": 1_249_400,
        "sex": "F",
        "diagnosis": "flu",
        "age": 40,
    }
    admissions = pd.DataFrame(own | {"onset": pd.date_range("2020-02-01", periods=24, freq="20D")})
    return pd.concat([events, admissions], ignore_index=True)


@pytest.mark.parametrize(
    ("toml", "options"),
    [
        (UNNAMED, {"aggregate_only": True}),
        (UNNAMED, {"aggregate_only": False, "min_count": 5}),
        (UNNAMED.replace("format = 1", "format = 2") + IN_FILE, {"aggregate_only": False, "as_is": True}),
    ],
)
def test_a_column_of_people_that_is_not_named_stops_the_start(toml, options, private):
    with pytest.raises(ClosePairsError, match=r"subject='patient'.*subject='none'"):
        private(returning(), toml, **options)
    assert 24 not in count_by_area(private(returning(), toml, subject="patient", **options)).counts
    answered = private(returning(), toml.replace("crs =", 'subject = "none"\ncrs ='), **options)
    assert answered.subject is None and 24 in count_by_area(answered).counts
    assert not any("subject" in warning for warning in answered.warnings)


def test_the_command_line_spells_both_answers_as_flags(tmp_path, capsys):
    line = ["test", str(planted.write_study(tmp_path, returning(), UNNAMED)), "--tests=knox", "--min-count=5"]
    assert main(line) == 2
    asked = capsys.readouterr().err
    assert "--subject patient" in asked and "--subject none" in asked
    assert main([*line, "--subject", "none"]) == 0


def test_a_format_1_study_that_turns_the_mode_on_opens_and_counts_people(private):
    study = private(returning(), UNNAMED + IN_FILE, aggregate_only=False)
    assert 24 not in count_by_area(study).counts
    assert any("counts each value as one person" in warning for warning in study.warnings)
    public = private(returning(), UNNAMED, aggregate_only=False)
    assert study.subject is None and list(study.marks) == list(public.marks)
    settings = Settings(permutations=19, model_permutations=19, tau_days=30)
    assert answer(study, settings).observed == answer(public, settings).observed


def test_only_a_name_of_people_with_repeats_is_asked_about(private):
    people = "patient patient_id PatientID patientid person_nr id_paciente nhs_number MRN hashed_client_ref"
    assert all(map(names_people, people.split()))
    assert not any(map(names_people, ["patient_age", "patient_postcode", "victim_sex", "ward", "path_id"]))
    assert private(toml=UNNAMED).subject is None
    named_none = returning().rename(columns={"patient": "none"})
    assert load_study(named_none, unit="m", subject="none").subject is not None


@pytest.mark.parametrize(
    ("choice", "nearest"),
    [
        ({"delta_km": 0.77}, "500 m and 1 km"),
        ({"tau_days": 15}, "14 days and 30 days"),
        ({"deltas_km": [0.5, 0.501]}, "500 m and 1 km"),
        ({"taus_days": [7, 8]}, "7 days and 14 days"),
        ({"min_lag_days": 4}, "3 days and 7 days"),
        ({"reciprocal": (0.3, 1)}, "250 m and 500 m"),
        ({"reciprocal": (1, 5)}, "3 days and 7 days"),
        ({"space_kernel": "step:100m,333m"}, "250 m and 500 m"),
        ({"time_kernel": "Step:5d"}, "3 days and 7 days"),
        ({"within": ["100d"]}, "90 days and 180 days"),
        ({"within": ["time:90d+11d"]}, "7 days and 14 days"),
        ({"tau_days": 730}, "is 180 days"),
    ],
)
def test_a_range_off_the_ladder_is_refused_with_the_nearest(choice, nearest, private):
    require_offered(private(aggregate_only=False), KNOX.but(**choice))
    with pytest.raises(ClosePairsError, match=nearest):
        run_tests(private(), KNOX.but(**choice))


def test_the_studys_own_ranges_and_no_limit_are_on_the_ladder(private):
    study = private(toml=planted.STUDY.replace('"1km"', '"730m"').replace('"14d"', '"11d"'))
    assert 0.73 in offered_distances(study) and 11 in offered_durations(study)
    require_offered(study, Settings(delta_km=math.inf, tau_days=11, within=["90d+30d", "sex", "month"]))


@pytest.mark.parametrize("name", [*BUNDLED, "searched"])
def test_every_default_grid_search_and_check_is_on_the_ladder(name, private):
    if name == "searched":
        study = private(toml=planted.STUDY.partition("[defaults]")[0])
    else:
        study = with_privacy(bundled(name), True)
    assert max(len(offered_distances(study)), len(offered_durations(study))) <= 20
    k = run_tests(study, KNOX.but(tests=["k"])).tests["k"].surface
    for grid in (k, sweep(study, KNOX), near_repeat(study, KNOX), ranges_of(study, KNOX)):
        assert np.isin(grid.deltas_km, offered_distances(study)).all()
        assert np.isin(grid.taus_days, offered_durations(study)).all()
    deltas, taus = ranges_of(study, KNOX)
    other_times = plan_other_times(study, least_lag(study, KNOX.ranges(study)[1]), taus[-1])
    later = (plan_checks(study, other_times, deltas[-1], tau) for tau in taus)
    for plan in (other_times, *(plan for checks in later for plans in checks.values() for plan in plans)):
        require_offered(study, plan.added_to(KNOX))
    assert not other_times.reason
