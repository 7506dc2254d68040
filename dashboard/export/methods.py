"""A methods paragraph fit for a paper, with its references."""

from importlib.metadata import version

from analysis.arrays import Floats
from analysis.chains.chains import ChainsResult
from analysis.describe.data_flow import data_flow
from analysis.findings import Findings
from analysis.methods.registry import TESTS
from analysis.model.formula import parse_formula, spell_formula
from analysis.model.specification import endemic_formula
from analysis.nulls.strata import strata_of
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import is_a_month, is_months_or_years, show_distance, show_duration, show_ranges
from analysis.verdict.answer import Answer
from analysis.verdict.size import BLOCKS
from analysis.verdict.stricter import Stricter
from analysis.wording import and_list
from dashboard.features.material import Material, text_file
from dashboard.text.downloads import Report
from dashboard.text.model import term_label
from dashboard.text.readings import in_sentence

REFERENCES = {
    "Benjamini and Hochberg 1995": "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate. "
    "Journal of the Royal Statistical Society B 57:289–300.",
    "Holm 1979": "Holm S (1979). A simple sequentially rejective multiple test procedure. Scandinavian Journal of "
    "Statistics 6:65–70.",
    "Westfall and Young 1993": "Westfall PH, Young SS (1993). Resampling-Based Multiple Testing. Wiley.",
}


def methods_paragraph(findings: Findings) -> str:
    study = findings.study
    settings = findings.settings
    delta, tau = settings.ranges(study)
    tests = findings.results.tests if findings.results else {}
    group = f" with {and_list(study.where)}" if study.where else ""
    sentences = [
        f"We tested {study.n:,} {'simulated ' if study.simulated else ''}events{group} for space-time interaction.",
        *_exclusions(study),
        f"Two events were close if they lay at most δ = {show_distance(delta)} and τ = {show_duration(tau)} apart.",
        *_measures(study),
        *_null(study, settings),
        *(
            _with_labelled_terms(TESTS[name].methods(study, settings, result), study, settings)
            for name, result in tests.items()
        ),
    ]
    if findings.answer:
        sentences += _answer(study, findings.answer, settings)
    if findings.chains:
        sentences.append(_chains(findings.chains, searched=findings.searched))
    if comparison := findings.comparison:
        sentences.append(
            f"Each of {len(comparison.groups)} groups by {comparison.by} was analysed at the same δ and τ, with p "
            "adjusted over the groups (Holm 1979). Each was compared with the largest by the ratio of their sizes, "
            "with the two jackknife variances added on the log scale."
        )
    if (sweep := findings.sweep) and sweep.grids:
        swept = and_list(list(map(in_sentence, sweep.grids)))
        sentences.append(
            f"We also ran {swept} over {_grid(sweep.deltas_km, sweep.taus_days)}, "
            "with the same permutations in every cell, and adjusted by the distribution of the smallest p (Westfall "
            "and Young 1993): within each test for its cells, and over all tests for the grid as a whole."
        )
    if bands := findings.bands:
        sentences.append(
            f"The near-repeat table set observed against expected pairs in bands of {settings.metric.title()} "
            f"distance and of time, with p adjusted over all the bands in {bands.permutations:,} permutations."
        )
    if findings.fit and len(ratios := findings.fit.rate_ratios(widened=True)):
        sentences.append(
            "Rate ratios came from the endemic-epidemic model, fitted by maximum likelihood, with Wald's 95% intervals."
        )
        if ratios["wide_low"].notna().any():
            sentences.append(
                "Those of the regions' covariates were widened for overdispersion between regions."
            )
    if findings.local:
        sentences.append(
            "Each event's own close pairs were tested against their exact distribution under the same null, at a "
            "false discovery rate of 5% (Benjamini and Hochberg 1995)."
        )
    return " ".join([*sentences, f"We used Close Pairs {version('closepairs')}."])


def _with_labelled_terms(sentence: str, study: Study, settings: Settings) -> str:
    """A test's sentence quotes the endemic formula as it is typed, with names that a paper's reader does not know."""
    formula = endemic_formula(study, settings) or "1"
    quoted = f"endemic terms '{formula}'"
    if quoted not in sentence:
        return sentence
    labels = [term_label(f"endemic.{spell_formula([term])}") for term in parse_formula(formula)]
    return sentence.replace(
        quoted, f"endemic covariates ({'; '.join(labels)})" if labels else "no endemic covariates"
    )


