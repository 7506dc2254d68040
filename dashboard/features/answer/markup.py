"""The answer as the page, the report and the command line show it."""

import math
from collections.abc import Iterable
from importlib.metadata import version
from typing import NamedTuple

import pandas as pd
from markupsafe import Markup

from analysis.errors import Caution
from analysis.nulls.result import LEVEL
from analysis.study.study import Study
from analysis.units import show_distance, show_duration, show_ranges
from analysis.verdict.answer import Answer
from analysis.verdict.size import Size
from analysis.verdict.summary import show_ratio_with
from analysis.wording import and_list, capital, p_clause, show_number, show_p
from dashboard.text import markup
from dashboard.text.forest import RatioAxis, forest_table
from dashboard.text.markup import tag
from dashboard.text.readings import heading, in_sentence
from dashboard.text.remedies import for_page

QUESTION = "Do events close in time also lie close in space?"
_TOGETHER = "Two checks at once"
_WITHHELD = "size withheld, since it would tell a count of a few pairs"


class Row(NamedTuple):
    """One line of the forest plot."""

    name: str
    label: str
    size: Size | None
    p_value: float
    outcome: str
    """"holds" or "fails" for a check with a vote, and otherwise what stands in their place."""


def rows_of(answer: Answer) -> list[Row]:
    size, note = (None, _WITHHELD) if answer.size.is_hidden else (answer.size, "")
    rows = [Row("all", "All close pairs", size, answer.p_value, note)]
    for name, check in answer.checks.items():
        outcome = "no vote" if not check.votes else "holds" if check.holds else "fails"
        if check.holds is None:
            outcome = f"not made: {check.reason}"
        elif check.size is None:
            outcome += f"; {_WITHHELD}"
        rows.append(
            Row(
                name,
                _TOGETHER if name == "together" else capital(check.label),
                check.size,
                check.p_value,
                outcome,
            )
        )
    return rows


def how_found(answer: Answer) -> str:
    tests = and_list([in_sentence(name) for name in answer.tests])
    text = f"p allows for {tests}"
    if answer.searched:
        deltas, taus = answer.ranges
        text += f", and for a search of {len(deltas)} × {len(taus)} ranges up to {show_ranges(deltas[-1], taus[-1])}"
    text += f" ({answer.permutations:,} permutations)."
    if answer.checks:
        text += " Each check repeats Knox and K" + (" and the search." if answer.searched else ".")
    if any(
        check.votes and check.holds and check.size.interval[0] <= 1
        for check in answer.checks.values()
        if check.size
    ):
        text += " One can hold while its interval includes 1, as when a few bursts make the excess."
    low, high = answer.p_interval
    if answer.checks and low < LEVEL < high:
        text += " With more permutations, p could fall on either side of 0.05."
    return text


def checks_text(answer: Answer) -> pd.DataFrame:
    def cells(row: Row) -> dict[str, str]:
        size = row.size
        figures = dict.fromkeys(("Within", "Pairs", "By chance", "Ratio (95%)"), "–")
        if size:
            texts = (_ranges(size), f"{size.observed:,}", show_number(size.expected), _ratio(size))
            figures = dict(zip(figures, texts, strict=True))
        return {"Check": row.label, **figures, "p": show_p(row.p_value), "": row.outcome}

    table = pd.DataFrame(map(cells, rows_of(answer)))
    return table if answer.searched else table.drop(columns="Within")


def answer_html(answer: Answer) -> Markup:
    """The finding, its sentences, and the checks."""
    words = [
        tag("p", answer.title, class_=f"answer finding {answer.finding}", role="status"),
        tag("p", markup.unbroken(answer.summary), class_="summary"),
    ]
    return markup.joined(
        [*words, _forest(answer) if answer.finding != "too_few" else "", markup.note(how_found(answer))]
    )


def summary_to_copy(study: Study, answer: Answer, applied: str, warnings: Iterable[str]) -> str:
    """Plain text that stands alone in an email. `applied` is what was done to the data, in words."""
    cautions = [f"Note: {for_page(warning)}" for warning in warnings if isinstance(warning, Caution)]
    checks = [
        f"- {row.label}: {f'{_ratio(row.size)} times chance, ' if row.size else ''}{p_clause(row.p_value)} "
        f"({row.outcome})"
        for row in rows_of(answer)[1:]
        if not math.isnan(row.p_value)
    ]
    paragraphs = [
        f"{heading(study)}. {QUESTION}",
        f"{answer.title}. {answer.summary}",
        "\n".join(["Checks, each with its 95% interval:", *checks]) if checks else "",
        *cautions,
        " ".join(filter(None, [applied, study.read_line])),
        f"Close Pairs {version('closepairs')} shuffled the dates among the places. {how_found(answer)}",
    ]
    return "\n\n".join(filter(None, paragraphs))


def _ranges(size: Size) -> str:
    distance = show_distance(size.delta_km) if size.delta_km else "same place"
    return f"{distance}, {show_duration(size.tau_days) if size.tau_days else 'same time'}"


def _ratio(size: Size) -> str:
    return show_ratio_with(size.ratio, size.interval) if size.expected else "no pairs"


def pairs_against_chance(size: Size) -> str:
    return f"{size.observed:,} pairs, where {show_number(size.expected)} are expected"


def _forest(answer: Answer) -> Markup:
    rows = rows_of(answer)
    axis = RatioAxis.around(row.size.interval for row in rows if row.size)
    head = [
        tag("th", "Can it be trusted?" if answer.checks else "The size", scope="col"),
        axis.head(least_gap=24),
        tag("th", "Ratio (95%)", scope="col"),
        tag("th", "p", scope="col"),
        tag("th", "Check", scope="col", class_="text") if answer.checks else tag("td"),
    ]
    return forest_table(head, (_forest_row(row, axis, with_ranges=answer.searched) for row in rows), "checks")


def _forest_row(row: Row, axis: RatioAxis, *, with_ranges: bool) -> Markup:
    size = row.size
    if size is None:
        cells = [
            tag("th", row.label, scope="row"),
            tag("td", capital(row.outcome), colspan=4, class_="text muted"),
        ]
        return tag("tr", *cells, **{"data-check": row.name})
    ranges = tag("span", f" {_ranges(size)}", class_="muted") if with_ranges else ""
    sign = {"holds": "✓ ", "fails": "✗ "}.get(row.outcome, "")
    return tag(
        "tr",
        tag("th", row.label, ranges, scope="row"),
        axis.cell(size.ratio, size.interval, pairs_against_chance(size)),
        tag("td", _ratio(size), class_="number"),
        tag("td", show_p(row.p_value), class_="number"),
        tag("td", sign + row.outcome, class_="text outcome"),
        class_=row.outcome.replace(" ", "-"),
        **{"data-check": row.name},
    )
