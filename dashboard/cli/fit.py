"""closepairs fit"""

from argparse import Namespace
from dataclasses import dataclass
from functools import partial
from typing import Any

from analysis.diagnostics.cross_checks import CrossChecks, cross_check
from analysis.engine.run import Run
from analysis.errors import ClosePairsError
from analysis.model.fit import Fit, fit_model
from analysis.settings import Settings
from analysis.study.study import Study
from dashboard.cli.analyse import analyse, paragraph, text_table
from dashboard.text import model as text


@dataclass(frozen=True)
class _Outcome:
    fit: Fit
    checks: CrossChecks | None
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return self.fit.to_dict() | (self.checks.to_dict() if self.checks else {})


def run(arguments: Namespace) -> None:
    analyse(arguments, partial(_fit, arguments), _describe)


def _fit(arguments: Namespace, study: Study, settings: Settings, run: Run) -> _Outcome:
    if arguments.out and study.aggregate_only:
        raise ClosePairsError(
            "This study shows aggregates only, so it gives no table of events. Leave out --out."
        )
    fit = fit_model(study, settings, run)
    if arguments.out:
        try:
            fit.events().to_csv(arguments.out, mode="x")
        except OSError as error:
            raise ClosePairsError(
                f"Cannot write '{arguments.out}': {error.strerror or 'no such folder'}. Choose a new file."
            ) from None
    if not arguments.cross_checks:
        return _Outcome(fit, None, fit.warnings)
    checks = cross_check(study, settings, run)
    return _Outcome(fit, checks, (*fit.warnings, *checks.warnings, *checks.errors.values()))


def _describe(outcome: _Outcome, _: Settings) -> list[str]:
    fit = outcome.fit
    checks = outcome.checks
    parts = [
        paragraph(" ".join(text.fit_answer(fit))),
        text_table(text.coefficients_text(fit)),
        paragraph(text.fit_figures(fit)),
    ]
    if fit.dispersion.regional:
        parts.append(paragraph(text.RATIO_NOTE))
    if checks and checks.regression:
        parts.append(paragraph(text.regression_note(checks.regression)))
        if len(checks.regression.coefficients) > 1:
            parts.append(text_table(text.regression_text(checks.regression)))
    if checks and checks.inhomogeneous_k:
        parts.append(paragraph(f"Inhomogeneous K-function. {text.k_note(checks.inhomogeneous_k)}"))
    return parts
