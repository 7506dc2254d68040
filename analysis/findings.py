"""Everything that a report says, computed in one go."""

from dataclasses import dataclass, fields
from typing import Any, TypeVar

from analysis.diagnostics.residuals import FitResiduals, residuals_of
from analysis.engine.run import Run
from analysis.errors import ClosePairsError, ClusterError, ranked
from analysis.interaction.suite import TestResults, run_suite
from analysis.local.chains import ChainsResult, find_chains
from analysis.local.links import Links, find_links
from analysis.model.fit import Fit, fit_model
from analysis.privacy.gate import allows
from analysis.ranges.bands import BandsResult, near_repeat
from analysis.ranges.sweep import sweep_chosen
from analysis.ranges.sweep_result import SweepResult
from analysis.reads import NO_GRID, Computation, reads
from analysis.settings import Settings, with_stated_ranges
from analysis.study.study import Study
from analysis.verdict.answer import Answer, find_answer
from analysis.verdict.compare import Comparison, compare_groups

Part = TypeVar("Part")


@dataclass(frozen=True, eq=False)
class Findings:
    study: Study
    """The subgroup."""
    settings: Settings
    answer: Answer | None
    results: TestResults
    chains: ChainsResult | None
    comparison: Comparison | None
    links: Links | None
    fit: Fit | None
    residuals: FitResiduals | None
    sweep: SweepResult | None
    bands: BandsResult | None
    missing: dict[str, str]
    """Why a part is None."""
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        parts = {"answer": self.answer, "chains": self.chains, "comparison": self.comparison}
        return self.results.to_dict() | {name: part and part.to_dict() for name, part in parts.items()}


@reads(*(field.name for field in fields(Settings)))  # the report spells them all out in its command
def gather(study: Study, settings: Settings, run: Run) -> Findings:
    """As on the page, the grid is for the sweep and the bands, and the four tests use δ and τ."""
    settings = with_stated_ranges(settings, study)
    missing: dict[str, str] = {}

    def attempt(name: str, computation: Computation[[Run], Part], begin: float, end: float) -> Part | None:
        try:
            return computation(study, settings, run.stage(begin, end))
        except ClusterError:
            raise
        except ClosePairsError as error:
            missing[name] = error.notice
            return None

    answer = attempt("answer", find_answer, 0, 0.1)
    results = run_suite(study, settings.but(**NO_GRID), run.stage(0.1, 0.25))
    fit = attempt("fit", fit_model, 0.25, 0.3)
    links = attempt("links", find_links, 0.3, 0.32) if allows(study, Links) else None
    bands = attempt("bands", near_repeat, 0.32, 0.4)
    chains = attempt("chains", find_chains, 0.4, 0.42)
    comparison = attempt("comparison", compare_groups.fixing(**NO_GRID), 0.42, 0.55)
    sweep = attempt("sweep", sweep_chosen, 0.55, 1)
    warnings = [
        *study.warnings,
        *(answer.warnings if answer else ()),
        *results.warnings,
        *(fit.warnings if fit else ()),
    ]
    return Findings(
        study=study,
        settings=settings,
        answer=answer,
        results=results,
        chains=chains,
        comparison=comparison,
        links=links,
        fit=fit,
        residuals=residuals_of(fit) if fit else None,
        sweep=sweep,
        bands=bands,
        missing=missing,
        warnings=ranked(warnings),
    )
