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
from analysis.model.summary import BELOW_ZERO, SEE_ANSWER, WHY_FLAT, on_subjects, on_ties, t_r_text
from analysis.nulls.result import NOT_ABSENCE, NOT_PROOF
from analysis.privacy.gate import release
from analysis.results import bundle
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.summary import Summary
from analysis.wording import capital, p_clause, show_number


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
        sentences = tested_sentences(self.fit, test)
        return summary._replace(sentences=sentences, parts=[*summary.parts, likelihood_ratio_caution(test)])


def _dates(test: ModelResult) -> str:
    return "shuffled dates" if test.null_kind == "permute" else "simulated dates"


def test_answer(test: ModelResult) -> str:
    """Drift and doubled rows give a small p too, so it claims no spread."""
    compared = f"higher than with {_dates(test)} ({p_clause(test.p_value)})"
    if finds(test):
        return f"The model's reproduction number is {compared}, which need not mean spread."
    return f"The model's reproduction number is not clearly {compared}."


def tested_sentences(fit: Fit, test: ModelResult) -> list[str]:
    """Only the test's own T_R can be set against its null: the fit's may have marks, or kernels of its own."""
    tested = show_number(test.statistic)
    is_the_fits = tested == t_r_text(fit)
    return [
        test_answer(test),
        NOT_PROOF if finds(test) else NOT_ABSENCE,
        f"The {'fitted' if is_the_fits else 'tested'} reproduction number is {tested}, and {_dates(test)}, which have "
        f"no interaction, give {show_number(test.null_mean)} on average.",
        *[f"In the whole model it is {t_r_text(fit)}."] * (not is_the_fits),
        BELOW_ZERO if min(fit.t_r, fit.mean_t_r, test.statistic) < 0 else f"{capital(WHY_FLAT)}.",
        SEE_ANSWER,
        *on_ties(fit.study),
        *on_subjects(fit),
    ]


@reads(fit_model, cross_check)
def cross_checked_fit(study: Study, settings: Settings, run: Run) -> CheckedFit:
    fit = fit_model(study, settings, run)
    checks = cross_check(study, settings, run)
    return CheckedFit(fit, None, checks, (*fit.warnings, *checks.warnings, *checks.errors.values()))


def fit_and_test(findings: Findings, run: Run) -> CheckedFit:
    """As on the page, the test is run even if it is not among the chosen ones."""
    fit = findings["fit"]
    results = findings.get("tests")
    test: Any = results and results.tests.get("model")
    delta, tau = fit.settings.ranges(findings.study)
    settings = findings.settled.but(delta_km=delta, tau_days=tau)
    has_failed = (
        results and "model" in results.errors and (delta, tau) == findings.settled.ranges(findings.study)
    )
    if fit.model.epidemic and not (test or has_failed):
        try:
            test = release(findings.study, TESTS["model"].compute(findings.study, settings, run))
        except ClusterError:
            raise
        except ClosePairsError:
            test = None
    return CheckedFit(fit, test, warnings=fit.warnings)


def fit_in_methods(checked: CheckedFit, study: Study, settings: Settings) -> list[str]:
    sentences = [TESTS["model"].methods(study, settings, checked.test)] if checked.test else []
    if len(ratios := checked.fit.rate_ratios()):
        sentences.append("Rate ratios came from the endemic-epidemic model, fitted by maximum likelihood.")
        if ratios["wide_low"].notna().any():
            sentences.append(
                "For the regions' covariates, Wald's standard errors were widened for overdispersion between regions, "
                "and 95% intervals and p-values used Student's t on regions less parameters. Any others are Wald's."
            )
        else:
            sentences.append("Their 95% intervals are Wald's.")
    return sentences
