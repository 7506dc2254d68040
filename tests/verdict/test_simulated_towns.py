"""How often the answer and the tests are right, in simulated towns that the product's own model did not make.

These are the claims of `benchmarks/answer.py` and `benchmarks/validity.py`. A p-value keeps its level with any number
of events and permutations, so the towns are smaller where the trap that they set stays as sharp.
"""

from functools import partial

import numpy as np
import pytest

from analysis import Settings
from analysis.compute.run import Run
from analysis.methods.knox import knox
from analysis.methods.model_test import model_test
from analysis.model.fit import fit_model
from analysis.model.intensity import time_residuals
from analysis.power.power import power_study
from analysis.ranges.bands import near_repeat
from analysis.ranges.sweep import search_grid
from analysis.verdict.answer import find_answer
from analysis.verdict.size import size_at
from analysis.verdict.sparse_places import beyond_drift
from benchmarks.answer import coarsely_dated
from benchmarks.towns import DAYS, SPREAD_KM, Events, as_study, town_events
from tests.rates import RUNS, assert_at_least, assert_at_most, assert_keeps_its_level
from tests.towns import REGIONS, quick_study, region_of, with_regions

RANGES = {
    "7 days": {"delta_km": SPREAD_KM, "tau_days": 7},
    "30 days": {"delta_km": SPREAD_KM, "tau_days": 30},
    "searched": {},
}


def town(seed, traits=(), **options):
    return quick_study(town_events(seed, traits, **options))


def settings(seed, ranges="7 days", **choices):
    """With 19 permutations, the smallest p is 0.05."""
    return Settings(seed=seed, **{"permutations": 19, "model_permutations": 19} | RANGES[ranges] | choices)


def thinned(events, chance, random):
    kept = random.random(len(chance)) * chance.max() < chance
    return events.only(kept)


def town_with_a_season(seed, n, amplitude=0.8):
    """Every place has the same season, so there is no interaction."""
    random = np.random.default_rng([seed, 2])
    events = town_events(seed, n=round(n * (1 + amplitude)))
    events = thinned(events, 1 + amplitude * np.cos(2 * np.pi * events.day / 365.25), random)
    return with_regions(quick_study(events), income=random.normal(size=REGIONS))


# The answer


@pytest.mark.parametrize("ranges", ["7 days", "searched"])
def test_a_town_with_nothing_seldom_gets_a_finding(ranges):
    answers = (find_answer(town(seed, n=400), settings(seed, ranges), Run()) for seed in range(RUNS))
    assert_keeps_its_level(answer.p_value for answer in answers)


@pytest.mark.parametrize(
    ("traits", "ranges", "shows"),
    [
        (("drift", "doubles"), "searched", 0.9),
        (("seasons", "doubles"), "30 days", 0.9),
        (("weekday batches",), "7 days", 0.75),
    ],
)
def test_a_look_alike_gives_an_excess_that_seldom_holds(traits, ranges, shows):
    answers = [find_answer(town(seed, traits), settings(seed, ranges), Run()) for seed in range(100)]
    assert_at_least(shows, (answer.p_value <= 0.05 for answer in answers))
    assert_at_most(0.1, (answer.finding == "holds" for answer in answers))


def test_nine_years_of_drift_seldom_hold_although_the_search_tries_longer_lags():
    def holds(seed):
        parts = [town_events(100 * seed + at, ["drift"], layout=seed, n=600) for at in range(3)]
        later = [part._replace(day=part.day + DAYS * at) for at, part in enumerate(parts)]
        study = as_study(Events(*map(np.concatenate, zip(*later, strict=True))))
        return find_answer(study, settings(seed, "searched", permutations=63), Run()).holds

    assert_at_most(0.15, map(holds, range(60)))


