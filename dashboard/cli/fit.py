"""closepairs fit"""

from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

from analysis.files.writing import require_writable, write_file
from analysis.methods.cross_checks import CheckedFit, checked_fit
from analysis.model.fit import require_event_table
from analysis.study.settings import Settings
from dashboard.cli.analyse import analyse, paragraph, read_study, text_table
from dashboard.text import model as text


def run(arguments: Namespace) -> None:
    if arguments.out:
        require_writable(Path(arguments.out), may_replace=False)
    study = read_study(arguments)
    if arguments.out:
        require_event_table(study)

    def deliver(outcome: CheckedFit) -> dict[str, Any]:
        if arguments.out:
            write_file(Path(arguments.out), outcome.fit.events().to_csv().encode(), may_replace=False)
        return outcome.to_dict()

    analyse(arguments, partial(checked_fit, with_checks=arguments.cross_checks), _describe, study, deliver)


def _describe(outcome: CheckedFit, _: Settings) -> list[str]:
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
