"""What is said of a fit. Clustered addresses raise its T_R, so no sentence may pass that off as spread."""

import re
from dataclasses import replace

import numpy as np
import pytest

from analysis import Settings
from analysis.compute.run import Run
from analysis.methods.checked_fit import CheckedFit
from analysis.methods.model_test import TEST, model_note, model_test
from analysis.model.fit import fit_model
from analysis.model.fit_history import FitHistory
from analysis.model.kernel_words import kernel_values, kernels_note
from analysis.model.simulation.simulate import simulate_study
from analysis.model.summary import BELOW_ZERO, SEE_ANSWER
from analysis.nulls.result import NOT_PROOF
from benchmarks.towns import town_events
from tests.model.towns import town
from tests.towns import quick_study

CLAIMS = re.compile(r"followed by|extra events|further events|more events|belong to the background|\d%")
MARKED = Settings(epidemic="kind + age", link="log", model_permutations=19)


def said(result):
    return " ".join(result.summarise().sentences)


def test_a_town_with_doubled_rows_and_no_spread_is_not_said_to_have_any():
    study = quick_study(town_events(0, ["drift", "moved doubles"]))
    test = model_test(study, Settings(delta_km=0.2, tau_days=30, model_permutations=39), Run())
    assert test.p_value <= 0.05 and test.fit.t_r > 0.2
    checked = CheckedFit(test.fit, test)
    assert test.fit.summarise().sentences[0].endswith("but that does not measure spread.")
    assert checked.summarise().sentences[0].endswith("which need not mean spread.") and NOT_PROOF in said(
        checked
    )
    assert SEE_ANSWER in said(test.fit) and SEE_ANSWER in said(checked)
    assert not CLAIMS.search(" ".join([said(test.fit), said(checked), model_note(test), TEST.about]))


def test_a_negative_reproduction_number_is_explained():
    test = model_test(town(clustered=0), Settings(model_permutations=19), Run())
    test = replace(test, statistic=-0.05, fit=replace(test.fit, t_r=-0.05, mean_t_r=-0.05))
    for text in (said(test.fit), said(CheckedFit(test.fit, test))):
        assert "−0.05" in text and BELOW_ZERO in text
    assert BELOW_ZERO in model_note(test)


def test_with_marks_the_baseline_is_named_and_the_study_gets_the_mean():
    study = town()
    test = model_test(study, MARKED, Run())
    fit = test.fit
    gamma = fit.coefficients
    relative = np.exp(
        gamma["epidemic.kind[T.b]"] * (study.marks.kind == "b")
        + gamma["epidemic.age"] * study.marks.age.astype(int)
    )
    assert fit.to_dict()["mean_t_r"] == pytest.approx(fit.t_r * relative.mean())
    whose = "the baseline group (kind = a and age = 0)"
    both = f"{fit.mean_t_r:.3f} as a mean over the events, and {fit.t_r:.3f} for {whose}"
    assert both in said(fit) and both in said(CheckedFit(fit, test))
    assert f"tested reproduction number is {test.statistic:.3f}, and shuffled" in said(CheckedFit(fit, test))
    figures = dict(fit.summarise().sheets[2].make().to_numpy())
    assert figures[f"Reproduction number of {whose}"] == fit.t_r and "Reproduction number" not in figures
    history = FitHistory()
    history.add(fit, "")
    assert history.beside(fit).fits[0].t_r == fit.mean_t_r
    assert "baseline group (kind = a and age = 0)" in simulate_study(study, MARKED, 0.1, Run()).description


def test_without_marks_the_mean_is_the_reproduction_number():
    fit = fit_model(town(), Settings(), Run())
    assert (fit.mean_t_r, fit.baseline, kernels_note(fit)) == (fit.t_r, "", "")


def test_kernels_are_given_in_metres_and_days():
    fit = fit_model(town(), Settings(space_kernel="gaussian", time_kernel="exponential", link="log"), Run())
    metres = round(1000 * np.exp(fit.coefficients["space.log_sigma"]), -1)
    days = np.log(2) / fit.coefficients["time.alpha"]
    assert f"in space has σ = {metres:g} m. The kernel in time halves every {days:.2g} days." in kernels_note(
        fit
    )
    assert kernels_note(fit) in fit.summarise().parts
    steps = fit_model(town(), Settings(space_kernel="step:400m", link="log"), Run())
    steps = replace(steps, parameters=steps.parameters._replace(space=np.log([0.25])))
    assert kernel_values(steps) == {"space.log_height_1": "steps to 0.25 of its first height after 400 m"}
