"""Against R. It replaces discs by polygons and stops its optimiser early, which the slack allows for."""

import json
import math
from pathlib import Path

import pytest

import analysis
from analysis import Settings
from analysis.compute.run import Run
from analysis.methods.model_test import model_test
from analysis.study.subgroups import select

R = json.loads(Path(__file__).with_name("surveillance.json").read_text())
B = {"where": ["type=B"]}
WIDE = {"link": "log", "delta_km": 200}
CASES = {
    "fit_B_endemic": (2e-3, Settings(**B, endemic_only=True)),
    "fit_B_50km_30d": (2e-3, Settings(**B)),
    "fit_B_gaussian": (0.03, Settings(**B, **WIDE, space_kernel="gaussian")),
    "fit_B_exponential_exponential": (
        0.03,
        Settings(**B, **WIDE, space_kernel="exponential", time_kernel="exponential"),
    ),
    "fit_B_step": (2e-3, Settings(**B, link="log", space_kernel="step:5km,20km")),
    "fit_B_first_here_powerlaw": (
        0.07,
        Settings(where=["type=B", "first_here=yes"], **WIDE, space_kernel="powerlaw"),
    ),
    "fit_two_types_marks": (
        0.03,
        Settings(**WIDE, types="type", epidemic="type + agegrp", space_kernel="gaussian"),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_fit_agrees_with_twinstim(imd, name):
    (slack, settings), want = CASES[name], R[name]
    got = analysis.fit_model(imd, settings).to_dict()
    assert got["n"] == want["n"]
    assert list(got["coefficients"]) == list(want["coefficients"])
    assert (got["loglik"], got["aic"]) == pytest.approx((want["loglik"], want["aic"]), abs=0.1)
    for key, value in want["coefficients"].items():
        assert got["coefficients"][key] == pytest.approx(value, abs=10 * slack * want["std_errors"][key])
    if "powerlaw" not in name:  # R stops part of the way along a flat ridge, where the errors differ
        assert got["std_errors"] == pytest.approx(want["std_errors"], rel=slack)
    for key in {"t_r", "mean_offspring", "residual_ks"} & set(want):
        assert got[key] == pytest.approx(want[key], rel=slack)


def test_model_test_agrees_with_epitest(imd):
    got, want = (
        model_test(select(imd, ["type=B"]), Settings(model_permutations=999), Run()),
        R["model_B_50km_30d"],
    )
    noise = 4 * math.sqrt(1 / 999 + 1 / want["permutations"])
    assert got.statistic == pytest.approx(want["statistic"], rel=2e-3)
    assert got.lr_statistic == pytest.approx(want["lr_statistic"], abs=0.1)
    assert got.null_mean == pytest.approx(want["null_mean"], abs=noise * want["null_sd"])
    assert got.null_sd == pytest.approx(want["null_sd"], rel=noise)
    assert got.p_value <= 0.05
    assert got.effect == got.statistic - got.null_mean


def test_missing_mark_is_left_out_by_name(imd):
    fit = analysis.fit_model(imd, CASES["fit_two_types_marks"][1])
    assert any("1 event with no value in 'agegrp'" in warning for warning in fit.warnings)


def test_tied_locations_under_a_power_law_can_be_untied(imd):
    with pytest.raises(analysis.ClosePairsError, match=r"tied locations.*untie=True"):
        analysis.fit_model(imd, Settings(**B, **WIDE, space_kernel="powerlaw"))
    fit = analysis.fit_model(imd, Settings(**B, **WIDE, space_kernel="powerlaw", untie=True))
    assert len({tuple(place) for place in fit.study.xy}) == fit.n == 336
    assert any("moved at random" in warning for warning in fit.warnings)
    assert 0.15 < fit.t_r < 0.4


def test_city_has_a_large_likelihood_ratio_and_no_evidence(city):
    result = model_test(city, Settings(different_subjects=True), Run())
    assert result.lr_statistic > 30
    assert 0.1 < result.p_value < 0.9
    low, high = result.fit.rate_ratios().loc["endemic.day_off", ["low", "high"]]
    assert low < 0.38 < high
