"""The full report: the briefing, and then what it has no room for."""

from collections.abc import Iterable

from markupsafe import Markup

from analysis.errors import Caution, ClosePairsError
from analysis.findings import Findings
from analysis.privacy.gate import allows
from analysis.study.study import heading
from analysis.verdict.question import CHOSEN_BY_SEARCH
from dashboard.export.briefing import briefing
from dashboard.export.caveats import further_caveats
from dashboard.export.choices import WIDTHS_MM
from dashboard.export.document import document, figure_html, rendered
from dashboard.export.figure_files import export_of
from dashboard.export.methods import methods_paragraph, references
from dashboard.export.provenance import provenance, report_command
from dashboard.export.steps import REPORTED
from dashboard.text import markup
from dashboard.text.downloads import Report
from dashboard.text.markup import joined, note, tag
from dashboard.text.remedies import for_page
from dashboard.text.summaries import parts_html, sentences_html


def report_file(findings: Findings, report_progress: Report) -> bytes:
    first_page = briefing(findings)
    asked = [
        step
        for step, analysis in REPORTED.items()
        if analysis.in_report and not (analysis.on_request and step in findings.missing)
    ]
    sections = {"What are the data?": _data(findings)}
    if first_page.is_crowded and allows(findings.study, export_of("lags")):
        sections["How soon do near events follow each other?"] = _figure("lags", findings)
    for done, step in enumerate(asked, 1):
        sections[REPORTED[step].question] = _section(step, findings)
        report_progress(done / len(asked))
    paragraph = methods_paragraph(findings)
    rest = rendered(
        "report.html",
        caveats=[*first_page.caveats_left, *further_caveats(findings)],
        applied=first_page.applied_left,
        sections=sections,
        methods=paragraph,
        references=references(paragraph),
        provenance={"Study": heading(findings.study)} | provenance(findings, report_command(findings)),
    )
    return document(findings, first_page.html + rest)


def _section(step: str, findings: Findings) -> Markup:
    if step in findings.missing:
        return note(for_page(findings.missing[step]))
    analysis = REPORTED[step]
    summary = findings[step].summarise()
    figures = [
        _figure(name, findings)
        for name, figure in analysis.figures.items()
        if figure.in_report and allows(findings.study, export_of(name))
    ]
    return joined(
        [
            sentences_html(summary) if analysis.has_headline else note(f"{summary.title}."),
            markup.notices([CHOSEN_BY_SEARCH] * (findings.follows_data and analysis.tests_at_ranges)),
            _own_notices(findings[step].warnings, findings),
            parts_html(summary.parts, on_paper=True),
            *figures,
        ]
    )


def _figure(name: str, findings: Findings) -> Markup:
    try:
        return figure_html(name, findings, WIDTHS_MM[2])
    except ClosePairsError as error:
        return note(for_page(error.notice))


def _own_notices(warnings: Iterable[str], findings: Findings) -> Markup:
    """Those that the caveats lack. They have no buttons, since a report has no settings to change."""
    chains = findings.get("chains")
    known = set(map(_topic, (*findings.warnings, *(chains.warnings if chains else ()))))
    return markup.notices(for_page(warning) for warning in warnings if _topic(warning) not in known)


def _topic(warning: str) -> str:
    """Two cautions of one topic differ only in their ranges."""
    return warning.topic if isinstance(warning, Caution) and warning.topic else warning


def _data(findings: Findings) -> Markup:
    study = findings.study
    about = [tag("p", text) for text in (study.description, study.read_line) if text]
    return joined([*about, note(study.credit), _figure("timeline", findings)])