def test_at_a_long_tau_drift_seldom_holds_and_spread_mostly_does():
    def holds(seed, *traits, **spread):
        return find_answer(town(seed, traits, **spread), settings(seed, tau_days=120), Run()).holds

    assert_at_most(0.15, (holds(seed, "drift") for seed in range(60)))
    assert_at_least(0.8, (holds(seed, t_r=0.2, lag_days=120) for seed in range(40)))


@pytest.mark.parametrize("spelling", ["%Y-%m", "%Y"])
def test_a_search_of_months_or_years_checks_for_drift_at_a_lag_above_0(spelling):
    study = coarsely_dated(town_events(0, ["drift"]), spelling, stretch=6)
    found = find_answer(study, settings(0, "searched", permutations=199), Run())
    assert found.finding == "fragile" and found.checks["within_periods"].tau_days >= study.time_step


def test_where_people_live_evenly_slow_spread_is_seldom_taken_for_drift():
    """Its own chains are then all the crowding that there is."""

    def fails(seed):
        events = town_events(seed, t_r=0.2, lag_days=60)
        first = np.arange(len(events.day))
        while events.follows[first].any():
            first = np.where(events.follows[first], events.parent[first], first)
        anywhere = np.random.default_rng([seed, 2]).uniform(0, 10, events.xy.shape)
        study = quick_study(events._replace(xy=events.xy + (anywhere - events.xy)[first]))
        found = beyond_drift(study, Settings(), SPREAD_KM, 60, Run())
        return bool(found) and found[1] > 0.05

    assert_at_most(0.1, map(fails, range(100)))


def test_real_spread_holds_among_look_alikes():
    towns = (town(seed, ("drift", "doubles"), t_r=0.08) for seed in range(100))
    answers = (find_answer(study, settings(seed), Run()) for seed, study in enumerate(towns))
    assert_at_least(0.9, (answer.finding == "holds" for answer in answers))


def test_the_interval_covers_the_true_ratio():
    """The truth is the ratio of the mean observed to the mean expected pairs, at one town's addresses."""
    towns = (town(seed, ("doubles",), t_r=0.08, layout=0) for seed in range(RUNS))
    sizes = [size_at(study, Settings(), SPREAD_KM, 7, Run()) for study in towns]
    truth = sum(size.observed for size in sizes) / sum(size.expected for size in sizes)
    assert_at_least(0.95, (size.interval[0] <= truth <= size.interval[1] for size in sizes))


# The model


def p_with_types(seed):
    """One type gives way to the other over the period, everywhere alike."""
    events = town_events(seed, n=600)
    is_new = np.random.default_rng([seed, 2]).random(len(events.day)) < events.day / DAYS
    study = quick_study(events, kind=np.where(is_new, "new", "old"))
    return model_test(study, settings(seed, "30 days", types="kind"), Run()).p_value


def p_with_kernels(seed):
    chosen = settings(seed, delta_km=0.5, tau_days=14, space_kernel="gaussian", time_kernel="exponential")
    return model_test(town(seed, n=300), chosen, Run()).p_value


def p_without_the_season(seed, **model):
    return model_test(town_with_a_season(seed, n=600), settings(seed, "30 days", **model), Run()).p_value


@pytest.mark.parametrize(
    "simulate",
    [
        p_with_types,
        p_with_kernels,
        partial(p_without_the_season, endemic="income:trend", null="auto"),
        partial(p_without_the_season, endemic="income", null="simulate"),
    ],
    ids=["types", "kernels", "joint term", "simulated null"],
)
def test_the_models_test_always_gives_a_p_and_seldom_a_false_alarm(simulate):
    assert_keeps_its_level(map(simulate, range(RUNS)))


@pytest.mark.parametrize(("endemic", "kind"), [("sin1 + cos1", "simulate"), ("1", "permute")])
def test_a_null_is_simulated_only_from_a_model_that_describes_the_times(endemic, kind):
    chosen = Settings(endemic=endemic, null="simulate", model_permutations=9, tau_days=7)
    result = model_test(town_with_a_season(0, n=1500), chosen, Run())
    assert result.null_kind == kind and result.proviso == "ignoring pairs with the same time"
    assert any("misses the pattern in time" in warning for warning in result.warnings) == (kind == "permute")


