"""Mantel's test in linear time, against every permutation in full. The full kernel's own twin is in test_twins.py."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist, squareform

from analysis import ClosePairsError, Settings, load_study, run_tests
from analysis.compute.run import Run
from analysis.geometry.globe import on_the_ground, points_of
from analysis.geometry.left_out import LeftOut
from analysis.methods.mantel import estimate as mantel_estimate
from analysis.methods.mantel import landmarks as mantel_landmarks
from analysis.methods.mantel import linear as mantel_linear
from analysis.methods.mantel import sides as mantel_sides
from analysis.methods.mantel import test as mantel
from analysis.methods.mantel.full import Correlation
from analysis.methods.mantel.screen import first_round, screened
from analysis.nulls.shuffle import Shuffle
from analysis.reading.bundled import BUNDLED
from tests.samples import bundled, counted, distances, lags, make_study, random_study, shuffled_times, studies

N = 900
choices = st.builds(
    Settings,
    permutations=st.just(9),
    seed=st.integers(0, 99),
    different_subjects=st.booleans(),
    different_places=st.booleans(),
    within=st.sampled_from([(), ("kind",), ("30d",)]),
)


def town(kind, n=N):
    """Clustered places and dates by the day, made awkward in one more way."""
    rng = np.random.default_rng(5)
    spot = rng.integers(0, 8, n)
    xy = rng.uniform(1, 9, (8, 2))[spot] + rng.normal(0, 0.2, (n, 2))
    t = rng.integers(1, 101, n).astype(float)
    subject = rng.integers(0, n // 2, n)
    if kind == "tied places":
        xy = xy[rng.zipf(1.5, n) % 60]
    elif kind == "three places":
        xy = xy[rng.integers(0, 3, n)]
    elif kind == "a street":
        xy[:, 1] = 5
    elif kind == "four dates":
        t = np.ceil(t / 25)
    elif kind == "strays":
        xy[:3] += [[5000, 0], [5000, 30], [0, -900]]
        t[2:5] += 40_000
    elif kind == "spread":
        xy[::2] = xy[1::2] + rng.normal(0, 0.01, (n // 2, 2))
        t[::2] = t[1::2] + 1
    elif kind == "three subjects":
        subject = rng.integers(0, 3, n)
        xy += np.outer((subject - 1) * t / 50, [1, 0])
    elif kind == "globe":
        degrees = np.array([(10, 50), (170, -17), (-70, -33), (135, 35)])[spot % 4] + xy
        table = {"lon": degrees[:, 0], "lat": degrees[:, 1], "day": t, "kind": rng.choice(["a", "b"], n)}
        return replace(load_study(pd.DataFrame(table)), subject=subject)
    study = make_study(xy, t, subject=subject, duration=t.max())
    return replace(
        study, marks=pd.DataFrame({"kind": np.where(study.xy[:, 0] < np.median(xy[:, 0]), "a", "b")})
    )


TOWNS = [
    "clusters",
    "tied places",
    "three places",
    "a street",
    "four dates",
    "strays",
    "spread",
    "three subjects",
    "globe",
]
NULLS = {
    "free": {},
    "in space": {"within": "kind"},
    "in time": {"within": "20d"},
    "subjects": {"different_subjects": True},
    "all": {"different_subjects": True, "different_places": True, "within": "kind"},
}


@pytest.fixture
def screening(monkeypatch):
    monkeypatch.setattr(mantel, "MIN_EVENTS_TO_SCREEN", 0)


@pytest.fixture
def estimating(monkeypatch):
    monkeypatch.setattr(mantel, "MAX_EVENTS_FOR_EXACT_R", 100)
    monkeypatch.setattr(mantel_landmarks, "LANDMARKS_FOR_ROW_SUMS", 128)  # or each event would be one


def with_full(study, settings):
    return mantel.mantel(study, settings, Run()), mantel.mantel(study, settings.but(exact_mantel=True), Run())


def low_rank_matrix(study, settings):
    left_out = LeftOut.of(study, settings)
    side = mantel_sides.side_of(study.xy, left_out)
    space = mantel_sides.centre(side, mantel_sides.pair_moments(side, Run()), left_out, "space")
    time = mantel_sides.centred_time(study, settings, Run())
    correlation = Correlation(study.fingerprint, space, time, Shuffle.of(study, settings), left_out)
    low_rank = mantel_linear.low_rank_form(study.xy, correlation, Run())
    features = low_rank.features.astype(float)
    return correlation, low_rank, features * low_rank.weights @ features.T


# The low-rank form


@given(studies, choices)
def test_the_walk_gives_the_low_rank_forms_sum_of_products(study, settings):
    correlation, low_rank, matrix = low_rank_matrix(study, settings)
    used = counted(study, settings)
    expected = [(matrix * lags(t))[used].sum() / 2 for t in shuffled_times(study, settings)]
    found = mantel_linear.linear_products(low_rank, correlation, settings.permutations, Run())
    assert_allclose(found, expected, rtol=0, atol=1e-7)
    partner = np.roll(np.arange(study.n), 3)
    assert_allclose(low_rank.values(partner), matrix[np.arange(study.n), partner], atol=1e-12)


@given(studies, choices)
def test_the_low_rank_form_has_the_true_row_sums_and_is_near_the_distances(study, settings):
    _, _, matrix = low_rank_matrix(study, settings)
    used = counted(study, settings)
    centred = distances(study) - distances(study)[used].mean()
    assert_allclose(matrix.sum(axis=1, where=used), centred.sum(axis=1, where=used), atol=1e-4)
    assert (matrix - centred)[used].std() < 0.1 * centred[used].std()


@given(studies, st.booleans(), st.booleans())
def test_sums_over_kept_pairs(study, subjects, places):
    settings = Settings(different_subjects=subjects, different_places=places)
    assert_allclose(LeftOut.of(study, settings).kept_sums(study.t), counted(study, settings) @ study.t)


@pytest.mark.parametrize("kind", TOWNS)
def test_landmarks_do_not_depend_on_the_order_of_the_events(kind):
    points = points_of(town(kind))
    found, of_reversed = (mantel_landmarks.find_landmarks(each, 64) for each in (points, points[::-1]))
    assert found.events.sum() == N
    assert_allclose(np.sort(found.centres, axis=0), np.sort(of_reversed.centres, axis=0))


@pytest.mark.parametrize("kind", TOWNS)
def test_estimated_moments_are_near_the_true_ones(kind, estimating, monkeypatch):
    monkeypatch.setattr(mantel_sides, "TASK_SECONDS", 1e-5)
    study, settings = town(kind), Settings(different_subjects=True, different_places=True)
    points = points_of(study)
    km = squareform(on_the_ground(pdist(points)) if kind == "globe" else pdist(points))
    km *= counted(study, settings)
    row_sums, squares = mantel_estimate.kept_moments(points, LeftOut.of(study, settings), Run())
    assert_allclose(row_sums, km.sum(axis=1), rtol=2e-3)
    assert squares == pytest.approx((km**2).sum() / 2, rel=1e-3 if kind == "globe" else 1e-9)


# Screening


@pytest.mark.parametrize("name", BUNDLED)
def test_screening_gives_the_same_p_on_the_bundled_studies(name, screening):
    study = bundled(name)
    for seed in range(2 if name == "city" else 12):
        found, full = with_full(study, Settings(seed=seed, permutations=299 if name == "city" else 999))
        assert found.p_value == full.p_value
        assert found.statistic == pytest.approx(full.statistic, abs=1e-13)


@pytest.mark.parametrize("null", NULLS)
@pytest.mark.parametrize("kind", TOWNS)
def test_screening_gives_the_same_p_on_awkward_data(kind, null, screening):
    study = town(kind)
    for seed in range(3):
        found, full = with_full(study, Settings(seed=seed, permutations=399, **NULLS[null]))
        assert found.p_value == full.p_value
        assert_allclose(found.values, full.values, rtol=0, atol=0.25 * full.null_sd + 1e-12)


def test_city_has_few_permutations_computed_in_full(monkeypatch):
    asked = []
    in_full = mantel.products_in_full
    monkeypatch.setattr(
        mantel, "products_in_full", lambda *given: asked.append(len(given[1])) or in_full(*given)
    )
    shares = []
    mantel.mantel(bundled("city"), Settings(), Run(on_progress=shares.append))
    assert asked == [first_round(bundled("city").n)]
    assert shares == sorted(shares) and shares[-1] == 1


def screen(error_sd, *, bias=0.0, observed_error=0.0):
    rng = np.random.default_rng(0)
    exact = np.append(0.3, rng.normal(size=9999))
    rough = exact + bias + np.append(observed_error, rng.normal(0, error_sd, 9999))
    asked = []
    found = screened(rough, lambda numbers: asked.extend(numbers) or exact[numbers], first=16)
    assert_array_equal(found >= found[0], exact >= exact[0])
    assert len(asked) == len(set(asked))
    return found - exact, len(asked)


def test_a_large_error_has_every_permutation_computed_in_full():
    errors, in_full = screen(0.1)
    assert in_full == 10_000 and not errors.any()


def test_a_bias_is_taken_off_and_costs_nothing():
    errors, in_full = screen(0.002, bias=3)
    assert in_full < 300 and abs(errors.mean()) < 0.001


def test_screening_follows_an_observed_value_that_the_approximation_misses():
    _, in_full = screen(0.002, observed_error=-1)
    assert in_full < 300


def test_what_has_no_low_rank_form_is_computed_in_full(screening, estimating, tmp_path):
    study = random_study(1, 150)
    np.save(tmp_path / "travel.npy", distances(study) ** 2)
    for choice in ({"reciprocal": (1, 1)}, {"distances": tmp_path / "travel.npy"}):
        found, full = with_full(study, Settings(**choice))
        assert_array_equal(found.values, full.values)
        assert "estimated" not in found.to_dict()


def test_exact_and_approximate_exclude_each_other():
    with pytest.raises(ClosePairsError, match="both approximate and exact"):
        mantel.mantel(random_study(0), Settings(exact_mantel=True, approximate_mantel=True), Run())


@pytest.mark.parametrize("route", ["screening", "estimating"])
def test_neither_workers_nor_batches_change_a_value(route, request, cluster, monkeypatch):
    request.getfixturevalue(route)
    study, settings = town("tied places"), Settings(permutations=199, **NULLS["all"])
    expected = mantel.mantel(study, settings, Run())
    monkeypatch.setattr(mantel_linear, "TASK_SECONDS", 1e-3)
    monkeypatch.setattr(mantel_linear, "_EVENTS_AT_ONCE", 5 * N)
    found = mantel.mantel(study, settings, Run(cluster))
    assert_array_equal(found.values, expected.values)
    assert found.to_dict() == expected.to_dict()


# Too many events for a pass over all the pairs


@pytest.mark.parametrize("null", NULLS)
@pytest.mark.parametrize("kind", TOWNS)
def test_an_estimated_r_lies_within_its_error(kind, null, estimating):
    found, full = with_full(town(kind), Settings(permutations=19, **NULLS[null]))
    assert abs(found.statistic - full.statistic) <= found.statistic_error + mantel.FLOAT32_TIE
    assert found.statistic_error < 0.01


@pytest.mark.parametrize("null", ["free", "all"])
def test_the_estimate_treats_the_observed_order_as_any_other(null, estimating):
    """That is what makes its size exact: had a permutation been observed, it would have had the same r."""
    study, settings = town("tied places"), Settings(permutations=3, **NULLS[null])
    values = mantel.mantel(study, settings, Run()).values
    for order, value in zip(Shuffle.of(study, settings).orders(0, 4), values, strict=True):
        taker = np.argsort(order)
        moved = replace(study, xy=study.xy[taker], subject=study.subject[taker])
        observed = mantel.mantel(moved, settings.but(within=()), Run()).statistic
        assert observed == pytest.approx(value, abs=1e-8)


def test_an_estimate_takes_no_pass_over_the_pairs_and_says_what_it_is(estimating, monkeypatch):
    monkeypatch.delattr(mantel, "pair_moments")
    monkeypatch.delattr(mantel, "products_in_full")
    study, settings = bundled("imd"), Settings(tests="mantel")
    results = run_tests(study, settings)
    result = results.tests["mantel"]
    keys = results.to_dict()["tests"]["mantel"]
    assert keys["estimated"] is True and keys["statistic_error"] == result.statistic_error > 0
    with_error = f"{result.statistic:.5f} ± {result.statistic_error:.5f}".replace("-", "−")
    assert any(f"r is estimated: {with_error}" in warning for warning in results.warnings)
    assert f"alike, and gave r = {with_error}." in mantel.TEST.methods(study, settings, result)


def test_an_estimate_passes_the_gate(estimating):
    results = run_tests(load_study("imd", aggregate_only=True), Settings(tests="mantel"))
    assert results.tests["mantel"].statistic_error and "r is estimated" in " ".join(results.warnings)
