"""Small seeded versions of `benchmarks/answer.py` and `benchmarks/validity.py`.

Each bound is what a rate at the stated level would stay within 999 times in 1,000.
"""

from functools import partial

import numpy as np
import pytest
from scipy.stats import binom

from analysis import Settings
from analysis.compute.run import Run
from analysis.methods.model_test import model_test
from benchmarks import answer, validity


def at_most(rate, outcomes):
    outcomes = list(outcomes)
    return sum(outcomes) <= binom.ppf(0.999, len(outcomes), rate)


@pytest.mark.parametrize("ranges", ["7 days", "searched"])
def test_a_town_with_nothing_seldom_gets_a_finding(ranges):
    assert at_most(0.05, (answer.outcome(seed, (), ranges, n=400).is_found for seed in range(30)))


@pytest.mark.parametrize(
    ("traits", "ranges"),
    [
        (("drift", "doubles"), "searched"),
        (("seasons", "doubles"), "30 days"),
        (("weekday batches",), "7 days"),
    ],
)
def test_a_look_alike_gives_an_excess_that_seldom_holds(traits, ranges):
    found = [answer.outcome(seed, traits, ranges) for seed in range(10)]
    assert at_most(0.1, (not one.is_found for one in found)) and at_most(0.1, (one.holds for one in found))


def test_real_spread_holds_among_look_alikes():
    assert all(answer.outcome(seed, ("drift", "doubles"), "7 days", t_r=0.08).holds for seed in range(5))


def test_the_interval_covers_the_true_ratio(monkeypatch):
    monkeypatch.setattr(answer, "DRAWS_FOR_THE_TRUTH", 30)
    assert at_most(0.05, np.logical_not(answer.covers(0, ("doubles",), 7, t_r=0.08, runs=30)))


@pytest.mark.parametrize(
    "simulate",
    [
        validity.p_with_types,
        partial(validity.p_with_kernels, space="gaussian", time="exponential"),
        partial(validity.p_without_the_season, endemic="income:trend", null="auto"),
        partial(validity.p_without_the_season, endemic="income", null="simulate"),
    ],
    ids=["types", "kernels", "joint term", "simulated null"],
)
def test_the_models_test_always_gives_a_p_and_seldom_a_false_alarm(simulate):
    assert at_most(0.05, (simulate(seed) <= 0.05 for seed in range(16)))


@pytest.mark.parametrize(("endemic", "kind"), [("sin1 + cos1", "simulate"), ("1", "permute")])
def test_a_null_is_simulated_only_from_a_model_that_describes_the_times(endemic, kind):
    settings = Settings(endemic=endemic, null="simulate", model_permutations=9, tau_days=7)
    result = model_test(validity.town_with_a_season(0), settings, Run())
    assert result.null_kind == kind and result.proviso == "ignoring pairs with the same time"
    assert any("misses the pattern in time" in warning for warning in result.warnings) == (kind == "permute")


def test_promised_power_is_near_real_power():
    real = np.mean([validity.p_with_real_spread(seed, 0.01) <= 0.05 for seed in range(60)])
    promised = np.mean([validity.promised_power(seed, 0.01, runs=20) for seed in range(3)])
    assert abs(promised - real) < 3 * np.sqrt(2 * 0.25 / 60)


def test_the_widened_interval_covers_where_walds_does_not():
    by_wald, widened = np.transpose([validity.rate_ratio_is_covered(seed) for seed in range(16)])
    assert at_most(0.1, ~widened) and not at_most(0.1, ~by_wald)


def test_the_residuals_of_the_times_show_a_missing_season():
    assert validity.misfit_shows(0, "1")[1] and not validity.misfit_shows(0, "sin1 + cos1")[1]


def test_the_supported_ranges_hold_the_true_ones_and_few_others():
    _, is_covered, cells = np.transpose([validity.supported(seed, 0.06) for seed in range(6)])
    assert is_covered.all() and cells.mean() < 6


def test_a_band_beyond_the_spread_is_seldom_starred():
    passes, is_starred = np.transpose([validity.stars_beyond_the_spread(seed) for seed in range(24)])
    assert at_most(0.05, is_starred) and not at_most(0.05, passes)
