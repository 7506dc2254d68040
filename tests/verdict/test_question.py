"""Which ranges every analysis takes, where nobody gives them."""

import numpy as np
import pytest

import analysis
from analysis import Settings
from analysis.compute.run import Run
from analysis.privacy.mode import with_privacy
from analysis.verdict.question import CHOSEN_BY_SEARCH, settle
from benchmarks.towns import as_study, town_events
from tests.samples import make_study

QUICK = Settings(permutations=99)


def ranges(result):
    return result.delta_km, result.tau_days


def test_they_are_learnt_if_the_excess_holds_and_one_that_is_given_stays():
    study = as_study(town_events(0, t_r=0.3))
    assert settle(study, QUICK, Run()) == (0.25, 10, True)
    assert settle(study, QUICK.but(delta_km=0.4), Run()) == (0.4, 10, True)
    assert settle(study, QUICK.but(delta_km=0.4, tau_days=3), Run()) == (0.4, 3, False)


def test_they_are_the_searchs_if_it_is_fragile_and_the_defaults_if_there_is_none():
    assert settle(as_study(town_events(0, ["doubles"])), QUICK, Run()) == (0, 3, True)
    nothing = as_study(town_events(0))
    assert settle(nothing, QUICK, Run()) == (*ranges(nothing), False)


def test_they_are_the_cell_at_other_times_where_no_reach_can_be_told(monkeypatch):
    monkeypatch.setattr("analysis.verdict.answer.fit_reach", lambda *_, **__: None)
    found = analysis.answer(as_study(town_events(1, ["doubles"], t_r=0.08)), QUICK)
    assert found.holds and ranges(found) == ranges(found.checks["other_times"]) and found.delta_km > 0


def test_only_the_tests_and_the_grids_stay_blind():
    study = as_study(town_events(0, t_r=0.3, n=500))
    answer = analysis.answer(study, QUICK)
    learnt = QUICK.but(delta_km=answer.delta_km, tau_days=answer.tau_days)
    fit = analysis.fit_model(study, QUICK)
    assert (
        fit.t_r == pytest.approx(analysis.fit_model(study, learnt).t_r) and CHOSEN_BY_SEARCH in fit.warnings
    )

    def knox(settings):
        return analysis.run_tests(study, settings.but(tests=["knox"])).tests["knox"].statistic

    assert knox(learnt) == answer.observed
    assert knox(QUICK) == knox(Settings(delta_km=study.delta_km, tau_days=study.tau_days)) != answer.observed
    assert analysis.sweep(study, QUICK.but(tests=["knox"])).taus_days[-2] == study.tau_days


def test_the_model_takes_the_default_for_a_range_that_comes_out_as_0_but_refuses_one_that_is_given():
    study = as_study(town_events(0, ["doubles"], n=500))
    answer = analysis.answer(study, QUICK)
    fit = analysis.fit_model(study, QUICK)
    assert answer.delta_km == 0 and fit.settings.ranges(study) == (study.delta_km, answer.tau_days)
    assert any("needs an area and a time" in warning for warning in fit.warnings)
    assert analysis.simulate_study(study, QUICK, t_r=0.1).delta_km == study.delta_km
    with pytest.raises(analysis.ClosePairsError, match="δ above 0"):
        analysis.fit_model(study, QUICK.but(delta_km=0))


def test_in_aggregate_only_mode_the_ranges_do_not_tell_a_p_that_is_withheld():
    t = 9.0 * np.arange(1, 61)
    xy = np.random.default_rng(0).uniform(0, 10, (60, 2))
    open_ = {"guessed_ranges": ("delta_km", "tau_days"), "delta_km": 0.1, "tau_days": 7.0, "duration": 600.0}
    study = make_study(np.vstack([xy, xy[:3]]), np.append(t, t[:3]), **open_)
    assert settle(study, QUICK, Run()).follows_data
    private = with_privacy(study, aggregate_only=True, min_count=None)
    assert np.isnan(analysis.answer(private, QUICK).p_value)
    assert settle(private, QUICK, Run()) == (0.1, 7, False)
