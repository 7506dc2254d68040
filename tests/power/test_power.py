import threading
from dataclasses import replace

import numpy as np
import pytest

from analysis import ClosePairsError, Cluster, Settings
from analysis.compute.run import Run
from analysis.errors import Cancelled
from analysis.methods.registry import TESTS
from analysis.power import power as module
from analysis.power.planting import plant
from analysis.power.power import power_study
from analysis.power.result import PowerResult
from analysis.power.summary import power_answer
from analysis.reading.load import load_study
from dashboard.features.power.curves import power_curves
from tests.model.towns import town
from tests.rates import RUNS, most_of

QUICK = Settings(permutations=39, model_permutations=39, effects=[0], runs=100)


def rejected(result, effect=0):
    return {row["test"]: row["rejected"] for row in result.rows() if row["effect"] == effect}


def test_without_interaction_each_test_rejects_about_one_time_in_twenty():
    result = power_study(town(200, dates=True), replace(QUICK, runs=400, tests=list(TESTS)), Run())
    assert set(rejected(result)) == set(TESTS)
    assert max(rejected(result).values()) <= 0.05 + 3 * (0.05 * 0.95 / 400) ** 0.5
    assert rejected(result)["model"] > 0.015
    assert not result.failures.any()


def test_power_rises_with_the_effect_at_the_same_number_of_events():
    result = power_study(town(), replace(QUICK, effects=[0.5, 0.1], runs=40, tests=["knox", "model"]), Run())
    assert result.effects == (0, 0.1, 0.5)
    assert (np.diff(result.rejections, axis=0) > 0).all()
    assert result.mean_events == pytest.approx(300, rel=0.05)
    assert result.detectable_bounds("model") == (0.1, 0.5)
    assert all(row["low"] <= row["rejected"] <= row["high"] and row["runs"] == 40 for row in result.rows())


def test_a_shifting_population_misleads_all_but_the_model():
    settings = replace(QUICK, scenario="shift", tests=["knox", "mantel", "model"], runs=RUNS)
    result = power_study(town(600), settings, Run())
    assert result.misleads("knox") and result.misleads("mantel")
    assert rejected(result)["model"] <= most_of(RUNS, 0.05) / RUNS
    assert "false alarms" in power_answer(result)[1]


def test_removed_returns_hide_interaction_unless_different_subjects_are_compared():
    settings = replace(
        QUICK, scenario="repeats", tests=["knox"], effects=[0.04], delta_km=0.2, tau_days=30, runs=60
    )
    plain = power_study(town(), settings, Run())
    apart = power_study(replace(town(), subject=None), replace(settings, repeats_apart=True), Run())
    assert rejected(plain)["knox"] == 0
    assert rejected(plain, 0.04)["knox"] < 0.2 < 0.5 < rejected(apart, 0.04)["knox"]
    assert plain.mean_events == pytest.approx(300, rel=0.05)


def test_results_depend_on_neither_tasks_nor_workers_and_arrive_in_parts(monkeypatch):
    study, settings, parts = town(), replace(QUICK, effects=[0.1], runs=6), []
    whole = power_study(study, settings, Run())
    monkeypatch.setattr(module, "TASK_SECONDS", 1e-6)
    with Cluster(workers=2) as cluster:
        pieces = power_study(study, settings, Run(cluster, on_partial=parts.append))
    assert pieces.rows() == whole.rows()
    assert [int(part.done.sum()) for part in parts] == list(range(1, 49))
    assert [part.complete for part in parts[-2:]] == [False, True]


def test_a_run_can_be_cancelled():
    stop, shares = threading.Event(), []
    with pytest.raises(Cancelled):
        power_study(
            town(), QUICK, Run(on_progress=shares.append, on_partial=lambda _: stop.set(), cancelled=stop)
        )
    assert len(shares) == 1


def test_a_test_that_cannot_run_counts_as_not_rejected_and_says_so():
    result = power_study(town(), replace(QUICK, delta_km=1e-5, runs=3, tests=["knox"]), Run())
    assert (result.rows()[0]["rejected"], result.rows()[0]["failed"]) == (0, 3)
    assert "Knox could not run on 3 data sets" in result.warnings[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"runs": 10**6}, "from 1 to 5,000"),
        ({"runs": 0}, "from 1 to 5,000"),
        ({"effects": np.arange(13) / 100}, "the limit is 12"),
        ({"effects": [-0.1]}, "cannot be -0.1"),
        ({"effects": [1]}, "explodes"),
        ({"delta_km": np.inf}, "finite δ and τ"),
        ({"endemic": "nothing"}, "nothing"),
        ({"permutations": 9}, "cannot reach 0.05"),
        ({"runs": 5000, "permutations": 99_999}, "minutes of computing, and the limit is"),
    ],
)
def test_refusals_state_the_limit(options, words):
    with pytest.raises(ClosePairsError, match=words):
        power_study(town(), replace(QUICK, **options), Run())


