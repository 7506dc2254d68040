"""A methods paragraph fit for a paper, with its references."""

from importlib.metadata import version
from pkgutil import resolve_name

from analysis.describe.data_flow import data_flow
from analysis.findings import Findings
from analysis.methods.registry import TESTS
from analysis.nulls.strata import strata_of
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import is_a_month, is_months_or_years, show_distance, show_duration
from analysis.verdict.question import CHOSEN_BY_SEARCH
from analysis.wording import and_list
from dashboard.export.steps import REPORTED
from dashboard.text.downloads import Report, text_file


def methods_paragraph(findings: Findings) -> str:
    study = findings.study
    settings = findings.settled
    delta, tau = settings.ranges(study)
    group = f" with {and_list(study.where)}" if study.where else ""
    sentences = [
        f"We tested {study.n:,} {'simulated ' if study.simulated else ''}events{group} for space-time interaction.",
        *_exclusions(study),
        f"Two events were close if they lay at most δ = {show_distance(delta)} and τ = {show_duration(tau)} apart.",
        *[CHOSEN_BY_SEARCH] * findings.follows_data,
        *_measures(study),
        *_null(study, settings),
    ]
    for step, analysis in sorted(REPORTED.items(), key=lambda item: not item[1].opens_methods):
        if analysis.methods and step in findings.found:
            sentences += resolve_name(analysis.methods)(findings[step], study, settings)
    # The model's test is told of with the tests and with the fit.
    return " ".join([*dict.fromkeys(sentences), f"We used Close Pairs {version('closepairs')}."])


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
    if study.subject is not None:
        treated = "left out" if settings.only_different_subjects(study) else "counted like any others"
        sentences.append(f"Pairs of events that belong to one subject were {treated}.")
    if settings.different_places:
        sentences.append("Pairs of events at one place were left out.")
    if settings.min_lag_days:
        sentences.append(
            f"Pairs less than {show_duration(settings.min_lag_days)} apart counted as neither close nor far, and "
            "permutations were ranked by their excess over their own expected value."
        )
    return sentences


def references(paragraph: str) -> list[str]:
    known = dict(test.citation for test in TESTS.values())
    for analysis in REPORTED.values():
        known |= analysis.references
    return sorted(reference for short, reference in known.items() if short in paragraph)


def methods_file(findings: Findings, report_progress: Report) -> bytes:
    paragraph = methods_paragraph(findings)
    listed = "\n".join(references(paragraph))
    return text_file(["Methods", paragraph, "References", listed])
