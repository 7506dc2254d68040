import threading

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

from analysis import Cluster, Settings, run_tests
from analysis.compute import cache as memo
from analysis.compute.run import Run
from analysis.compute.simd import LANES
from analysis.errors import Cancelled
from analysis.methods import knox
from analysis.methods.registry import TESTS
from analysis.methods.suite import run_suite
from analysis.nulls import pair_grid
from tests.samples import all_values, bundled, free_shuffle


def plain_order(seed, n, b):
    mask, step = 2**64 - 1, 0x9E3779B97F4A7C15

    def mix(z):
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & mask
        z = (z ^ z >> 27) * 0x94D049BB133111EB & mask
        return z ^ z >> 31

    state, order = mix(mix(seed + step & mask) + b * step & mask), list(range(n))
    for i in range(n):
        j = (mix(state + (i + 1) * step & mask) >> 24) * (i + 1) >> 40
        order[i], order[j] = order[j], order[i]
    return order


def test_a_permutation_depends_only_on_the_seed_and_its_number():
    """Published seeds must go on giving the same numbers, so the generator is pinned here."""
    assert free_shuffle(9, 5).orders(0, 1).tolist() == [list(range(9))]
    assert free_shuffle(50, 2**53 - 1).orders(3, 6).tolist() == [
        plain_order(2**53 - 1, 50, b) for b in (3, 4, 5)
    ]
    t, events = np.arange(20.0), np.arange(20)[::-1].copy()
    assert_array_equal(
        free_shuffle(20, 5).lane_times(t, events, 40),
        t[free_shuffle(20, 5).orders(40, 40 + LANES)][:, events].T,
    )


def test_all_orders_are_equally_likely():
    _, counts = np.unique(free_shuffle(5, 1).orders(1, 60_001), axis=0, return_counts=True)
    assert len(counts) == 120 and stats.chisquare(counts).pvalue > 0.001


def test_results_depend_neither_on_workers_nor_on_batches(cluster, monkeypatch):
    study, settings = bundled("burkitt"), Settings(tests=list(TESTS))
    on_two = run_tests(study, settings, cluster=cluster).tests
    with Cluster(workers=1) as single:
        on_one = run_tests(study, settings, cluster=single).tests
    for module in (knox, pair_grid):
        monkeypatch.setattr(module, "batch_size", lambda _: 45)
    inline = run_suite(study, settings, Run()).tests
    for name in TESTS:
        assert_array_equal(all_values(on_one[name]), all_values(on_two[name]))
        assert_array_equal(all_values(inline[name]), all_values(on_two[name]))


def test_a_cancelled_run_stops_and_leaves_no_task(cluster):
    stop, shares = threading.Event(), []
    run = Run(cluster, on_progress=lambda share: (shares.append(share), stop.set()), cancelled=stop)
    with pytest.raises(Cancelled):
        knox.knox(bundled("burkitt"), Settings(permutations=99_999), run)
    assert len(shares) == 1 and 0 < shares[0] < 0.01
    client = cluster._connect().client
    assert any(not client.cluster.scheduler.tasks or threading.Event().wait(0.05) for _ in range(400))


def test_the_cache_builds_once_and_keeps_its_bound():
    memo.forget_all()
    built = []

    def build():
        built.append(1)
        return np.empty(memo.MAX_BYTES // 3, np.uint8)

    threads = [threading.Thread(target=memo.remember, args=("one", build)) for _ in range(8)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(built) == 1
    for key in ("two", "three", "one"):
        memo.remember(key, build)
    memo.forget_all()
    assert len(built) == 4
