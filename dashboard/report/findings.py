"""Everything that a report says, computed in one go."""

from dataclasses import dataclass, replace
from typing import Any

from analysis.api import Computation, Result
from analysis.engine.run import Run
from analysis.errors import ClosePairsError, ClusterError
from analysis.interaction.suite import TestResults, run_suite
from analysis.model.fit import Fit, fit_model
from analysis.ranges.bands import BandsResult, near_repeat
from analysis.ranges.sweep import SweepResult, sweep_chosen
from analysis.settings import Settings
from analysis.study.study import Study
from dashboard.plots.maps import Links, find_links
from dashboard.plots.residuals import FitResiduals, residuals_of


@dataclass(frozen=True, eq=False)
class Findings:
    study: Study
    """The subgroup."""
    settings: Settings
    results: TestResults
    links: Links | None
    fit: Fit | None
    residuals: FitResiduals | None
    sweep: SweepResult | None
    bands: BandsResult | None
    missing: dict[str, str]
    """Why a part is None."""
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return self.results.to_dict()


def gather(study: Study, settings: Settings, run: Run) -> Findings:
    """As on the page, the grid is for the sweep and the bands, and the four tests use δ and τ."""
    delta, tau = settings.ranges(study)
    settings = replace(settings, delta_km=delta, tau_days=tau)
    missing = {}

    def attempt(name: str, computation: Computation[Result], begin: float, end: float) -> Result | None:
        try:
            return computation(study, settings, run.stage(begin, end))
        except ClusterError:
            raise
        except ClosePairsError as error:
            missing[name] = str(error)
            return None

    results = run_suite(study, replace(settings, deltas_km=(), taus_days=()), run.stage(0, 0.25))
    fit = attempt("fit", fit_model, 0.25, 0.3)
    links = None if study.aggregate_only else attempt("links", find_links, 0.3, 0.32)
    bands = attempt("bands", near_repeat, 0.32, 0.4)
    sweep = attempt("sweep", sweep_chosen, 0.4, 1)
    warnings = [*study.warnings, *results.warnings, *(fit.warnings if fit else ())]
    residuals = residuals_of(fit) if fit else None
    return Findings(
        study, settings, results, links, fit, residuals, sweep, bands, missing, tuple(dict.fromkeys(warnings))
    )
