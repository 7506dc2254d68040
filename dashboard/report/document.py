"""Findings as one HTML file, with Bokeh's script inside it."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

import holoviews as hv
import jinja2
import pandas as pd
from bokeh.embed import components
from bokeh.resources import Resources
from markupsafe import Markup

from analysis.diagnostics.chain_picture import ChainPicture
from analysis.diagnostics.data_flow import data_flow
from analysis.diagnostics.evidence import finds, is_borderline
from analysis.diagnostics.positions import shows_places
from analysis.diagnostics.timeline import count_over_time
from analysis.engine.run import Run
from analysis.findings import Findings
from analysis.interaction.registry import TESTS
from analysis.privacy.gate import Export, release
from analysis.privacy.people import too_few
from analysis.study.study import Study
from analysis.units import show_ranges
from analysis.wording import and_list, show_number
from dashboard.assets import asset
from dashboard.plots import heat, maps, residuals, timeline
from dashboard.plots.chains import ChainMap, ChainTimeline
from dashboard.plots.nulls import NullPlot
from dashboard.plots.perspective import perspective_chart
from dashboard.plots.style import Chart
from dashboard.report import methods
from dashboard.text import chains as chains_text
from dashboard.text import markup, readings, tables
from dashboard.text.answer import answer_html
from dashboard.text.compare import comparison_tables, comparison_words
from dashboard.text.data import flow_data, show_rows
from dashboard.text.downloads import exported, to_csv, to_xlsx
from dashboard.text.model import RATIO_NOTE, ratios_data, ratios_text
from dashboard.text.remedies import for_page
from dashboard.text.results_html import bands_table, detail_table, results_table, study_line

WIDTH = 690
"""What fits between the margins of A4 and of Letter."""
LISTED_CHAINS = 10


class _Figures:
    """Collects the report's plots, which Bokeh embeds together."""

    def __init__(self) -> None:
        self.plots: list[Any] = []

    def row(self, charts: Sequence[Chart], height: int, across: int = 2) -> Markup:
        width = (WIDTH - 16 * (across - 1)) // across
        return markup.tag("div", *(self._figure(chart, width, height) for chart in charts), class_="figures")

    def _figure(self, chart: Chart, width: int, height: int) -> Markup:
        plot = hv.render(chart.plot)
        plot.update(sizing_mode="fixed", width=width, height=height)
        self.plots.append(plot)
        caption = markup.tag("figcaption", markup.tag("h3", chart.title), markup.note(chart.caption))
        place = Markup(f"<plot-{len(self.plots) - 1}>")
        return markup.tag("figure", caption, place, style=f"width: {width}px")

    def embed(self, page: str) -> str:
        script, places = components(self.plots)
        for at, place in enumerate(places):
            page = page.replace(f"<plot-{at}>", place)
        # Not `render_js`, which adds links to the scripts of every widget that the server has loaded.
        library = "\n".join(Resources(mode="inline", components=["bokeh"]).js_raw)
        return page.replace("<scripts>", f"<script>{library}</script>\n{script}")


def _notices(messages: Iterable[str], kind: str = "notice") -> Markup:
    """With no buttons, since a report has no settings to change."""
    return markup.notices(map(for_page, messages), kind)


def _downloads(study: Study, name: str, table: pd.DataFrame) -> Markup:
    table = exported(study, name, table)
    files = {"csv": to_csv(table), "xlsx": to_xlsx(table)}
    links = (
        markup.tag(
            "a",
            f"↓ {suffix}",
            href=f"data:application/octet-stream;base64,{b64encode(data).decode()}",
            download=f"{name}.{suffix}",
        )
        for suffix, data in files.items()
    )
    return markup.tag("p", *links, class_="downloads")


def _answer(findings: Findings) -> Markup:
    if not (answer := findings.answer):
        return _notices([findings.missing["answer"]], "error")
    return answer_html(answer) + _downloads(findings.study, "answer", answer.to_frame().reset_index())


def _data(whole: Study, findings: Findings, figures: _Figures) -> Markup:
    study = findings.study
    flow = flow_data(data_flow(whole, study))
    over_time = count_over_time(whole, study)
    local = findings.links and findings.links.local
    return markup.joined(
        [
            markup.tag("p", study.description) if study.description else "",
            markup.note(study.credit),
            markup.table(flow.assign(Rows=list(map(show_rows, flow["Rows"])))),
            _downloads(study, "data-flow", flow),
            figures.row([maps.still_map(study).show_links(findings.links)], 520, across=1),
            markup.note(f"Local Knox: {readings.local_answer(local)}") if local else "",
            figures.row(timeline.TimePlots(over_time).show(over_time), 210),
        ]
    )


def _own_notices(warnings: Iterable[str], findings: Findings) -> Markup:
    """Those that the caveats lack."""
    return _notices(warning for warning in warnings if warning not in findings.warnings)


def _chains(findings: Findings, figures: _Figures) -> Markup:
    if not (result := findings.chains):
        return _notices([findings.missing["chains"]], "error")
    study = findings.study
    parts = [
        chains_text.chains_html(result),
        _own_notices(result.warnings, findings),
        chains_text.totals_html(result),
        _downloads(study, "chain-totals", result.totals().reset_index()),
    ]
    if result.members:
        picture = ChainPicture.of(result, Run(), findings.links)
        parts += [
            markup.tag("h3", "The largest chains"),
            markup.table(chains_text.list_text(picture.table.head(LISTED_CHAINS))),
            _downloads(study, "chain-list", picture.table),
            figures.row([ChainMap(study).show(picture)], 480, across=1),
            figures.row([ChainTimeline(study).show(picture)], 220, across=1),
        ]
    return markup.joined(parts)