def test_the_widened_interval_covers_where_walds_does_not():
    """Regions also differ by about a third for other reasons."""
    true_ratio, terms = 1.3, []
    for seed in range(RUNS):
        random = np.random.default_rng([seed, 2])
        income, other_reasons = random.normal(size=(2, REGIONS))
        rate = true_ratio**income * np.exp(0.3 * other_reasons)
        people, events = town_events(seed, n=4000), town_events(seed + 10**6, n=4000, layout=seed)
        study = quick_study(thinned(events, rate[region_of(events.xy)], random))
        study = with_regions(study, income, np.bincount(region_of(people.xy)))
        fit = fit_model(study, Settings(endemic="income", endemic_only=True), Run())
        terms.append(fit.rate_ratios().loc["endemic.income"])
    assert_at_least(0.95, (term.low <= true_ratio <= term.high for term in terms))
    assert np.mean([term.wald_low <= true_ratio <= term.wald_high for term in terms]) < 0.6


def test_the_residuals_of_the_times_mostly_show_a_missing_season_and_seldom_a_fitted_one():
    def shows(seed, endemic):
        study = town_with_a_season(seed, n=1500, amplitude=0.4)
        fit = fit_model(study, Settings(endemic=endemic, endemic_only=True), Run())
        _, times, band = time_residuals(fit, seed)
        return times.ks > band

    assert_at_least(0.68, (shows(seed, "1") for seed in range(100)))
    assert_at_most(0.05, (shows(seed, "sin1 + cos1") for seed in range(RUNS)))


# Power and ranges


def test_promised_power_is_near_real_power():
    """The promise comes from towns with no spread, as a study that found nothing would ask for it."""
    runs, towns = 400, 20
    real = np.mean(
        [knox(town(seed, t_r=0.01), settings(seed), Run()).p_value <= 0.05 for seed in range(runs)]
    )
    asked = {"tests": ["knox"], "effects": [0.01], "runs": runs // towns}
    promises = [power_study(town(seed), settings(seed, **asked), Run()).rows()[-1] for seed in range(towns)]
    promised = np.mean([row["rejected"] for row in promises])
    both = (real + promised) / 2
    assert abs(promised - real) < 3.3 * np.sqrt(2 * both * (1 - both) / runs)  # 999 times in 1,000


def test_the_supported_ranges_hold_the_true_ones_and_few_others():
    grid = {"deltas_km": [0.05, 0.1, 0.2, 0.4, 0.8], "taus_days": [2, 4, 7, 14, 28], "tests": ["knox"]}
    found = [
        search_grid(town(seed, t_r=0.06), settings(seed, permutations=39, **grid), Run())
        for seed in range(RUNS)
    ]
    # The JSON gives them only where a cell has a star, which `tests/ranges/test_stars.py` holds.
    supported = [
        [(one.deltas_km[row], one.taus_days[column]) for row, column in np.argwhere(one.supported)]
        if one.p_value <= 0.05
        else []
        for one in found
    ]
    assert_at_least(0.95, ((SPREAD_KM, 7) in ranges for ranges in supported))
    assert np.mean([len(ranges) for ranges in supported]) < 6


def test_a_band_beyond_the_spread_is_seldom_starred():
    """Beyond the reach of three generations, that is. Their adjusted p alone would star them often."""
    grid = {"deltas_km": [0.6, 1.5, 3], "taus_days": [21, 90, 300], "permutations": 99}
    found = [near_repeat(town(seed, n=500, t_r=0.3), settings(seed, **grid), Run()) for seed in range(RUNS)]
    assert_at_most(0.05, ((bands.starred | bands.refused)[1:, 1:].any() for bands in found))
    assert np.mean([(bands.p_adjusted[1:, 1:] <= 0.05).any() for bands in found]) > 0.2
