"""The functions of the Python API. The command line and the page call the same computations."""

import atexit
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any, TypeVar

from analysis.engine.cluster import Cluster
from analysis.engine.run import Run
from analysis.interaction import bands, suite
from analysis.interaction import local_knox as local
from analysis.interaction import sweep as ranges
from analysis.interaction.checks import require_testable
from analysis.privacy import narrow
from analysis.settings import Settings
from analysis.study.study import Study

Result = TypeVar("Result")
Computation = Callable[[Study, Settings, Run], Result]

_DEFAULTS = Settings()


@cache
def default_cluster() -> Cluster:
    """The one cluster of all calls that name none."""
    cluster = Cluster()
    atexit.register(cluster.close)
    return cluster


def compute(computation: Computation[Result], study: Study, settings: Settings, run: Run) -> Result:
    """Narrow the study to its subgroup, check it, and compute. The result carries the study's warnings too."""
    subgroup = narrow(study, settings.where)
    require_testable(subgroup, settings)
    result: Any = computation(subgroup, settings, run)
    warned: Result = replace(result, warnings=tuple(dict.fromkeys((*subgroup.warnings, *result.warnings))))
    return warned


def _on(cluster: Cluster | None) -> Run:
    return Run(cluster or default_cluster())


def run_tests(
    study: Study, settings: Settings = _DEFAULTS, *, cluster: Cluster | None = None
) -> suite.TestResults:
    """Knox, Mantel, the K-function and the model-based test, or those in `settings.tests`.

    A test that cannot run gives its reason in the result's `errors`, and the others still run.
    """
    return compute(suite.run_suite, study, settings, _on(cluster))


def sweep(
    study: Study, settings: Settings = _DEFAULTS, *, cluster: Cluster | None = None
) -> ranges.SweepResult:
    """The tests over `settings.deltas_km` × `settings.taus_days`, with raw and family-wise p-values."""
    return compute(ranges.sweep, study, settings, _on(cluster))


def near_repeat(
    study: Study, settings: Settings = _DEFAULTS, *, cluster: Cluster | None = None
) -> bands.BandsResult:
    """Pairs by band of distance and of lag, with edges `settings.deltas_km` and `settings.taus_days`."""
    return compute(bands.near_repeat, study, settings, _on(cluster))


def local_knox(
    study: Study, settings: Settings = _DEFAULTS, *, cluster: Cluster | None = None
) -> local.LocalKnoxResult:
    """Each event's close pairs against chance, with control of the false discovery rate."""
    return compute(local.local_knox, study, settings, _on(cluster))
