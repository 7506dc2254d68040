"""The K-function and the model tell the period's length, so the mode asks for a period that would date an outlier."""

import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest

from analysis import ClosePairsError, Settings, load_study, run_tests
from analysis.reading.bundled import BUNDLED
from benchmarks.towns import RATES, town_events
from dashboard.cli.main import main
from tests.privacy import planted

ASKED = "say when the study ran"
ONSETS = [pd.Timestamp("2019-06-17"), pd.Timestamp("2019-08-01")]


def k_in_time(onset, **options):
    study = load_study(planted.town(onset=onset), crs=2056, **options)
    return (
        run_tests(study, Settings(tests="k", delta_km=1, tau_days=14, permutations=19))
        .tests["k"]
        .surface.k_time
    )


def test_twins_are_stopped_until_the_period_is_given_and_then_agree():
    one, other = (k_in_time(onset)[-1] for onset in ONSETS)
    last = planted.town()["onset"].max()
    assert one / other == pytest.approx((last - ONSETS[0]) / (last - ONSETS[1]), rel=1e-3)
    for onset in ONSETS:
        with pytest.raises(ClosePairsError, match=ASKED):
            k_in_time(onset, aggregate_only=True)
    period = {"start": dt.date(2019, 1, 1), "end": "2021-12-31"}
    assert np.array_equal(*(k_in_time(onset, aggregate_only=True, **period) for onset in ONSETS))


@pytest.mark.parametrize("end", [{"start": "2019-01-01"}, {"end": "2022-06-01"}])
def test_one_end_would_give_the_other_even_with_no_outlier(end):
    events = planted.town()[1:]
    assert load_study(events, crs=2056, aggregate_only=True).n == 399
    with pytest.raises(ClosePairsError, match=ASKED):
        load_study(events, crs=2056, aggregate_only=True, **end)


def test_the_command_line_names_its_flags_and_takes_them(tmp_path, capsys):
    words = [
        "test",
        str(planted.write_study(tmp_path / "town")),
        "--tests",
        "knox",
        "--aggregate-only",
        "--json",
    ]
    assert main(words) != 0
    said = capsys.readouterr().err
    assert "--start" in said and "--end" in said and "2019" not in said
    assert main([*words, "--start", "2019-01-01", "--end", "2021-12-31"]) == 0
    assert json.loads(capsys.readouterr().out)["n"] == 399


def test_a_format_1_study_that_is_in_the_mode_opens_with_a_notice(private):
    study = private(toml=planted.IN_THE_MODE, aggregate_only=False)
    assert study.aggregate_only and any(ASKED in text for text in study.warnings)


@pytest.mark.parametrize("seed", range(5))
def test_a_town_with_no_outlier_is_not_asked(seed):
    events = town_events(seed, list(RATES), n=300)
    frame = pd.DataFrame({"x": events.xy[:, 0], "y": events.xy[:, 1], "day": events.day})
    assert load_study(frame, unit="km", aggregate_only=True).aggregate_only


@pytest.mark.parametrize("name", BUNDLED)
def test_no_bundled_study_is_asked(name):
    assert all(load_study(name, min_count=least).aggregate_only for least in (2, 5, 20))


def test_a_period_may_be_numbers_of_days():
    study = load_study(
        pd.DataFrame({"x": [0, 1, 4], "y": [0, 3, 1], "day": [3, 4, 7]}), unit="km", start=0, end=10
    )
    assert (study.duration, study.t.tolist()) == (10, [3, 4, 7])
