"""Strata, least lags and different places, against their definitions written with n × n matrices."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import analysis
from analysis import ClosePairsError, Settings
from analysis.compute.run import Run
from analysis.geometry.boundary import window_edges
from analysis.geometry.edge_weights import edge_weights
from analysis.methods.k_function.surface import k_scale
from analysis.methods.k_function.test import k_test
from analysis.methods.knox import knox
from analysis.methods.local_knox import local_knox
from analysis.nulls.close_in_both import close_in_both
from analysis.nulls.shuffle import Shuffle
from analysis.nulls.strata import strata_of
from analysis.privacy.mode import with_privacy
from analysis.ranges.bands import near_repeat
from analysis.verdict.size import size_at
from tests.methods.test_twins import EDGE, strata
from tests.samples import (
    ISLANDS,
    all_values,
    bundled,
    counted,
    distances,
    lags,
    make_study,
    random_study,
    shuffled_times,
    studies,
)

choices = st.builds(
    Settings,
    delta_km=st.sampled_from([3, 20]),
    tau_days=st.sampled_from([10, 40]),
    permutations=st.sampled_from([1, 33]),
    seed=st.integers(0, 99),
    within=strata,
    min_lag_days=st.sampled_from([0, 1, 3]),
    different_subjects=st.booleans(),
    different_places=st.booleans(),
    edge_weights=st.booleans(),
)


def kept(t, settings):
    return (lags(t) * EDGE >= settings.min_lag_days) & ~np.eye(len(t), dtype=bool)


def by_chance(code, used, space, time):
    """Σ S·T/N over the ordered pairs of strata."""
    member = np.eye(code.max() + 1)[code]
    n, s, t = (member.T @ (used * values) @ member for values in (1.0, space, time))
    return (s * t / np.maximum(n, 1)).sum()


def plain_values(study, settings, space, time_of):
    """Σ space · time for each permutation, less its own expected value and plus the observed order's."""
    code = strata_of(study, settings.within).code
    space = space * counted(study, settings)
    times = shuffled_times(study, settings)
    sums = np.array([(kept(t, settings) * space * time_of(t)).sum() for t in times])
    means = np.array([by_chance(code, kept(t, settings), space, time_of(t)) for t in times])
    return sums - means + means[0], means[0]


def plain_size(study, settings, among):
    """Knox's observed and expected pairs, from some of the events."""
    used = counted(study, settings) & kept(study.t, settings) & among & among[:, None]
    near, soon = distances(study) <= settings.delta_km * EDGE, lags(study.t) <= settings.tau_days * EDGE
    return (used & near & soon).sum() / 2, by_chance(
        strata_of(study, settings.within).code, used, near, soon
    ) / 2


@given(studies, choices)
def test_knox(study, settings):
    result = knox(study, settings, Run())
    near = distances(study) <= settings.delta_km * EDGE
    values, _ = plain_values(study, settings, near, lambda t: lags(t) <= settings.tau_days * EDGE)
    assert_allclose(all_values(result), values / 2)
    assert (result.statistic, result.expected) == pytest.approx(
        plain_size(study, settings, np.ones(study.n, bool))
    )
    assert result.table.sum() == (counted(study, settings) & kept(study.t, settings)).sum() / 2
    assert sum(len(block.i) for block in close_in_both(study, settings, Run())) == result.statistic


@given(studies, choices)
def test_k_function(study, settings):
    deltas, taus = [settings.delta_km / 2, settings.delta_km], [2, settings.tau_days]
    result = k_test(study, replace(settings, deltas_km=deltas, taus_days=taus), Run())
    d, n = distances(study), study.n
    w = np.ones((n, n))
    if settings.edge_weights:
        w = edge_weights(window_edges(study.window), study.xy, np.repeat(np.arange(n), n), d.ravel()).reshape(
            n, n
        )

    def cell(delta, tau):
        def time_of(t):
            v = 1.0 + settings.edge_weights * (np.minimum(t, study.duration - t)[:, None] <= lags(t) * EDGE)
            return v * (lags(t) <= tau * EDGE)

        return plain_values(study, settings, w * (d <= delta * EDGE), time_of)

    values, means = zip(*itertools.starmap(cell, itertools.product(deltas, taus)), strict=True)
    scale = k_scale(study)
    assert_allclose(result.surface.expected.ravel(), np.multiply(means, scale), rtol=1e-9)
    assert_allclose(
        all_values(result), (sum(values) - sum(means)) * scale, atol=1e-8 * result.surface.k.sum()
    )


def every_order(study, settings):
    code = strata_of(study, settings.within).code
    members = [np.flatnonzero(code == one) for one in range(code.max() + 1)]
    for parts in itertools.product(*map(itertools.permutations, members)):
        order = np.empty(study.n, int)
        order[np.concatenate(members)] = np.concatenate(parts)
        yield order


SEVEN = make_study(
    [(1, 1), (1, 6), (5, 9), (0.5, 0.2), (5, 6), (5, 1), (1, 2)], [2, 9, 30, 41, 56, 64, 97], window=ISLANDS
)
HALVES = Settings(within="50d", delta_km=6, tau_days=33)


