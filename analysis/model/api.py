"""The model's functions in the Python API."""

from dataclasses import replace
from pathlib import Path

from analysis.api import compute, default_cluster
from analysis.engine.cluster import Cluster
from analysis.engine.run import Run
from analysis.loading.save import require_vacant, write_simulation
from analysis.model import cross_checks, fit, simulate
from analysis.power import study as power
from analysis.power.result import PowerResult
from analysis.privacy import narrow
from analysis.settings import Settings
from analysis.study.study import Study

_DEFAULTS = Settings()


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
