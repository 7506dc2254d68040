from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from analysis import ClosePairsError, Settings, near_repeat, run_tests, sweep
from analysis.compute.run import Run
from analysis.methods.local_knox import local_knox
from analysis.methods.registry import TESTS
from analysis.nulls.adjust import adjusted_p, raw_p
from analysis.ranges import sweep as ranges
from analysis.ranges.grids import sweep_grid
from analysis.units import parse_duration, show_duration
from tests.rates import RUNS, assert_at_most, assert_keeps_its_level
from tests.samples import bundled, make_study, random_study


@pytest.mark.parametrize("different", [False, True])
def test_a_cell_is_what_the_test_gives(cluster, different):
    study = random_study(0, 150, tied=True)
    settings = Settings(seed=7, permutations=99, model_permutations=39, different_subjects=different)
    cells = list(
        sweep(study, replace(settings, deltas_km=[1, 2.5], taus_days=[4, 10]), cluster=cluster).cells()
    )
    assert len(cells) == 12
    for cell in cells:
        own = replace(settings, delta_km=cell["delta_km"], tau_days=cell["tau_days"], tests=[cell["test"]])
        alone = run_tests(study, own, cluster=cluster).tests[cell["test"]]
        assert (cell["statistic"], cell["p_value"]) == pytest.approx(
            (alone.statistic, alone.p_value), rel=1e-9
        )
        assert cell["p_adjusted"] >= cell["p_value"]
        if cell["test"] == "knox":
            assert cell["effect"] == pytest.approx(alone.statistic / alone.expected)


@given(st.integers(0, 999), st.integers(1, 6))
def test_adjustment_is_the_share_of_rows_with_a_best_cell_as_extreme(seed, cells):
    values = np.random.default_rng(seed).poisson(4, (30, cells)).astype(float)
    z = stats.zscore(values)
    keys = [
        [((values[:, c] >= values[b, c]).sum(), -round(z[b, c], 9)) for c in range(cells)] for b in range(30)
    ]
    assert adjusted_p(values) == pytest.approx(
        [np.mean([min(row) <= key for row in keys]) for key in keys[0]]
    )


def test_a_large_grid_with_few_permutations_can_reach_five_percent():
    values = np.random.default_rng(0).normal(size=(100, 400))
    values[0, 17] = 9
    assert (raw_p(values)[17], adjusted_p(values)[17]) == (0.01, 0.01)


def test_without_interaction_one_run_in_twenty_rejects():
    p_values, is_flagged, unadjusted = defaultdict(list), [], []
    for seed in range(300):
        study, settings = random_study(seed, 80), Settings(seed=seed, permutations=99, neighbours=[1, 3, 6])
        for name in ("knox", "mantel", "k", "jacquez"):
            p_values[name].append(TESTS[name].compute(study, settings, Run()).p_value)
        grids = ranges.sweep(study, replace(settings, tests=["knox", "k"]), Run()).grids
        for name, grid in grids.items():
            p_values[f"{name} grid"].append(grid.p_overall)
        is_flagged.append(local_knox(study, settings, Run()).is_rare.any())
        unadjusted.append(np.nanmin(grids["knox"].p_value) <= 0.05)
    assert len(p_values) == 6
    for name, values in p_values.items():
        assert_keeps_its_level(values)
        assert sum(p <= 0.05 for p in values) >= 3, name
    assert_at_most(0.05, is_flagged)
    assert sum(unadjusted) > 2 * stats.binom.ppf(0.999, 300, 0.05)


def test_the_adjusted_model_sweep_keeps_its_level():
    settings = Settings(tests=["model"], deltas_km=[1, 2], taus_days=[5, 15], model_permutations=19)
    overall = [
        ranges.sweep(random_study(s, 80), replace(settings, seed=s), Run()).grids["model"].p_overall
        for s in range(RUNS)
    ]
    assert_keeps_its_level(overall)
    assert 0.4 < np.mean(overall) < 0.65


def test_the_sweep_finds_planted_ranges():
    rng = np.random.default_rng(1)
    xy, t = rng.uniform(1, 9, (500, 2)), rng.uniform(0, 95, 500)
    angle, radius = rng.uniform(0, 2 * np.pi, 90), 0.4 * np.sqrt(rng.uniform(size=90))
    children = xy[:90] + radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    study = make_study(np.vstack([xy, children]), np.append(t, t[:90] + rng.uniform(0, 4, 90)))
    settings = Settings(deltas_km=[0.1, 0.4, 1.6, 5], taus_days=[1, 4, 16, 50], model_permutations=39)
    result = ranges.sweep(study, settings, Run())
    for grid in result.grids.values():
        assert grid.p_adjusted[1, 1] <= 0.05
    assert result.grids["knox"].p_adjusted[3, 3] > 0.05
    assert np.unravel_index((result.surface.d / result.surface.d_se).argmax(), (4, 4)) == (1, 1)


