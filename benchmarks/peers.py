"""Knox, K and Mantel on `city`, each beside the fastest other way to compute it. The model's is in model.py."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import pdist

from analysis import Cluster, Settings, Study, load_study, run_tests
from analysis.arrays import Floats, Ints
from analysis.methods.k_function.surface import k_scale
from analysis.methods.k_function.test import default_steps
from analysis.units import reach
from benchmarks.figures import Figure, beside, once, typical

PERMUTATIONS = Settings().permutations


def measure() -> Iterator[Figure]:
    city = load_study("city")
    with Cluster(workers=2) as cluster:

        def ours(name: str, **choices: Any) -> tuple[float, Any]:
            settings = Settings(tests=[name], different_subjects=False, **choices)  # as the peers count
            timing = typical(partial(run_tests, city, settings, cluster=cluster))
            return timing.cpu, timing.result.tests[name]

        knox_seconds, knox = ours("knox")
        mantel_seconds, mantel = ours("mantel")
        k_seconds, k = ours("k", edge_weights=False)

    yield beside("Knox", knox_seconds, "a NumPy loop", _in_numpy(_knox_loop, city, knox.statistic))
    theirs = _pointpats(city, knox.statistic) if find_spec("pointpats") else None
    yield beside("Knox", knox_seconds, "pointpats", theirs, 300)

    summed_k = k.statistic + k.surface.expected.sum()
    yield beside("K without edge weights", k_seconds, "a NumPy loop", _in_numpy(_k_loop, city, summed_k))

    theirs = _scikit_bio(city, mantel.statistic) if find_spec("skbio") else None
    yield beside("Mantel", mantel_seconds, "scikit-bio", theirs, 300)
    yield Figure("Mantel's time over Knox's", mantel_seconds / knox_seconds, "×", at_most=2.5)


def _require_same(theirs: float, ours: float) -> None:
    if not math.isclose(theirs, ours, abs_tol=1e-6):
        raise RuntimeError(f"The peer's statistic is {theirs}, and ours is {ours}.")


def _in_numpy(loop: Callable[[Study], list[float]], city: Study, statistic: float) -> float:
    timing = typical(partial(loop, city))
    _require_same(timing.result[0], statistic)
    return timing.cpu


def _close_in_space(city: Study) -> Ints:
    return np.array(cKDTree(city.xy).query_pairs(reach(city.delta_km), output_type="ndarray").T, order="C")


def _lags(city: Study, i: Ints, j: Ints) -> Iterator[Floats]:
    """In the observed order, and then in each permutation. Whole days are exact in float32."""
    random = np.random.default_rng(1)
    t = city.t.astype(np.float32)
    for _ in range(1 + PERMUTATIONS):
        yield np.abs(t.take(i) - t.take(j))
        random.shuffle(t)


def _knox_loop(city: Study) -> list[float]:
    return [np.count_nonzero(lags <= city.tau_days) for lags in _lags(city, *_close_in_space(city))]


def _k_loop(city: Study) -> list[float]:
    """K summed over the grid: a pair counts, from both its ends, in each cell that holds it."""
    i, j = _close_in_space(city)
    deltas, taus = reach(default_steps(city.delta_km)), reach(default_steps(city.tau_days))
    in_deltas = len(deltas) - deltas.searchsorted(np.hypot(*(city.xy[i] - city.xy[j]).T))
    sums = []
    for lags in _lags(city, i, j):
        close = np.flatnonzero(lags <= city.tau_days)
        sums.append(2 * k_scale(city) * (in_deltas[close] @ (len(taus) - taus.searchsorted(lags[close]))))
    return sums


def _scaled(test: Callable[[int], Any], statistic: float) -> float:
    """A peer's CPU time for all the permutations, from its times for 5 and 55."""
    test(1)
    few, more = once(partial(test, 5)), once(partial(test, 55))
    _require_same(more.result, statistic)
    return few.cpu + (more.cpu - few.cpu) / 50 * (PERMUTATIONS - 5)


def _pointpats(city: Study, statistic: float) -> float:
    from pointpats.spacetime import Knox

    ranges = reach(city.delta_km), reach(city.tau_days)
    return _scaled(
        lambda count: Knox(city.xy, city.t[:, None], *ranges, permutations=count).statistic_, statistic
    )


def _scikit_bio(city: Study, statistic: float) -> float:
    """At its fastest: on square float32 matrices that are made beforehand, and with the quicker of its engines."""
    from skbio.stats.distance import DistanceMatrix, mantel

    space, time = (DistanceMatrix(pdist(points).astype(np.float32)) for points in (city.xy, city.t[:, None]))

    def test(engine: str, count: int) -> float:
        return mantel(time, space, permutations=count, alternative="greater", engine=engine)[0]

    return min(_scaled(partial(test, engine), statistic) for engine in ("cython", "numba"))