def test_a_shift_needs_regions():
    with pytest.raises(ClosePairsError, match="between regions"):
        power_study(load_study("burkitt"), replace(QUICK, scenario="shift"), Run())


@pytest.mark.parametrize(
    ("hits", "want"),
    [
        ([5, 60, 100], 0.15),
        ([5, 20, 70], None),
        ([5, 85, 75], None),
        ([5, 80, 99], 0.1),
        ([40, 90, 100], None),
    ],
)
def test_the_detectable_effect_is_interpolated(hits, want):
    hits = np.array(hits)[:, None]
    result = PowerResult(
        (0, 0.1, 0.2), ("knox",), 100, np.full((3, 1), 100), hits, 0 * hits, np.ones(3), 1, 7, "none"
    )
    assert result.detectable("knox") == pytest.approx(want)
    assert ("four times in five" in power_answer(result)[0]) == (want is not None)


def power_of(effects, hits):
    hits = np.array(hits)[:, None]
    done = np.full_like(hits, 100)
    return PowerResult(effects, ("knox",), 100, done, hits, 0 * hits, np.ones(len(effects)), 1, 7, "none")


@pytest.mark.parametrize(("effects", "hits"), [((0, 0.5), [5, 100]), ((0, 0.1, 0.5), [5, 60, 100])])
def test_effects_that_are_far_apart_give_only_a_bound(effects, hits):
    result = power_of(effects, hits)
    keys = result.to_dict()
    assert keys["detectable"] == keys["detectable_interval"] == {"knox": None}
    assert keys["detectable_bounds"] == {"knox": effects[-2:]}
    sentence, notes = power_answer(result)
    assert "of 0.5, and perhaps a much smaller one," in sentence and "about" not in sentence + notes
    assert f"between {effects[-2]:g} and 0.5" in notes
    (curve,) = power_curves(result)
    assert curve.line["rejected"].tolist() == pytest.approx([*hits[:-1], np.nan, 100], nan_ok=True)


def test_effects_that_are_close_are_joined():
    (curve,) = power_curves(power_of((0, 0.1, 0.2), [5, 60, 100]))
    assert curve.line["rejected"].tolist() == pytest.approx([5, 60, 100])


def test_planting_moves_times_alone_and_only_to_follow_a_neighbour():
    study = town(dates=True, clustered=0)
    planted = plant(study, 0.2, 1.0, 12.0, np.random.default_rng(0))
    drawn = planted.study
    assert planted.followers == planted.wanted == pytest.approx(60, abs=20)
    before, after = (dict(zip(map(tuple, one.xy), one.t, strict=True)) for one in (study, drawn))
    assert before.keys() == after.keys()
    moved = [place for place in before if before[place] != after[place]]
    assert planted.followers - 2 <= len(moved) <= planted.followers
    for place in moved:
        lag = after[place] - drawn.t[np.hypot(*(drawn.xy - place).T) <= 1]
        assert after[place] % 1 == 0 and ((lag >= 1) & (lag <= 12)).any()


def test_places_with_too_few_neighbours_say_so():
    result = power_study(town(), replace(QUICK, delta_km=0.05, effects=[0.5], runs=2, tests=["knox"]), Run())
    assert "to plant a reproduction number of 0.5" in result.warnings[0]


def test_the_detectable_effect_has_a_monte_carlo_interval_that_narrows_with_the_runs():
    def interval(runs):
        hits = (np.array([[0.05], [0.6], [1]]) * runs).astype(int)
        result = PowerResult(
            (0, 0.1, 0.2), ("knox",), runs, np.full((3, 1), runs), hits, 0 * hits, np.ones(3), 1, 7, "none"
        )
        assert result.show_interval("knox") in power_answer(result)[1]
        return result.to_dict()["detectable_interval"]["knox"]

    assert interval(20)[0] < interval(400)[0] < 0.15 < interval(400)[1] < interval(20)[1]