def test_cells_without_close_pairs_say_so():
    cells = list(
        ranges.sweep(
            random_study(0), Settings(deltas_km=[1e-4, 3], taus_days=[20], model_permutations=9), Run()
        ).cells()
    )
    assert [
        (cell["p_value"] is None, "no close pairs" in (cell["note"] or "").lower()) for cell in cells
    ] == [(True, True), (False, False)] * 3


def test_results_arrive_in_parts():
    seen = []
    ranges.sweep(
        random_study(0),
        Settings(deltas_km=[2, 3], taus_days=[20], model_permutations=9),
        Run(on_partial=seen.append),
    )
    assert [list(part.grids) for part in seen] == [["knox", "k"], *[["knox", "k", "model"]] * 2]
    assert np.isnan(seen[1].grids["model"].p_value).ravel().tolist() == [False, True]
    assert np.isnan(seen[2].grids["model"].p_adjusted).all()


def test_oversized_grids_are_refused_with_their_limit():
    with pytest.raises(ClosePairsError, match="limit is 40"):
        Settings(deltas_km=range(1, 42))
    large = Settings(deltas_km=np.arange(1, 12) / 4, taus_days=range(1, 12), permutations=9)
    with pytest.raises(ClosePairsError, match=r"121 cells.* is 100"):
        ranges.sweep(random_study(0), replace(large, tests=["model"]), Run())
    result = ranges.sweep(random_study(0), large, Run())
    assert list(result.grids) == ["knox", "k"] and "is 100" in result.errors["model"]
    with pytest.raises(ClosePairsError, match="limit is 30,000,000"):
        ranges.sweep(random_study(0), replace(large, deltas_km=range(1, 30), permutations=99_999), Run())


def test_the_default_grid_suits_the_time_resolution():
    assert sweep_grid(bundled("city"), Settings())[1].tolist() == [1, 4, 7, 14, 28]
    monthly = replace(random_study(0), time_step=30.4375, tau_days=62)
    assert sweep_grid(monthly, Settings())[1].tolist() == [30.4375, 60.875, 121.75]


def test_a_default_grid_under_a_day_is_round_in_hours():
    study = replace(random_study(0), time_step=0.0, tau_days=parse_duration("2h"))
    taus = sweep_grid(study, Settings())[1]
    assert list(map(show_duration, taus)) == ["0.2 hours", "0.5 hours", "1 hour", "2 hours", "4 hours"]
    assert study.tau_days in taus


def test_the_sweeps_one_p_allows_for_its_tests_and_leaves_their_own_alone():
    settings = Settings(where="type=B", deltas_km=[5, 50], taus_days=[7, 30], model_permutations=999)
    result = sweep(bundled("imd"), settings)
    overall = result.to_dict()["overall"]
    assert min(overall.values()) < result.p_value <= 3 * min(overall.values())
    alone = sweep(bundled("imd"), settings.but(tests="k"))
    assert alone.p_value == alone.grids["k"].p_overall == overall["k"]


def test_a_range_that_each_event_brings_is_not_swept():
    settings = Settings(deltas_km=[0.01, 0.025], taus_days=[3, 7], tau_column="age", model_permutations=19)
    result = sweep(bundled("hagelloch"), settings)
    cells = [cell for cell in result.cells() if cell["test"] == "model"]
    assert [(cell["delta_km"], cell["tau_days"]) for cell in cells] == [(0.01, None), (0.025, None)]
    assert result.grids["knox"].statistic.shape == (2, 2)
    assert any("τ is not swept" in warning for warning in result.warnings)
    assert result.plot()


def test_no_star_goes_to_an_open_band_or_to_the_mirror_of_a_near_excess():
    random = np.random.default_rng(0)
    outbreak = random.integers(0, 6, 300)
    xy = random.uniform(0, 10, (6, 2))[outbreak] + random.normal(0, 0.05, (300, 2))
    study = make_study(xy, 8 + 16 * outbreak + random.uniform(0, 4, 300))
    bands = near_repeat(study, Settings(deltas_km=[0.5, 6], taus_days=[5, 50]))
    assert (bands.p_adjusted[1:, 1:] <= 0.05).any()
    assert np.argwhere(bands.starred).tolist() == [[0, 0]]
