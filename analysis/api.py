"""The functions of the Python API. The command line and the page call the same computations."""

import atexit
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from analysis.diagnostics import cross_checks
from analysis.engine.cluster import Cluster
from analysis.engine.run import Run
from analysis.interaction import suite
from analysis.loading.simulated_folder import require_vacant, write_simulation
from analysis.local import local_knox as local
from analysis.model import fit
from analysis.privacy import narrow
from analysis.ranges import bands
from analysis.ranges import sweep as ranges
from analysis.ranges.sweep_result import SweepResult
from analysis.requirements import require_testable
from analysis.settings import Settings
from analysis.simulation import power, simulate
from analysis.simulation.power_result import PowerResult
from analysis.study.study import Study

Value = TypeVar("Value")
Function = Callable[[Study, Settings, Run], Value]

_DEFAULTS = Settings()


@cache
def default_cluster() -> Cluster:
    """The one cluster of all calls that name none."""
    cluster = Cluster()
    atexit.register(cluster.close)
    return cluster


def compute(computation: Function[Value], study: Study, settings: Settings, run: Run) -> Value:
    """Narrow the study to its subgroup, check it, and compute. The result carries the study's warnings too."""
    subgroup = narrow(study, settings.where)
    require_testable(subgroup, settings)
    result: Any = computation(subgroup, settings, run)
    warned: Value = replace(result, warnings=tuple(dict.fromkeys((*subgroup.warnings, *result.warnings))))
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


def sweep(study: Study, settings: Settings = _DEFAULTS, *, cluster: Cluster | None = None) -> SweepResult:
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


def fit_model(study: Study, settings: Settings = _DEFAULTS) -> fit.Fit:
    """The endemic-epidemic model, by maximum likelihood."""
    return compute(fit.fit_model, study, settings, Run())


def cross_check(
    study: Study, settings: Settings = _DEFAULTS, *, cluster: Cluster | None = None
) -> cross_checks.CrossChecks:
    """The Poisson regression of counts by region, and the inhomogeneous K-function."""
    return compute(cross_checks.cross_check, study, settings, Run(cluster or default_cluster()))


def simulate_study(
    study: Study, settings: Settings = _DEFAULTS, *, t_r: float | None = None, out: str | Path | None = None
) -> Study:
    """Events drawn from the fitted model, or from one with this T_R. `out` is a new folder to write them to."""
    if out is not None:
        require_vacant(Path(out))
    subgroup = narrow(study, settings.where)
    drawn = simulate.simulate_study(subgroup, settings, t_r, Run())
    if out is not None:
        write_simulation(drawn, Path(out))
    return replace(drawn, warnings=(*subgroup.warnings, *drawn.warnings))


def power_study(
    study: Study, settings: Settings = _DEFAULTS, *, cluster: Cluster | None = None
) -> PowerResult:
    """How often each test rejects in `settings.runs` simulated data sets for each of `settings.effects`."""
    return compute(power.power_study, study, settings, Run(cluster or default_cluster()))