def _comparison(findings: Findings) -> Markup:
    if not (comparison := findings.comparison):
        return markup.note(for_page(findings.missing["comparison"]))
    return (
        comparison_words(comparison)
        + _own_notices(comparison.warnings, findings)
        + comparison_tables(comparison)
        + _downloads(findings.study, "groups", comparison.to_frame().reset_index())
    )


def _tests(findings: Findings, figures: _Figures) -> Markup:
    tests = findings.results.tests
    parts = [markup.tag("p", markup.tag("b", f"{TESTS[name].title}. "), TESTS[name].about) for name in tests]
    parts.append(figures.row([NullPlot().show(result) for result in tests.values()], 190))
    parts += map(markup.note, readings.notes(tests))
    for name, result in tests.items():
        if table := TESTS[name].table:
            parts += [
                markup.tag("h3", table.title),
                detail_table(name, result),
                _downloads(findings.study, table.file_name, table.make(result)),
            ]
    return markup.joined(parts)


def _model(findings: Findings, figures: _Figures) -> Markup:
    if not (findings.fit and findings.residuals):
        return _notices([findings.missing["fit"]], "error")
    fit = findings.fit
    summary = f"Log-likelihood {fit.loglik:,.1f}, AIC {fit.aic:,.1f}, T_R {show_number(fit.t_r)}."
    parts = [markup.tag("p", summary)]
    if len(ratios := fit.rate_ratios(widened=True)):
        parts += [
            markup.table(ratios_text(ratios)),
            markup.note(RATIO_NOTE),
            _downloads(findings.study, "rate-ratios", ratios_data(fit)),
        ]
    charts = [plot.show(findings.residuals) for plot in (residuals.SpacePlot(), residuals.TimePlot())]
    return markup.joined([*parts, figures.row(charts, 300)])


def _ranges(findings: Findings, figures: _Figures) -> Markup:
    if not (sweep := findings.sweep):
        return _notices([findings.missing["sweep"]], "error")
    current = findings.settings.ranges(findings.study)
    charts = [heat.effect_chart(sweep, name, current) for name in sweep.grids]
    if sweep.surface:
        charts += [
            *(heat.surface_chart(sweep.surface, kind) for kind in heat.SURFACES),
            perspective_chart(sweep.surface),
        ]
    sentence, detail = readings.sweep_answer(sweep)
    return markup.joined(
        [
            markup.tag("p", markup.tag("b", sentence), " ", detail),
            markup.note(readings.HEAT_KEY),
            _own_notices([*sweep.errors.values(), *sweep.warnings], findings),
            figures.row(charts, 250),
            _downloads(findings.study, "sweep", tables.sweep_data(sweep)),
        ]
    )


def _bands(findings: Findings) -> Markup:
    if not (bands := findings.bands):
        return _notices([findings.missing["bands"]], "error")
    words = markup.tag("p", readings.bands_answer(bands))
    key = markup.note(f"{readings.BANDS_KEY} Distances are {findings.settings.metric.title()}.")
    return words + key + bands_table(bands) + _downloads(findings.study, "near-repeat", bands.to_frame())


def _caveats(findings: Findings) -> list[str]:
    study = findings.study
    tests = findings.results.tests
    borderline = [readings.in_sentence(name) for name, result in tests.items() if is_borderline(result)]
    verdicts = list(map(finds, tests.values()))
    lacks_population = study.regions.population is None
    hidden = too_few(study)
    conditional = {
        "These data are simulated. They describe no real people or events.": study.simulated,
        f"With more permutations, p could fall on either side of 0.05 for {and_list(borderline)}.": borderline,
        "The checks cannot tell spread from a short-lived local cause, or slow spread from drift.": any(
            verdicts
        ),
        "A test that finds nothing does not show that there is no interaction.": not all(verdicts),
        "The population is not known, so the model takes it to be spread evenly.": lacks_population,
        f"Counts of {hidden} are withheld, and limits that the events give are coarse.": hidden,
        "This file holds the places of single events. Share it as you would the data.": shows_places(study),
    }
    return [
        *map(for_page, findings.warnings),
        *(text for text, applies in conditional.items() if applies),
        "p-values hold for ranges and subgroups chosen in advance, or found by the answer's own search.",
    ]


def write_report(whole: Study, findings: Findings, source: list[str]) -> str:
    """`whole` is the study before it was narrowed, and `source` names it as the command line does."""
    findings, _ = release(findings.study, (findings, Export("report")))
    figures = _Figures()
    results = findings.results
    errors = {name: for_page(error) for name, error in results.errors.items()}
    paragraph = methods.methods_paragraph(findings)
    template = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(
        asset("report.html")
    )
    page = template.render(
        title=readings.heading(findings.study),
        css=Markup(asset("text.css")),
        today=date.today().isoformat(),
        study=study_line(findings.study),
        ranges=show_ranges(results.delta_km, results.tau_days),
        answer=_answer(findings),
        results=markup.note(readings.BY_ITSELF)
        + results_table(results.tests | errors)
        + _downloads(whole, "results", tables.results_data(results.tests)),
        caveats=_caveats(findings),
        sections={
            "The data": _data(whole, findings, figures),
            "Which events belong together": _chains(findings, figures),
            "The groups side by side": _comparison(findings),
            "The tests": _tests(findings, figures),
            "The model": _model(findings, figures),
            "Other ranges": _ranges(findings, figures),
            "Near repeats": _bands(findings),
        },
        methods=paragraph,
        references=methods.references(paragraph),
        provenance=methods.provenance(findings, source),
    )
    return figures.embed(page)