def _chains(chains: ChainsResult, *, searched: bool) -> str:
    tested = "A chain was called unusual if it was larger than the largest one in 95% of those."
    return (
        "Chains were the connected components of the close pairs of the main result, within "
        f"{show_ranges(chains.delta_km, chains.tau_days)}, and their counts were set against their means over "
        f"{chains.permutations:,} permutations. "
        + ("Since a search had picked those ranges, no chain was tested." if searched else tested)
    )


def _exclusions(study: Study) -> list[str]:
    """The reasons alone: the report's table has the counts."""
    steps = data_flow(study, study).steps
    reasons = [step.reason[0].lower() + step.reason[1:] for step in steps if step.left_out != 0]
    return [f"Rows were excluded beforehand for these reasons: {'; '.join(reasons)}."] if reasons else []


def _measures(study: Study) -> list[str]:
    """How events, distances and lags came from the file, where a reader would not assume it."""
    unit = "month" if is_a_month(study.time_step) else "year"
    are_whole = is_months_or_years(study.time_step)
    applies = {
        "Each row counted as the number of events that it gave.": study.read
        and "count" in study.read.columns,
        f"Times were known only to the {unit}, so lags were whole {unit}s.": are_whole,
        "Distances were measured on the Earth's surface, but for the model and the K-function's area and edge "
        "correction, which used a plane.": study.on_globe,
    }
    return [sentence for sentence, holds in applies.items() if holds]


def _null(study: Study, settings: Settings) -> list[str]:
    strata = f" within each {strata_of(study, settings.within).label}," if settings.within else ""
    sentences = [
        f"Unless stated otherwise, null distributions came from permuting the event times{strata} with places and "
        f"marks held fixed (seed {settings.seed}). P-values are one-sided, and count the observed order as one draw."
    ]
    if settings.different_subjects:
        sentences.append("Pairs of events that belong to one subject were left out.")
    if settings.different_places:
        sentences.append("Pairs of events at one place were left out.")
    if settings.min_lag_days:
        sentences.append(
            f"Pairs less than {show_duration(settings.min_lag_days)} apart counted as neither close nor far, and "
            "permutations were ranked by their excess over their own expected value."
        )
    return sentences


def _answer(study: Study, answer: Answer, settings: Settings) -> list[str]:
    tests = and_list(list(map(in_sentence, answer.tests)))
    over = f", each over {_grid(*answer.ranges)}," if answer.searched else ""
    subjects = (
        ", for pairs of different subjects only"
        if study.subject is not None and not settings.different_subjects
        else ""
    )
    chosen = " at the ranges with the largest standardised count" if answer.searched else ""
    interval = (
        f"a jackknife over up to {BLOCKS} blocks of time"
        if answer.size.is_jackknife
        else "the Poisson distribution"
    )
    sentences = [
        f"For the main result, the smallest p of {tests}{over} was adjusted by its distribution over "
        f"{answer.permutations:,} shared permutations (Westfall and Young 1993){subjects}. The size is Knox's ratio of "
        f"observed to expected pairs{chosen}, with a 95% interval from {interval}."
    ]
    if made := [check for check in answer.checks.values() if check.holds is not None]:
        nulls = "; ".join(_stricter(study, check.plan) for check in made)
        sentences.append(
            f"We repeated Knox and the K-function{', and the search,' if answer.searched else ''} under stricter "
            f"nulls: {nulls}. The excess was said to hold only if p ≤ 0.05 under every null with a least lag or strata."
        )
    if (together := answer.checks.get("together")) and together.holds is not None:
        sentences.append(
            "The least lag was tried with each kind of strata, and with shifted periods, and the largest p is given."
        )
    return sentences


def _stricter(study: Study, plan: Stricter) -> str:
    parts = [f"a least lag of {show_duration(plan.min_lag_days)}"] if plan.min_lag_days else []
    if plan.within:
        parts.append(f"permuting within each {strata_of(study, plan.within).label}")
    return " with ".join(parts) or "different places only"


def _grid(deltas_km: Floats, taus_days: Floats) -> str:
    return f"δ = {and_list(list(map(show_distance, deltas_km)))} by τ = {and_list(list(map(show_duration, taus_days)))}"


def references(paragraph: str) -> list[str]:
    known = REFERENCES | dict(test.citation for test in TESTS.values())
    return sorted(reference for short, reference in known.items() if short in paragraph)


def methods_file(material: Material, report_progress: Report) -> bytes:
    findings = material.released("methods").findings
    paragraph = methods_paragraph(findings)
    listed = "\n".join(references(paragraph))
    return text_file(["Methods", paragraph, "References", listed])
