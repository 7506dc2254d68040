import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import shapely

from analysis import ClosePairsError, Settings, run_tests
from analysis.compute import cache as memo
from analysis.compute.run import Run
from analysis.methods.knox import knox
from analysis.methods.registry import TESTS
from analysis.nulls.cautions import range_warnings
from analysis.nulls.result import TestResult
from tests.samples import bundled, make_study, random_study


def test_p_counts_the_observed_order_and_ties():
    result = TestResult(statistic=0.1 + 0.2, null=np.array([0.3, 0.2, 0.4, 0.1]))
    assert result.p_value == 3 / 5
    assert result.p_interval == pytest.approx((0.0675860, 0.9324140))


@pytest.mark.parametrize("metres", [1, 25])
def test_a_pair_exactly_at_the_range_is_close_wherever_it_lies(metres):
    east = 4_112_188.3 + metres * np.arange(50)
    study = make_study(np.column_stack([east, east * 0]) / 1000, 40_000 + np.arange(50) / 24)
    assert (
        knox(study, Settings(delta_km=metres / 1000, tau_days=1 / 24, permutations=1), Run()).statistic == 49
    )


def test_a_test_that_cannot_run_leaves_the_others(cluster):
    results = run_tests(random_study(0), Settings(delta_km=1e-4), cluster=cluster)
    assert list(results.tests) == ["mantel"]
    assert all("no close pairs" in results.errors[name].lower() for name in ("knox", "k", "model"))
    assert "δ above 0" in run_tests(random_study(0), Settings(delta_km=0), cluster=cluster).errors["model"]
    results = run_tests(random_study(0), Settings(endemic="altitude"), cluster=cluster)
    assert list(results.errors) == ["model"] and "altitude" in results.errors["model"]
    results = run_tests(random_study(0), Settings(delta_km=np.inf), cluster=cluster)
    assert list(results.tests) == ["mantel", "model"]


@pytest.mark.parametrize(
    ("study", "settings", "message"),
    [
        (random_study(0, 4), {}, "too few events"),
        (make_study(np.arange(12).reshape(6, 2) / 2, [5] * 6), {}, "same time"),
        (make_study([(1, 1)] * 6, range(6)), {"tests": ["mantel"]}, "equally far apart in space"),
        (make_study([(1, 1)] * 6, range(6)), {"different_subjects": True}, "`subject`"),
        (random_study(0), {"tests": ["knox"], "tau_days": 0}, "larger τ"),
        (random_study(0, 6), {"tests": ["jacquez"], "neighbours": [5]}, "fewer neighbours"),
        (random_study(0), {"tests": ["mantel"], "distances": "absent.csv"}, "Cannot open"),
    ],
)
def test_bad_input_gets_a_plain_message(study, settings, message):
    settings = Settings(**settings)
    with pytest.raises(ClosePairsError, match=message):
        TESTS[(*settings.tests, "knox")[0]].compute(study, settings, Run())


def test_repeat_subjects_are_caught_in_the_city(cluster):
    settings = Settings(tests=["knox"])
    plain = run_tests(bundled("city"), replace(settings, different_subjects=False), cluster=cluster)
    careful = run_tests(bundled("city"), settings, cluster=cluster)
    assert plain.tests["knox"].p_value > 0.95 and any("can hide" in warning for warning in plain.warnings)
    assert 0.05 < careful.tests["knox"].p_value < 0.95 and not careful.warnings


def test_subjects_are_not_mentioned_where_they_do_not_matter():
    assert range_warnings(random_study(3, 200), Settings(), 2, 10) == ()


def test_a_range_finer_than_the_times_is_pointed_out():
    assert (
        "by month"
        in range_warnings(replace(random_study(0), time_step=30.4375, subject=None), Settings(), 2, 7)[0]
    )


def test_work_past_the_limit_is_refused_before_it_starts():
    rng = np.random.default_rng(0)
    study = make_study(rng.uniform(0, 10, (400_000, 2)), rng.uniform(0, 100, 400_000))
    with pytest.raises(ClosePairsError, match=r"limit is 30.*approximate_mantel=True"):
        TESTS["mantel"].compute(study, Settings(reciprocal=(1, 1)), Run())
    with pytest.raises(ClosePairsError, match=r"limit is 30.*exact_mantel=False"):
        TESTS["mantel"].compute(study, Settings(exact_mantel=True), Run())
    with pytest.raises(ClosePairsError, match=r"limit is 500,000,000.*smaller δ"):
        TESTS["knox"].compute(study, Settings(delta_km=20), Run())


@pytest.mark.parametrize("one_address", [False, True])
def test_memory_is_bounded_when_every_pair_is_close(monkeypatch, one_address):
    rng = np.random.default_rng(0)
    xy = np.full((7000, 2), 5.0) if one_address else rng.uniform(0, 10, (7000, 2))
    study = make_study(xy, rng.uniform(0, 100, 7000), window=shapely.box(-99, -99, 99, 99))
    monkeypatch.setattr(memo, "MAX_BYTES", 0)  # the cache has a bound of its own
    tracemalloc.start()
    result = knox(study, Settings(delta_km=20, permutations=3), Run())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.table[:, 0].sum() == 7000 * 6999 // 2
    assert peak < 7000 * 6999 // 2 * 8  # half of what the pairs would take, held at once
