"""Rate ratios: their widened intervals and p-values, and the steps in which a reader gets them."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import t as student

from analysis import Settings
from analysis.compute.run import Run
from analysis.groups.side_by_side import fit_side_by_side
from analysis.methods.cross_checks import cross_check
from analysis.model.fit import fit_model
from analysis.model.terms import useful_steps
from benchmarks.towns import town_events
from dashboard.features.model.figures import draw_rate_ratios
from tests.model.towns import town
from tests.rates import RUNS, assert_keeps_its_level
from tests.samples import bundled
from tests.towns import REGIONS, quick_study, region_of, with_regions

BACKGROUND = Settings(endemic_only=True)


def town_where_income_has_no_effect(seed, *, knows_people, t_r=0.0):
    """It has hot spots, and its regions differ by about a third for other reasons."""
    random = np.random.default_rng([seed, 3])
    income, other_reasons = random.normal(size=(2, REGIONS))
    events = town_events(seed, n=2500, t_r=t_r)
    chance = np.exp(0.3 * other_reasons)[region_of(events.xy)]
    kept = random.random(len(chance)) * chance.max() < chance
    people = np.bincount(region_of(town_events(seed + 10**6, n=4000, layout=seed).xy), minlength=REGIONS) + 1
    study = quick_study(events.only(kept))
    return with_regions(study, income, people if knows_people else None)


@pytest.mark.parametrize(("knows_people", "t_r"), [(True, 0), (False, 0), (True, 0.2)])
def test_the_p_of_a_regional_covariate_keeps_its_level_where_walds_does_not(knows_people, t_r):
    settings = Settings(endemic="income", endemic_only=not t_r, delta_km=0.2, tau_days=7)
    studies = (
        town_where_income_has_no_effect(seed, knows_people=knows_people, t_r=t_r) for seed in range(RUNS)
    )
    terms = [fit_model(study, settings, Run()).rate_ratios().loc["endemic.income"] for study in studies]
    assert_keeps_its_level(term.p_value for term in terms)
    assert np.mean([term.wald_p_value <= 0.05 for term in terms]) > 0.25
    assert all((term.p_value < 0.05) != (term.low <= 1 <= term.high) for term in terms)


def test_the_widening_is_that_of_its_formula():
    study = town_where_income_has_no_effect(0, knows_people=True)
    fit = fit_model(study, BACKGROUND.but(endemic="income + trend"), Run())
    z = np.column_stack([np.ones(REGIONS), study.regions.covariates.income])
    mu = study.regions.population * np.exp(z[:, 1] * fit.coefficients["endemic.income"])
    mu *= study.n / mu.sum()
    squares = (np.bincount(study.region, minlength=REGIONS) - mu) ** 2 / mu
    bread = np.linalg.inv(z.T * mu @ z)
    excess = squares / (1 - mu * np.diag(z @ bread @ z.T)) - 1
    b, a = np.polyfit(mu, excess, 1)
    if min(a, b) < 0:
        a, b = (0, mu @ excess / (mu @ mu)) if a < 0 else (excess.mean(), 0)
    sandwich = bread @ (z.T * mu * (1 + a + b * mu) @ z) @ bread
    widening = math.sqrt(max(sandwich[1, 1] / bread[1, 1], squares.sum() / (REGIONS - 2)))
    assert fit.dispersion.widening == {"income": pytest.approx(widening, rel=1e-4)}

    ratios = fit.to_dict()["rate_ratios"]
    estimate, error = fit.coefficients["endemic.income"], widening * fit.std_errors["endemic.income"]
    income, trend = ratios["endemic.income"], ratios["endemic.trend"]
    assert np.log([income["low"], income["high"]]) == pytest.approx(
        student.interval(0.95, REGIONS - 2, estimate, error), rel=1e-3
    )
    assert income["p_value"] == pytest.approx(2 * student.sf(abs(estimate / error), REGIONS - 2), rel=1e-3)
    assert (income["wide_low"], income["wide_high"]) == (income["low"], income["high"])
    assert all(trend[key] == trend[f"wald_{key}"] for key in ("low", "high", "p_value"))
    assert fit.rate_ratios(widened=False).loc["endemic.income", "low"] == income["wald_low"]


def test_a_covariate_of_region_and_time_is_widened_too():
    ratios = fit_model(town(), BACKGROUND.but(endemic="income + rain"), Run()).rate_ratios()
    assert (ratios.low < ratios.wald_low).all() and (ratios.p_value > ratios.wald_p_value).all()


def test_with_as_many_coefficients_as_regions_a_covariate_has_no_interval_but_a_region_has():
    fit = fit_model(town(), BACKGROUND.but(endemic="C(income)"), Run())
    assert fit.rate_ratios()[["low", "high", "p_value"]].isna().all(axis=None)
    assert "(no interval)" in str(fit) and "too few regions" in fit.summarise().parts[0].parts[1]
    assert fit.plot() and draw_rate_ratios({"fit": fit}, 170)
    of_regions = fit_model(town(), BACKGROUND.but(endemic="region"), Run()).rate_ratios()
    assert (of_regions.low == of_regions.wald_low).all()


def test_steps_are_powers_of_ten_and_1_for_categories_and_the_calendar():
    wave = np.sin(np.arange(100.0))
    rare = np.arange(100) == 0
    columns = np.column_stack([900 * wave, 0.02 * wave, wave, rare, 0.1 * wave, 0.1 * wave])
    names = ["density", "share", "score", "port", "trend", "trend:zone[T.old]"]
    assert useful_steps(names, columns) == (1000, 0.01, 1, 1, 1, 1)


def test_readers_get_the_widened_ratio_for_a_useful_step_and_programs_for_a_step_of_1():
    settings = Settings(endemic="popdensity", model_permutations=2)
    fit = fit_model(bundled("imd"), settings, Run())
    (term,) = fit.rate_ratios().itertuples()
    assert term.step == 1000 and term.ratio == pytest.approx(math.exp(fit.coefficients["endemic.popdensity"]))
    per_step = np.array([term.ratio, term.low, term.high]) ** 1000
    words = "{:.2f} ({:.2f} to {:.2f})".format(*per_step)
    assert str(fit).count(words) == 2 and "popdensity, per 1,000 †" in str(fit) and "1.000" not in str(fit)
    (row,) = fit.summarise().sheets[0].make().to_numpy()
    assert row[0] == "popdensity, per 1,000" and list(row[1:5]) == pytest.approx([*per_step, term.p_value])
    texts = [
        text.get_text()
        for text in draw_rate_ratios({"fit": fit}, 170).figure.findobj(lambda a: hasattr(a, "get_text"))
    ]
    assert f"{words}†".replace(" to ", "\u00a0to\u00a0") in texts
    assert "popdensity, per 1,000 †" in str(cross_check(bundled("imd"), settings, Run()))


def test_groups_stand_side_by_side_in_one_step_with_widened_intervals():
    study = town(600)
    age = study.marks.age.astype(int)
    study = replace(
        study, marks=study.marks.assign(age=age.where(study.marks.kind == "a", age / 20).astype(str))
    )
    fits = fit_side_by_side(study, Settings(by="kind", epidemic="age", link="log"), Run())
    table = fits.to_frame().set_index("term")
    assert fits.fits["kind = b"].rate_ratios().step["epidemic.age"] == 1
    assert table.loc["epidemic.age", "step"].tolist() == [10] * 3
    income = table.loc["endemic.income"]
    assert (income.low < income.wald_low).all()
    shown = fits.summarise().parts[0].as_frame().set_index("Covariate")
    assert f"({income.low.iloc[0]:.2f} to" in shown.loc["income †", "all events"]
