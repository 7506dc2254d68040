"""A million simulated events: the four tests, and chains."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from analysis import Cluster, find_chains, load_study
from analysis.methods.registry import DEFAULT_TESTS
from benchmarks.figures import Figure, apart, once, peak_gb
from benchmarks.growth import seconds_for, write_million


def _four_tests(source: Path) -> list[Figure]:
    loading = once(partial(load_study, source))
    seconds = loading.wall + seconds_for(loading.result, *DEFAULT_TESTS)
    return [
        Figure("Loading and the four tests", seconds, "s", at_most=300),
        Figure("Their peak memory", peak_gb(), "GB", at_most=4),
    ]


def _knox_and_chains(source: Path) -> list[Figure]:
    study = load_study(source)
    knox = seconds_for(study, "knox")
    with Cluster(workers=2) as cluster:
        find_chains(load_study("burkitt"), cluster=cluster)
        chains = once(partial(find_chains, study, cluster=cluster)).wall
    return [
        Figure("Knox alone", knox, "s", at_most=60),
        Figure(f"Chains ({chains:.1f} s) over Knox", chains / knox, "×", at_most=2),
        Figure("Peak memory of those two", peak_gb(), "GB", at_most=4),
    ]


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        source = write_million(Path(folder))
        for case in (_four_tests, _knox_and_chains):
            yield from apart(case, source)
