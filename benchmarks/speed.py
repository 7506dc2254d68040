"""The four tests and the sweeps on `city`, beside pointpats and scikit-bio."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy.spatial.distance import pdist

from analysis import Cluster, Settings, Study, load_study, run_tests, sweep
from analysis.units import reach
from benchmarks.figures import Figure, beside, once, peak_gb, typical

FINE = Settings(tests=["knox", "k"], deltas_km=np.arange(1, 21) / 40, taus_days=range(1, 21))
PAPER = Settings(tests=["knox", "model"], deltas_km=[0.005, 0.05, 0.25, 0.5], taus_days=[3, 7, 14])


def measure() -> Iterator[Figure]:
    city = load_study("city")
    with Cluster(workers=2) as cluster:
        together = typical(partial(run_tests, city, cluster=cluster))
        assert len(together.result.tests) == 4
        yield Figure("The four tests at 250 m and 14 days", together.wall, "s", at_most=2)
        yield Figure("Their peak memory", peak_gb(), "GB", at_most=1)
        for label, settings, limit in (
            ("Sweep of 20 × 20 up to 500 m and 20 days, Knox and K", FINE, 3),
            ("Sweep of the paper's 4 × 3 grid, Knox and the model", PAPER, 5),
        ):
            yield Figure(
                label, typical(partial(sweep, city, settings, cluster=cluster)).wall, "s", at_most=limit
            )
        for name, peer, package, timer, lead in (
            ("knox", "pointpats", "pointpats", _pointpats, 300),
            ("mantel", "scikit-bio", "skbio", _scikit_bio, 25),
        ):
            ours = typical(partial(run_tests, city, Settings(tests=[name]), cluster=cluster))
            theirs = timer(city, ours.result.tests[name].statistic) if find_spec(package) else None
            yield beside(name.title(), ours.cpu, peer, theirs, lead)


def _scaled(test: Callable[[int], Any], statistic: float) -> float:
    """A peer's CPU time for 999 permutations, from its times for 5 and 55. It must find our statistic."""
    test(1)
    few, more = once(partial(test, 5)), once(partial(test, 55))
    if not math.isclose(more.result, statistic, abs_tol=1e-6):
        raise RuntimeError(f"The peer's statistic is {more.result}, and ours is {statistic}.")
    return few.cpu + (more.cpu - few.cpu) / 50 * 994


def _pointpats(city: Study, statistic: float) -> float:
    from pointpats.spacetime import Knox

    ranges = reach(city.delta_km), reach(city.tau_days)
    return _scaled(
        lambda count: Knox(city.xy, city.t[:, None], *ranges, permutations=count).statistic_, statistic
    )


def _scikit_bio(city: Study, statistic: float) -> float:
    from skbio.stats.distance import DistanceMatrix, mantel

    space, time = (DistanceMatrix(pdist(points)) for points in (city.xy, city.t[:, None]))
    return _scaled(lambda count: mantel(time, space, permutations=count, alternative="greater")[0], statistic)
