"""A fit beside what its test and its cross-checks make of it: the reproduction number alone would mislead."""

from dataclasses import dataclass
from typing import Any

from analysis.compute.run import Run
from analysis.errors import ClosePairsError, ClusterError
from analysis.findings import Findings
from analysis.methods.cross_checks import CrossChecks, cross_check
from analysis.methods.evidence import finds
from analysis.methods.model_test import ModelResult, likelihood_ratio_caution
from analysis.methods.registry import TESTS
from analysis.model.fit import Fit, fit_model
from analysis.model.summary import on_ties
from analysis.nulls.result import NOT_PROOF
from analysis.privacy.gate import release
from analysis.results import bundle
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.summary import Summary
from analysis.wording import p_clause, show_number


@bundle
@dataclass(frozen=True, eq=False)
class CheckedFit:
    fit: Fit
    test: ModelResult | None = None
    checks: CrossChecks | None = None
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return self.fit.to_dict() | (self.checks.to_dict() if self.checks else {})

    def summarise(self) -> Summary:
        """That of the fit, headed by the test's answer."""
        summary = self.fit.summarise()
        if self.checks:
            summary = summary._replace(listing=[*summary.listing, *self.checks.summarise().parts])
        test = self.test
        if test is None or self.fit.model.epidemic is None:
            return summary
        sentences = [
            test_answer(test),
            f"The fitted reproduction number is {show_number(self.fit.t_r)}. But clustering in space alone raises it, "
            f"and {_dates(test)}, which have no interaction, give {show_number(test.null_mean)} on average.",
            *[NOT_PROOF] * finds(test),
            *on_ties(self.fit.study),
        ]
        return summary._replace(sentences=sentences, parts=[*summary.parts, likelihood_ratio_caution(test)])


def _dates(test: ModelResult) -> str:
    return "shuffled dates" if test.null_kind == "permute" else "simulated dates"


def test_answer(test: ModelResult) -> str:
    p = p_clause(test.p_value)
    if finds(test):
        return f"Each event is followed by {show_number(test.effect)} more events than {_dates(test)} would give ({p})."
    return f"The model finds no clear sign that events follow each other more than {_dates(test)} would give ({p})."


def cross_checked_fit(study: Study, settings: Settings, run: Run) -> CheckedFit:
    fit = fit_model(study, settings, run)
    checks = cross_check(study, settings, run)
    return CheckedFit(fit, None, checks, (*fit.warnings, *checks.warnings, *checks.errors.values()))


def fit_and_test(findings: Findings, run: Run) -> CheckedFit:
    """As on the page, the test is run even if it is not among the chosen ones."""
    fit = findings["fit"]
    results = findings.get("tests")
    test: Any = results and results.tests.get("model")
    if fit.model.epidemic and not (test or (results and "model" in results.errors)):
        try:
            test = release(findings.study, TESTS["model"].compute(findings.study, findings.settled, run))
        except ClusterError:
            raise
        except ClosePairsError:
            test = None
    return CheckedFit(fit, test, warnings=fit.warnings)


def fit_in_methods(checked: CheckedFit, study: Study, settings: Settings) -> list[str]:
    sentences = [TESTS["model"].methods(study, settings, checked.test)] if checked.test else []
    if len(ratios := checked.fit.rate_ratios(widened=True)):
        sentences.append(
            "Rate ratios came from the endemic-epidemic model, fitted by maximum likelihood, with Wald's 95% intervals."
        )
        if ratios["wide_low"].notna().any():
            sentences.append(
                "Those of the regions' covariates were widened for overdispersion between regions."
            )
    return sentences
