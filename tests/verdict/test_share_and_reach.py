"""The share, the reach and the picture of lags: against plain twins, reference values and simulated towns."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import cdist

import analysis
from analysis import Settings
from analysis.compute.run import Run
from analysis.geometry.left_out import LeftOut
from analysis.privacy.mode import with_privacy
from analysis.privacy.ranges import offered_distances, offered_durations
from analysis.verdict import rate_parts as parts
from analysis.verdict.answer import find_answer
from analysis.verdict.lags import pairs_by_lag
from analysis.verdict.reach import fit_reach
from analysis.verdict.share import share_at
from analysis.verdict.summary import reach_in_words
from benchmarks.towns import SPREAD_KM, as_study, town_events
from tests.rates import assert_at_least
from tests.samples import bundled, make_study, random_study
from tests.towns import quick_study


def apart(study):
    """Distances, and how long each row's event comes after each column's."""
    return cdist(study.xy, study.xy), study.t[:, None] - study.t


def plain_share(study, delta, tau, kept):
    km, lag = apart(study)
    before = (lag >= min(1, tau / 7)) & (lag <= tau)
    either = before | ((abs(lag) > tau) & (abs(lag) <= min(4 * tau, max(60, 2 * tau))))
    near = (km <= delta) & kept
    classes = {}
    for x, m, top, bottom in zip(
        *(one.sum(axis=1) for one in (near & before, near & either, before, either)), strict=True
    ):
        if m and 0 < top < bottom:
            classes.setdefault(math.ceil(math.log2(m)), []).append(x / m / (top / bottom) - 1)

    def weight(slopes):
        grid = np.linspace(-1, 1, 200_001)
        allowed = grid[(1 + np.outer(grid, [slopes.min(), slopes.max()]) > 0.001).all(axis=1)]
        return minimize_scalar(lambda w: -np.log1p(w * slopes).sum(), bounds=allowed[[0, -1]]).x

    return sum(len(slopes) * weight(np.array(slopes)) for slopes in classes.values()) / study.n


@pytest.mark.parametrize("seed", range(8))
def test_the_share_equals_its_plain_twin(seed):
    study = random_study(seed, 90, tied=seed % 2)
    kept = (study.subject[:, None] != study.subject) & (apart(study)[0] > 0 if seed % 4 == 1 else True)
    found = share_at(study, Settings(different_places=seed % 4 == 1), 2, 3 + seed, Run())
    assert found.value == pytest.approx(plain_share(study, 2, 3 + seed, kept), abs=1e-4)


def test_the_share_has_the_reference_values():
    cumbria = analysis.answer(bundled("cumbria"), Settings(tau_days=14))
    assert (cumbria.share, *cumbria.share_interval) == pytest.approx((0.4891, 0.3224, 0.6558), abs=1e-4)
    assert analysis.answer(bundled("hagelloch")).share == pytest.approx(0.5899, abs=1e-4)
    assert cumbria.probabilities.mean() == pytest.approx(cumbria.share)


def test_with_no_follower_at_all_the_interval_still_allows_some():
    xy = np.repeat(np.arange(10.0), 2)[:, None] * [1, 1]
    found = share_at(make_study(xy, 4 * np.arange(10).repeat(2) + [1, 21] * 10), Settings(), 0.1, 7, Run())
    assert found.with_earlier == 0 and found.interval[1] > 0 and not found.probabilities.any()


@pytest.mark.parametrize("seed", range(4))
def test_the_pairs_by_lag_equal_a_plain_count(seed):
    study = random_study(seed, 90, tied=seed % 2)
    km, lag = (values[np.tril_indices(study.n, -1)] for values in apart(study))
    found = pairs_by_lag(study, Settings(different_subjects=False), 3, 7, Run())
    near, anywhere = (
        np.diff([((lags <= edge) | (lags < 1)).sum() for edge in found.edges], prepend=0)
        for lags in (lag[km <= 3], lag)
    )
    assert found.pairs.tolist() == near.tolist()
    assert found.floor == pytest.approx(anywhere * np.mean(km[(lag > 7) & (lag <= 28)] <= 3))


@pytest.mark.parametrize("seed", range(6))
def test_the_walk_equals_plain_sums(seed, monkeypatch):
    """With every third event, in several tasks, for the later seeds."""
    monkeypatch.setattr(parts, "_MOST_EVENTS", 50 if seed > 2 else 150)
    monkeypatch.setattr(parts, "_PAIRS_PER_TASK", 500)
    study = random_study(seed, 150, tied=True)
    frame = parts.Frame(4.0, np.array([2.0, 7.0]), 0.5, 0.25)
    found = parts.rate_parts(study, LeftOut.of(study, Settings(different_places=seed == 1)), frame, Run())

    stride = 3 if seed > 2 else 1
    km, lag = (values[::stride] for values in apart(study))
    others = abs(lag) > 0.5
    near = (km <= 4) & others & (study.subject[:, None] != study.subject)[::stride] & ((km > 0) | (seed != 1))
    soon = near & (lag > 0) & (lag <= 7)
    assert sorted(zip(found.pairs.lag_days, found.pairs.distance_km, strict=True)) == sorted(
        zip(lag[soon], km[soon], strict=True)
    )
    bell = np.exp(-0.5 * (lag / (135 * 0.25)) ** 2)
    drift = np.average(bell, 1, near) / np.average(bell, 1, others)
    assert np.sort(found.background[:, -1]) == pytest.approx(np.sort(drift))
    assert np.sort(1 / found.per_disc[:, -1]) == pytest.approx(np.sort(near.sum(axis=1)))


def test_the_reach_does_not_depend_on_the_ranges_that_are_given():
    given = [(1, 3), (3, 7), (10, 21)]
    found = [analysis.answer(bundled("cumbria"), Settings(delta_km=km, tau_days=days)) for km, days in given]
    assert len({(one.reach_km, one.lag_days) for one in found}) == 1 and found[0].reach_km


def test_measles_stays_in_the_house_and_thin_evidence_gives_no_reach():
    assert analysis.answer(bundled("hagelloch")).reach_km == 0
    burkitt = analysis.answer(bundled("burkitt"))
    assert (burkitt.finding, burkitt.reach_km, burkitt.lag_days) == ("holds", None, None)


def test_a_lag_at_the_edge_of_what_the_period_allows_is_at_least():
    events = town_events(0, t_r=0.5, kernel="late", n=40_000)
    study = as_study(events.only((events.day > 100) & (events.day < 146)))
    found = fit_reach(study, Settings(), Run(), delta_km=0.2, tau_days=7, least_lag_days=1)
    assert found.may_be_longer and f"at least {found.days:g} days" in reach_in_words(found)


@pytest.mark.parametrize("days_per_day", [1 / 24, 30])
def test_the_fit_suits_a_study_in_hours_or_in_years(days_per_day):
    events = town_events(0, t_r=0.3)
    study = make_study(events.xy, (events.day + 1) * days_per_day, duration=1100 * days_per_day)
    found = fit_reach(
        study, Settings(), Run(), delta_km=0.1, tau_days=7 * days_per_day, least_lag_days=days_per_day / 2
    )
    assert (found.km, found.days / days_per_day) == pytest.approx(events.reach_and_lag, rel=0.2)


def test_aggregate_only_mode_gives_rungs_and_two_digits_and_nothing_of_single_events():
    study = with_privacy(as_study(town_events(0, t_r=0.3)), aggregate_only=True, min_count=None)
    found = analysis.answer(study, Settings(permutations=199))
    assert {found.reach_km, found.delta_km} <= set(offered_distances(study))
    assert {found.lag_days, found.tau_days} <= set(offered_durations(study))
    assert found.share == round(found.share, 2) == pytest.approx(0.3, abs=0.05)
    assert (found.probabilities, found.by_lag, found.reach.by_distance, found.reach.by_lag) == (None,) * 4


@pytest.mark.parametrize(
    ("town", "off"),
    [
        ({"t_r": 0.3, "kernel": "late"}, 0.25),
        ({"t_r": 0.2, "traits": ("shared addresses", "drift", "many rows")}, 0.2),
    ],
    ids=["long lags", "untidy"],
)
def test_with_no_ranges_given_the_answer_comes_near_the_truth(town, off):
    towns = [town_events(seed, **town) for seed in range(60)]
    studies = list(map(quick_study, towns))
    answers = [
        find_answer(one, Settings(permutations=63, seed=seed), Run()) for seed, one in enumerate(studies)
    ]
    assert np.mean([one.share for one in answers]) == pytest.approx(town["t_r"], rel=off)
    found = np.array([(one.reach_km, one.lag_days) for one in answers], float)
    for factors in (found / [events.reach_and_lag for events in towns]).T:
        assert_at_least(0.85, (factors >= 1 / 1.5) & (factors <= 1.5))

    held = [at for at, one in enumerate(answers) if one.holds]
    given = np.concatenate([answers[at].probabilities for at in held])
    follows = np.concatenate([towns[at].follows[studies[at].row] for at in held])
    for near in (0.2, 0.5, 0.8):
        is_near = abs(given - near) <= 0.1
        assert follows[is_near].mean() == pytest.approx(given[is_near].mean(), abs=0.1)


@pytest.mark.parametrize("town", [{"traits": ("drift", "doubles")}, {"t_r": 0.3}], ids=["none", "spread"])
def test_the_interval_covers_the_true_share(town):
    towns = [town_events(seed, n=600, **town) for seed in range(100)]
    intervals = [share_at(quick_study(events), Settings(), SPREAD_KM, 7, Run()).interval for events in towns]
    assert_at_least(
        0.9, (low <= one.follows.mean() <= high for one, (low, high) in zip(towns, intervals, strict=True))
    )
