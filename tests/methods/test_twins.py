"""Each tuned kernel against the formula, written plainly with n × n matrices."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from analysis import Settings
from analysis.compute import cache as memo
from analysis.compute.run import Batch, Run
from analysis.compute.simd import LANES
from analysis.geometry import pairs
from analysis.geometry.boundary import window_edges
from analysis.geometry.edge_weights import MAX_WEIGHT, edge_weights
from analysis.geometry.left_out import LeftOut
from analysis.methods import jacquez
from analysis.methods.k_function.test import k_test
from analysis.methods.knox import _batch as knox_batch
from analysis.methods.knox import knox
from analysis.methods.local_knox import local_knox
from analysis.methods.mantel import full as mantel_full
from analysis.methods.mantel import sides as mantel_sides
from analysis.methods.mantel import test as mantel
from analysis.nulls import pair_sums
from analysis.nulls.chance import Null
from analysis.nulls.moments import permutation_sd, sums_of_squares
from analysis.nulls.pair_grid import PairGrid
from analysis.ranges.bands import near_repeat
from analysis.verdict.size import size_at
from tests.samples import (
    ISLANDS,
    all_values,
    counted,
    distances,
    lags,
    make_study,
    random_study,
    shuffled_times,
    studies,
)

EDGE = 1 + 1e-9
strata = st.sampled_from([(), ("kind",), ("30d",), ("kind", "50d+20d")])
choices = st.builds(
    Settings,
    delta_km=st.sampled_from([2, 5, 20]),
    tau_days=st.sampled_from([5, 30, 150]),
    permutations=st.sampled_from([1, 31, 40]),
    seed=st.integers(0, 99),
    different_subjects=st.booleans(),
    different_places=st.booleans(),
    edge_weights=st.booleans(),
)


@given(studies, choices)
def test_knox(study, settings):
    result, used = knox(study, settings, Run()), counted(study, settings)
    near = distances(study) <= settings.delta_km * EDGE
    soon = [lags(t) <= settings.tau_days * EDGE for t in shuffled_times(study, settings)]
    assert_array_equal(all_values(result), [(used & near & close).sum() // 2 for close in soon])
    assert_array_equal(
        result.table, [[(used & a & b).sum() // 2 for b in (near, ~near)] for a in (soon[0], ~soon[0])]
    )


def plain_mantel(study, settings, space):
    used = counted(study, settings)
    c = settings.reciprocal
    values = [(space[used], lags(t)[used]) for t in shuffled_times(study, settings)]
    return [
        np.corrcoef(1 / (d + c[0]), 1 / (lag + c[1]))[0, 1] if c else np.corrcoef(d, lag)[0, 1]
        for d, lag in values
    ]


@given(studies, choices, st.sampled_from([None, (0.5, 2)]), strata)
def test_mantel(study, settings, reciprocal, within):
    settings = replace(settings, reciprocal=reciprocal, within=within)
    expected = plain_mantel(study, settings, distances(study))
    assert_allclose(
        all_values(mantel.mantel(study, settings, Run())), expected, atol=mantel.FLOAT32_TIE, rtol=0
    )


def test_mantel_across_tiles_strips_and_batches(monkeypatch):
    study, settings = random_study(1, 601), Settings(permutations=20, different_subjects=False)
    monkeypatch.setattr(mantel_sides, "TASK_SECONDS", 1e-5)
    results = []
    for batch in (16, 7, 256):
        monkeypatch.setattr(mantel_full, "BATCH", batch)
        monkeypatch.setattr(mantel_full, "PAIR_SECONDS", 3e-10 / min(batch, 21))
        results.append(all_values(mantel.mantel(study, settings, Run())))
    assert_allclose(results[0], plain_mantel(study, settings, distances(study)), atol=2e-7, rtol=0)
    assert_array_equal(results[0], results[1])
    assert_array_equal(results[0], results[2])


def test_mantel_counts_ties_that_only_rounding_tells_apart():
    study = make_study([(0.1, 0.3)] * 3 + [(7.7, 1.9)] * 3, [1.1, 7.3, 30.7, 11.9, 50.3, 91.1])
    settings = Settings()
    exact = np.array(plain_mantel(study, settings, distances(study)))
    assert mantel.mantel(study, settings, Run()).p_value == (exact >= exact[0] - 1e-12).mean()


@pytest.mark.parametrize("form", ["plain", "labelled", "semicolons", "npy"])
def test_mantel_on_the_users_distances_follows_the_files_rows(tmp_path, form):
    whole = random_study(2, 30)
    matrix = np.random.default_rng(0).integers(1, 99, (30, 30)) / 4 * (1 - np.eye(30))
    path = tmp_path / ("travel.npy" if form == "npy" else "travel.csv")
    rows = [list(map(str, row)) for row in matrix]
    if form == "labelled":
        rows = [["", *map(str, range(30))], *([f"case {at}", *row] for at, row in enumerate(rows))]
    text = "\n".join(map(",".join, rows))
    if form == "npy":
        np.save(path, matrix)
    else:
        path.write_text(
            text.replace(",", ";").replace(".", ",") if form == "semicolons" else text, "utf-8-sig"
        )
    study, settings = whole.take(np.arange(30) % 3 > 0), Settings(permutations=9, distances=str(path))
    result = mantel.mantel(study, settings, Run())
    expected = plain_mantel(study, settings, (matrix + matrix.T)[np.ix_(study.row, study.row)])
    assert_allclose(all_values(result), expected, atol=mantel.FLOAT32_TIE, rtol=0)
    assert "not symmetric" in result.warnings[0]


def plain_weight(window, centre, radius):
    if radius == 0:
        return 1.0
    circle = shapely.Point(centre).buffer(radius, quad_segs=1024).exterior
    return 1 / max(circle.intersection(window).length / circle.length, 1 / MAX_WEIGHT)


@given(studies)
def test_edge_weights(study):
    rng = np.random.default_rng(0)
    centre, radius = rng.integers(0, 8, 25), np.append(rng.uniform(0, 9, 24), 0)
    expected = [plain_weight(study.window, study.xy[c], r) for c, r in zip(centre, radius, strict=True)]
    assert_allclose(edge_weights(window_edges(study.window), study.xy, centre, radius), expected, rtol=1e-4)


def plain_k(study, settings, t, deltas, taus):
    """K, Ks and Kt."""
    n, d, lag = study.n, distances(study), lags(t)
    w, v = np.ones((2, n, n))
    if settings.edge_weights:
        w = edge_weights(window_edges(study.window), study.xy, np.repeat(np.arange(n), n), d.ravel()).reshape(
            n, n
        )
        v = 1.0 + (np.minimum(t, study.duration - t)[:, None] <= lag * EDGE)
    space = (
        np.array([w * counted(study, settings) * (d <= delta * EDGE) for delta in deltas]) * study.window.area
    )
    time = np.array([v * (1 - np.eye(n)) * (lag <= tau * EDGE) for tau in taus]) * study.duration
    return [
        total / (n * (n - 1))
        for total in (np.einsum("aij,bij->ab", space, time), space.sum((1, 2)), time.sum((1, 2)))
    ]


@given(studies, choices)
def test_k_function(study, settings):
    settings = replace(settings, permutations=min(settings.permutations, 33))
    result = k_test(study, settings, Run())
    surface = result.surface
    plain = [
        plain_k(study, settings, t, surface.deltas_km, surface.taus_days)
        for t in shuffled_times(study, settings)
    ]
    for found, expected in zip((surface.k, surface.k_space, surface.k_time), plain[0], strict=True):
        assert_allclose(found, expected, rtol=1e-10)
    assert_allclose(
        all_values(result), [(k - np.outer(ks, kt)).sum() for k, ks, kt in plain], atol=1e-9 * surface.k.sum()
    )


@pytest.mark.parametrize("count", [0, pair_sums._CHUNK_PAIRS, 2 * pair_sums._CHUNK_PAIRS + 1])
@pytest.mark.parametrize("longest", [2.0, 100.0])
def test_binned_lags_across_chunks_with_few_hits_or_all(count, longest):
    rng = np.random.default_rng(5)
    times, taus = rng.uniform(0, 100, (50, LANES)), np.array([1, longest])
    i, j = rng.integers(0, 50, (2, count), np.int32)
    band = rng.integers(0, 3 if longest == 2 else 2, count, np.int16)  # band 2 lies beyond the last δ
    unweighted = pair_sums.BinnedPairs(i, j, band, np.empty(0), np.empty(0))
    none_set_aside = pair_sums.SetAside(-1.0, np.empty(0, np.int64), np.empty((0, 0, 3)))
    sums = pair_sums.bin_lags(times, unweighted, none_set_aside, 2, taus, 100.0)
    column = np.searchsorted(taus, np.abs(times[i] - times[j]))
    for row, at in itertools.product(range(2), repeat=2):
        assert_array_equal(sums[:, row, at, 0], (column[band == row] == at).sum(axis=0))


@pytest.mark.parametrize("weighted", [True, False])
def test_the_standard_error_of_d_is_that_of_all_permutations(weighted):
    study = make_study(
        [(1, 1), (1, 6), (5, 9), (0.5, 0.2), (9, 1), (5, 1)], [2, 9, 30, 41, 88, 97], window=ISLANDS
    )
    settings = Settings(deltas_km=[4, 7], taus_days=[10, 45], edge_weights=weighted, permutations=1)
    every = [
        plain_k(study, settings, np.array(t), [4, 7], [10, 45])[0] for t in itertools.permutations(study.t)
    ]
    assert_allclose(k_test(study, settings, Run()).surface.d_se, np.std(every, axis=0), rtol=1e-9)


def test_exact_moments_hold_for_any_matrices():
    a, b = np.random.default_rng(3).normal(size=(2, 6, 6)) * (1 - np.eye(6))
    sums = [(a * b[np.ix_(p, p)]).sum() for p in itertools.permutations(range(6))]
    sides = [sums_of_squares(m.sum(1), m.sum(0), (m * m).sum(), (m * m.T).sum()) for m in (a, b)]
    assert permutation_sd(*sides, 6) == pytest.approx(np.std(sums))


@pytest.mark.parametrize("reciprocal", [None, (1, 5)])
def test_the_approximation_has_the_exact_spread_and_says_what_it_is(reciprocal):
    study = random_study(4, 6)
    settings = Settings(approximate_mantel=True, reciprocal=reciprocal, different_subjects=False)
    d, used = distances(study), ~np.eye(6, dtype=bool)
    f, g = (lambda x: 1 / (x + 1), lambda x: 1 / (x + 5)) if reciprocal else (np.asarray, np.asarray)
    every = [
        np.corrcoef(f(d[used]), g(lags(np.array(t))[used]))[0, 1] for t in itertools.permutations(study.t)
    ]
    result = mantel.mantel(study, settings, Run())
    assert result.null_sd == pytest.approx(np.std(every))
    assert result.to_dict()["approximate"] and "approximate" in result.warnings[0]


def nearest_shares(gaps, k):
    gaps = np.where(np.eye(len(gaps), dtype=bool), np.inf, gaps.round(9))
    kth = np.sort(gaps)[:, [k - 1]]
    nearer, tied = gaps < kth, gaps == kth
    return nearer + tied * (k - nearer.sum(1, keepdims=True)) / tied.sum(1, keepdims=True)


@given(studies, choices, st.integers(1, 6), strata)
def test_jacquez(study, settings, k, within):
    settings = replace(settings, within=within)
    result = jacquez.jacquez(study, replace(settings, neighbours=[k]), Run())
    space = nearest_shares(distances(study), k) * counted(study, settings)
    assert_allclose(
        all_values(result),
        [(space * nearest_shares(lags(t), k)).sum() for t in shuffled_times(study, settings)],
    )


@given(studies, choices, st.sampled_from(["euclidean", "manhattan"]), st.sampled_from(["right", "left"]))
def test_bands(study, settings, metric, closed):
    settings = replace(settings, deltas_km=[0, 2, 5], taus_days=[3, 10], metric=metric, closed=closed)
    d = np.linalg.norm(study.xy[:, None] - study.xy, ord=1 if metric == "manhattan" else 2, axis=2)
    used = np.triu(counted(study, settings))
    row = np.where(d == 0, 0, 1 + np.digitize(d, [2, 5], right=closed == "right"))[used]
    tables = np.array(
        [
            np.bincount(
                row * 3 + np.digitize(lags(t), [3, 10], right=closed == "right")[used], minlength=12
            ).reshape(4, 3)
            for t in shuffled_times(study, settings)
        ]
    )
    result = near_repeat(study, settings, Run())
    assert_array_equal(result.counts, tables[0])
    assert_allclose(result.p_values, (tables >= tables[0]).mean(axis=0))


@given(studies, choices)
def test_local_knox(study, settings):
    from scipy import stats

    used = counted(study, settings)
    near, soon = (
        used & (distances(study) <= settings.delta_km * EDGE),
        used & (lags(study.t) <= settings.tau_days * EDGE),
    )
    result = local_knox(study, settings, Run())
    assert_array_equal(result.counts, (near & soon).sum(1))
    assert_allclose(
        result.p_values, stats.hypergeom.sf(result.counts - 1, used.sum(1), soon.sum(1), near.sum(1))
    )


@pytest.mark.parametrize(
    "stricter", [{}, {"within": ["30d", "kind"], "min_lag_days": 2, "different_places": True}]
)
def test_pairs_in_many_blocks_give_the_same_results(stricter, monkeypatch):
    study = random_study(5, 300, tied=True)
    settings = Settings(delta_km=6, permutations=40, different_subjects=True, neighbours=[40], **stricter)
    tests = (knox, k_test, jacquez.jacquez)
    whole = [test(study, settings, Run()) for test in tests]
    local = local_knox(study, settings, Run())
    size = size_at(study, settings, 6, 10, Run())
    memo.forget_all()
    for module in (pairs, jacquez):
        monkeypatch.setattr(module, "BLOCK_PAIRS", 100)
    plan = pairs.ClosePairs.within(study, 6, LeftOut.of(study, settings))
    assert plan.parts > 5
    assert max(len(block.i) for block in plan.blocks()) <= pairs.PAIRS_PER_EVENT * study.n
    parts = [test(study, settings, Run()) for test in tests]
    assert_allclose(local_knox(study, settings, Run()).p_values, local.p_values)
    assert size_at(study, settings, 6, 10, Run()).interval == pytest.approx(size.interval)
    memo.forget_all()
    for one, many in zip(whole, parts, strict=True):
        assert_allclose(all_values(many), all_values(one), rtol=1e-8)
    assert_allclose(parts[1].surface.d_se, whole[1].surface.d_se)


@pytest.mark.parametrize("first_day", [0, 2**23 - 200, 2**24, 0.1])
@pytest.mark.parametrize("tau_days", [5, 5.999_999, 1e30])
def test_knox_counts_alike_whether_or_not_the_times_fit_float32(first_day, tau_days):
    study = random_study(7, 80, tied=True)
    study = replace(study, t=study.t + first_day, duration=first_day + 100.0)
    settings = Settings(delta_km=3, tau_days=tau_days, permutations=40, different_subjects=False)
    near = np.triu(distances(study) <= 3 * EDGE, 1)
    expected = [(near & (lags(t) <= tau_days * EDGE)).sum() for t in shuffled_times(study, settings)]
    grid = PairGrid.of(study, np.array([3.0]), np.array([tau_days]), Null.of(study, settings), weighted=False)
    assert_array_equal(knox_batch(grid, Batch(0, 0, 41)), expected)
