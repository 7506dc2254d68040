"""The results table and the near-repeat table, as the page and the report show them."""

from collections.abc import Mapping

import numpy as np
from markupsafe import Markup

from analysis.methods.evidence import finds, is_borderline
from analysis.methods.registry import TESTS
from analysis.nulls.result import TestResult
from analysis.ranges.bands import BandsResult
from analysis.ranges.sweep_result import Cell
from analysis.study.study import Study
from analysis.wording import count, p_clause, show_number, show_p
from dashboard.text import markup, readings
from dashboard.text.markup import joined, note, tag
from dashboard.text.tables import numbers_as_text, p_interval

_COLUMNS = {
    "Test": "31%",
    "Observed": "11%",
    "Expected by chance": "12%",
    "p (Monte Carlo 95%)": "21%",
    "Reading": "",
}


def badges(study: Study) -> Markup:
    applies = {"Simulated data": study.simulated, "Aggregate only": study.aggregate_only}
    return joined(markup.badge(text) for text in applies if applies[text])


def study_line(study: Study | None) -> Markup:
    """Empty where the subgroup could not be made."""
    if study is None:
        return Markup()
    title = tag("b", readings.heading(study))
    return tag(
        "p", title, badges(study), " ", tag("span", study.read_line, class_="read"), class_="muted study"
    )


def results_table(rows: Mapping[str, TestResult | str]) -> Markup:
    """A row for each test: its result, or what stands in its place."""
    head = (
        tag(
            "th",
            title,
            scope="col",
            class_="text" if not width else "",
            style=f"width: {width}" if width else "",
        )
        for title, width in _COLUMNS.items()
    )
    body = (tag("tr", _name(name), _cells(name, row), **{"data-test": name}) for name, row in rows.items())
    return tag(
        "div",
        tag("table", tag("thead", tag("tr", *head)), tag("tbody", *body), class_="results flows"),
        class_="scroll",
    )


def _name(name: str) -> Markup:
    test = TESTS[name]
    summary = tag(
        "summary", test.title, " ", tag("span", test.statistic, class_="muted"), title="What is this?"
    )
    about = tag("p", tag("b", "What is this? "), f"{test.about} It is sensitive to {test.sensitive_to}.")
    return tag("th", tag("details", summary, about), scope="row")


def _cells(name: str, row: TestResult | str) -> Markup:
    if isinstance(row, str):
        return tag("td", row, colspan=4, class_="text")
    interval = tag("span", f"({p_interval(row)})", class_="muted")
    reading = tag("span", readings.reading(name, row), class_="found" if finds(row) else "")
    return joined(
        [
            tag("td", show_number(row.statistic), class_="number observed", **markup.named("Observed")),
            tag("td", show_number(row.expected), class_="number expected", **markup.named("By chance")),
            tag("td", tag("b", show_p(row.p_value)), " ", interval, class_="number p", **markup.named("p")),
            tag("td", reading, markup.badge("borderline") if is_borderline(row) else "", class_="text"),
        ]
    )


def detail_table(name: str, result: TestResult) -> Markup:
    """A test's own table, under its note."""
    test = TESTS[name]
    assert test.table is not None
    table = markup.table(numbers_as_text(test.table.make(result)))
    return note(test.note(result) if test.note else "") + table


def bands_table(result: BandsResult) -> Markup:
    ratios = result.ratios
    stars = result.starred

    def cell(at: Cell) -> Markup:
        if np.isnan(ratios[at]):
            return tag("td", result.gap_label(at), class_="muted")
        pairs = tag("div", count(int(result.counts[at]), "pair"), class_="muted")
        facts = f"{show_number(result.expected[at])} expected, adjusted {p_clause(result.p_adjusted[at])}"
        ratio = f"{'★ ' if stars[at] else ''}{ratios[at]:.2f}"
        return tag("td", ratio, pairs, class_="number excess" if stars[at] else "number", title=facts)

    head = tag(
        "tr", *(tag("th", label, scope="col") for label in ("Distance, and time apart", *result.lag_labels))
    )
    rows = (
        tag(
            "tr",
            tag("th", label, scope="row"),
            *(cell((row, column)) for column in range(len(result.lag_labels))),
        )
        for row, label in enumerate(result.distance_labels)
    )
    return tag("div", tag("table", tag("thead", head), tag("tbody", *rows), class_="bands"), class_="scroll")
