"""The full report: the briefing, and then what it has no room for."""

from collections.abc import Callable, Iterable

from markupsafe import Markup

from analysis.errors import Caution, ClosePairsError
from analysis.findings import Findings
from analysis.methods.registry import TESTS
from analysis.privacy.gate import allows
from analysis.units import show_ranges
from dashboard.export.briefing import BRIEF_TOTALS, briefing
from dashboard.export.caveats import further_caveats
from dashboard.export.choices import WIDTHS_MM
from dashboard.export.document import document, figure_html, rendered
from dashboard.export.figure_files import export_of
from dashboard.export.methods import methods_paragraph, references
from dashboard.export.provenance import provenance, report_command
from dashboard.features.groups.markup import comparison_tables, comparison_words
from dashboard.features.material import Material
from dashboard.text import chains as chains_text
from dashboard.text import markup, readings
from dashboard.text.downloads import Report
from dashboard.text.markup import joined, note, tag
from dashboard.text.model import RATIO_NOTE, fit_answer, fit_figures, ratios_text
from dashboard.text.power import power_answer
from dashboard.text.remedies import for_page
from dashboard.text.results_html import bands_table, detail_table, results_table


def report_file(material: Material, report_progress: Report) -> bytes:
    material = material.released("report")
    findings = material.findings
    first_page = briefing(material)
    writers = _SECTIONS | ({"How large an effect could be found?": _power} if material.power else {})
    sections = {}
    for done, (title, write) in enumerate(writers.items(), 1):
        sections[title] = _or_why_not(write, material)
        report_progress(done / len(writers))
    paragraph = methods_paragraph(findings)
    rest = rendered(
        "report.html",
        caveats=[*first_page.caveats_left, *further_caveats(findings)],
        applied=first_page.applied_left,
        sections=sections,
        methods=paragraph,
        references=references(paragraph),
        provenance={"Study": readings.heading(findings.study)}
        | provenance(material, report_command(material)),
    )
    return document(material, first_page.html + rest)


def _or_why_not(write: Callable[[Material], Markup], material: Material) -> Markup:
    try:
        return write(material)
    except ClosePairsError as error:
        return note(for_page(error.notice))


def _figure(name: str, material: Material) -> Markup:
    return _or_why_not(lambda own: figure_html(name, own, WIDTHS_MM[2]), material)


def _own_notices(warnings: Iterable[str], findings: Findings) -> Markup:
    """Those that the caveats lack. They have no buttons, since a report has no settings to change."""
    known = set(map(_topic, (*findings.warnings, *(findings.chains.warnings if findings.chains else ()))))
    return markup.notices(for_page(warning) for warning in warnings if _topic(warning) not in known)


def _topic(warning: str) -> str:
    """Two cautions of one topic differ only in their ranges."""
    return warning.topic if isinstance(warning, Caution) and warning.topic else warning


def _data(material: Material) -> Markup:
    study = material.findings.study
    about = [tag("p", text) for text in (study.description, study.read_line) if text]
    return joined([*about, note(study.credit), _figure("timeline", material)])


def _chains(material: Material) -> Markup:
    findings = material.findings
    chains = findings.required(findings.chains, "chains")
    totals = chains_text.totals_text(chains)
    if chains.members is None:
        totals = totals[~totals["Count"].isin(BRIEF_TOTALS)]
    parts = [
        markup.headed(findings.chain_words.followers),
        markup.table(totals),
        note(chains_text.ROLES_NOTE),
    ]
    if allows(findings.study, export_of("chains")):
        parts.append(_figure("chains", material))
    if findings.local:
        ranges = show_ranges(*findings.settings.ranges(findings.study))
        parts.append(
            tag("p", tag("b", f"Single events, within {ranges}. "), readings.local_answer(findings.local))
        )
    return joined(parts)


def _ranges(material: Material) -> Markup:
    findings = material.findings
    sweep = findings.required(findings.sweep, "sweep")
    notices = _own_notices([*sweep.errors.values(), *sweep.warnings], findings)
    figures = [_figure(name, material) for name in ("ranges", "k-surface")]
    return joined([markup.headed(readings.reach_answer(sweep)), notices, *figures])


def _bands(material: Material) -> Markup:
    findings = material.findings
    bands = findings.required(findings.bands, "bands")
    key = note(f"{readings.BANDS_KEY} Distances are {findings.settings.metric.title()}.")
    return tag("p", readings.bands_answer(bands)) + bands_table(bands) + key


def _groups(material: Material) -> Markup:
    findings = material.findings
    comparison = findings.required(findings.comparison, "comparison")
    # A fold would stay shut on paper.
    tables = comparison_tables(comparison).replace(Markup("<details"), Markup("<details open"))
    return comparison_words(comparison) + _own_notices(comparison.warnings, findings) + tables


def _tests(material: Material) -> Markup:
    findings = material.findings
    results = findings.required(findings.results, "results")
    tests = results.tests
    parts = [
        note(f"Within {show_ranges(results.delta_km, results.tau_days)}. {readings.BY_ITSELF}"),
        results_table(tests | {name: for_page(why) for name, why in results.errors.items()}),
        *(tag("p", tag("b", f"{TESTS[name].title}. "), TESTS[name].about) for name in tests),
        *map(note, readings.notes(tests)),
        _figure("nulls", material) if tests else "",
    ]
    for name, result in tests.items():
        if table := TESTS[name].table:
            parts.append(tag("div", tag("h3", table.title), detail_table(name, result), class_="together"))
    return joined(parts)


def _model(material: Material) -> Markup:
    findings = material.findings
    fit = findings.required(findings.fit, "fit")
    parts = [markup.answer(*fit_answer(fit))]
    if len(ratios := fit.rate_ratios(widened=True)):
        parts += [markup.table(ratios_text(ratios)), note(RATIO_NOTE)]
    return joined([*parts, note(fit_figures(fit)), _figure("residuals", material)])


def _power(material: Material) -> Markup:
    return markup.answer(*power_answer(material.required_power())) + _figure("power", material)


_SECTIONS = {
    "What are the data?": _data,
    "Which events belong together?": _chains,
    "How far does it reach?": _ranges,
    "Are there near repeats?": _bands,
    "Is it the same in every group?": _groups,
    "What does each test say by itself?": _tests,
    "What does the model say?": _model,
}