def test_the_shuffle_gives_every_order_within_strata_equally_often_and_no_other():
    orders, counts = np.unique(Shuffle.of(SEVEN, HALVES).orders(1, 28_801), axis=0, return_counts=True)
    assert orders.tolist() == sorted(order.tolist() for order in every_order(SEVEN, HALVES))
    assert stats.chisquare(counts).pvalue > 0.001


def test_expected_values_are_the_means_of_all_permutations_within_strata():
    near = counted(SEVEN, HALVES) & (distances(SEVEN) <= 6)
    orders = np.array(list(every_order(SEVEN, HALVES)))
    neighbours = np.array([(near & (lags(t) <= 33)).sum(axis=1) for t in SEVEN.t[orders]])
    assert knox(SEVEN, HALVES, Run()).expected == pytest.approx(neighbours.sum(axis=1).mean() / 2)

    local = local_knox(SEVEN, HALVES, Run())
    for i in range(SEVEN.n):
        own = neighbours[orders[:, i] == i, i]
        assert (local.expected[i], local.p_values[i]) == pytest.approx(
            (own.mean(), (own >= local.counts[i]).mean())
        )

    surface = k_test(SEVEN, HALVES.but(deltas_km=[6], taus_days=[33], edge_weights=False), Run()).surface
    k = neighbours.sum(axis=1) * k_scale(SEVEN)
    assert surface.expected.item() == pytest.approx(k.mean())
    assert surface.d_se.item() == pytest.approx(k.std(), rel=0.12)  # from 499 permutations


@given(studies, choices)
def test_local_knox(study, settings):
    code = strata_of(study, settings.within).code
    used = counted(study, settings) & kept(study.t, settings)
    near, soon = distances(study) <= settings.delta_km * EDGE, lags(study.t) <= settings.tau_days * EDGE
    result = local_knox(study, settings, Run())
    assert_array_equal(result.counts, (used & near & soon).sum(axis=1))
    for i in range(0, study.n, 9):
        chances = np.ones(1)
        for stratum in np.unique(code[used[i]]):
            others = used[i] & (code == stratum)
            urn = (others.sum(), soon[i, others].sum(), near[i, others].sum())
            chances = np.convolve(chances, stats.hypergeom.pmf(np.arange(urn[2] + 1), *urn))
        assert result.p_values[i] == pytest.approx(chances[result.counts[i] :].sum())
        assert result.expected[i] == pytest.approx(chances @ np.arange(len(chances)))


@given(studies, choices)
def test_bands(study, settings):
    settings = replace(settings, deltas_km=[0, 3], taus_days=[2, 10])
    result = near_repeat(study, settings, Run())
    code = strata_of(study, settings.within).code
    row = np.digitize(distances(study), [0, 3], right=True)
    used = counted(study, settings) & kept(study.t, settings)
    for r, c in np.ndindex(3, 3):

        def in_band(t, c=c):
            return np.digitize(lags(t), [2, 10], right=True) == c

        values, _ = plain_values(study, settings, row == r, in_band)
        assert result.counts[r, c] == pytest.approx(values[0] / 2)
        assert result.p_values[r, c] == (values >= values[0] - 1e-7).mean()
        assert result.expected[r, c] == pytest.approx(
            by_chance(code, used, row == r, in_band(study.t)) / 2, abs=1e-8
        )


@given(studies, choices)
def test_the_interval_of_the_size(study, settings):
    size = size_at(study, settings, settings.delta_km, settings.tau_days, Run())
    observed, expected = plain_size(study, settings, np.ones(study.n, bool))
    assert (size.observed, size.expected) == pytest.approx((observed, expected))
    block = 20 * (study.t[:, None] > study.t).sum(axis=1) // study.n
    counts, means = np.transpose([plain_size(study, settings, block != one) for one in np.unique(block)])
    if observed >= 10 and counts.all():
        g = len(counts)
        margin = stats.t.ppf(0.975, g - 1) * np.sqrt((g - 1) * np.log(counts / means).var())
        assert size.interval == pytest.approx(observed / expected * np.exp([-margin, margin]))
    elif expected:
        low = stats.chi2.ppf(0.025, 2 * observed) / 2 if observed else 0
        assert size.interval == pytest.approx(
            (low / expected, stats.chi2.ppf(0.975, 2 * observed + 2) / 2 / expected)
        )


@pytest.mark.parametrize(
    ("name", "options", "statistic", "expected"),
    [
        ("imd", {"within": "365.25d"}, 422, 373.432931),
        ("imd", {"within": "1y"}, 422, 373.432931),
        ("imd", {"within": "type"}, 422, 357.116402),
        ("burkitt", {"within": "1826.25d"}, 138, 106.979777),
        ("hagelloch", {"min_lag_days": 7}, 367, 314.261130),
        ("imd", {"min_lag_days": 1, "within": "180d"}, 401, 368.934856),
    ],
)
def test_reference_values(name, options, statistic, expected):
    result = knox(bundled(name), Settings(permutations=1, **options), Run())
    assert (result.statistic, result.expected) == pytest.approx((statistic, expected))


def test_each_cell_of_a_sweep_is_the_test_under_the_same_null():
    study = random_study(1, 120, tied=True)
    settings = Settings(within=["kind", "40d"], min_lag_days=2, permutations=99, tests=["knox", "k"])
    swept = analysis.sweep(study, settings.but(deltas_km=[1, 3], taus_days=[1, 20]))
    for name, alone in analysis.run_tests(study, settings.but(delta_km=3, tau_days=20)).tests.items():
        grid = swept.grids[name]
        assert (grid.statistic[1, 1], grid.p_value[1, 1]) == pytest.approx((alone.statistic, alone.p_value))
        assert set(grid.gaps) == {(0, 0), (1, 0)}  # τ is under the least lag


def dated(moments, **columns):
    n = len(moments)
    frame = pd.DataFrame({"x": np.arange(n), "y": np.arange(n) % 3, "when": moments, **columns})
    return lambda **options: analysis.load_study(frame, unit="km", time="when", **options)


DATES = dated(
    ["2020-01-01", "2020-01-31", "2020-02-01", "2020-03-31", "2020-04-01", "2020-12-31", "2021-01-01"]
)


@pytest.mark.parametrize(
    ("within", "codes"),
    [
        (["year"], [0, 0, 0, 0, 0, 0, 1]),
        (["quarter"], [0, 0, 0, 0, 1, 2, 3]),
        (["Month"], [0, 0, 1, 2, 3, 4, 5]),
        (["season"], [0, 0, 1, 2, 3, 4, 0]),
        (["weekday"], [0, 1, 2, 3, 0, 4, 1]),
        (["31d"], [0, 0, 1, 2, 2, 3, 3]),
        (["31d+1d"], [0, 1, 1, 2, 2, 3, 3]),
        (["season", "weekday"], [0, 1, 2, 3, 4, 5, 1]),
    ],
)
def test_strata_of_the_calendar(within, codes):
    assert strata_of(DATES(), within).code.tolist() == codes


def test_hours_follow_the_local_clock_across_summer_time():
    moments = [
        "2020-01-05 08:00",
        "2020-01-06 08:59",
        "2020-01-07 09:00",
        "2020-07-01 08:10",
        "2020-07-02 09:30",
    ]
    assert strata_of(dated(moments)(time_zone="Europe/Zurich"), ["hour"]).code.tolist() == [0, 0, 1, 0, 1]


def test_a_column_wins_and_its_gaps_are_a_stratum():
    study = dated([f"2020-01-0{day}" for day in range(1, 6)], season=["wet", None, "dry", "wet", None])()
    assert strata_of(study, ["season"]).code.tolist() == [0, 1, 2, 0, 1]
    assert strata_of(study, ["time:season"]).count == 1


@pytest.mark.parametrize(
    ("name", "within", "words"),
    [
        ("imd", "typ", "Did you mean 'type'"),
        ("burkitt", "month", "plain numbers"),
        ("burkitt", "region", "no regions"),
        ("hagelloch", "hour", "no time of day"),
        ("imd", "0d", "above 0"),
        ("imd", "30", "not a time"),
    ],
)
def test_strata_that_cannot_be_made_say_why(name, within, words):
    with pytest.raises(ClosePairsError, match=words):
        analysis.run_tests(bundled(name), Settings(within=within, tests="knox"))


def test_aggregate_only_mode_holds_no_small_group_still():
    study = with_privacy(bundled("hagelloch"), True)
    assert strata_of(study, ["class"]).count == 3
    with pytest.raises(ClosePairsError, match="aggregate-only"):
        strata_of(study, ["family"])


@pytest.mark.parametrize(("within", "warns"), [("7d", True), ("family", True), ("class", False)])
def test_strata_that_leave_too_little_to_shuffle_say_so(within, warns):
    results = analysis.run_tests(bundled("hagelloch"), Settings(within=within, tests="knox", permutations=9))
    assert any("too little to shuffle" in warning for warning in results.warnings) == warns


def test_tests_that_cannot_follow_the_null_say_so():
    settings = Settings(
        tests=["knox", "mantel", "k", "model", "jacquez"], permutations=9, model_permutations=9
    )
    results = analysis.run_tests(bundled("burkitt"), settings.but(min_lag_days=1))
    assert list(results.tests) == ["knox", "k"]
    assert all("least lag" in results.errors[name] for name in ("mantel", "model", "jacquez"))
    results = analysis.run_tests(
        bundled("burkitt"), settings.but(within="2y", approximate_mantel=True, null="simulate")
    )
    assert "free shuffle" in results.errors["mantel"] and "no strata" in results.errors["model"]


def test_mantels_expected_value_follows_the_strata():
    mantel = analysis.run_tests(bundled("burkitt"), Settings(within="2y", tests="mantel")).tests["mantel"]
    assert mantel.expected == mantel.null_mean > 3 * mantel.null_sd
