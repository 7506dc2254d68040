"""The answer as the page, the report and the command line show it."""

import math
from typing import NamedTuple

import pandas as pd
from markupsafe import Markup

from analysis.interaction.result import LEVEL
from analysis.units import show_distance, show_duration, show_ranges
from analysis.verdict.answer import Answer
from analysis.verdict.size import Size
from analysis.verdict.summary import show_interval, show_ratio
from analysis.wording import and_list, capital, show_number, show_p
from dashboard.text import markup
from dashboard.text.markup import tag
from dashboard.text.readings import in_sentence

_TICKS = (0.1, 0.25, 0.5, 1, 1.5, 2, 3, 5, 10, 20, 50, 100, 1000)
_TOGETHER = "Two checks at once"
_LEAST_TICK_GAP = 13
"""In percent of the axis."""
_LOWEST_SHOWN = 0.25
"""An interval that reaches lower runs off the axis."""


class Row(NamedTuple):
    """One line of the forest plot."""

    name: str
    label: str
    size: Size | None
    p_value: float
    outcome: str
    """"holds" or "fails" for a check with a vote, and otherwise what stands in their place."""


def rows_of(answer: Answer) -> list[Row]:
    rows = [Row("all", "All close pairs", answer.size, answer.p_value, "")]
    for name, check in answer.checks.items():
        outcome = "no vote" if not check.votes else "holds" if check.holds else "fails"
        if check.holds is None:
            outcome = f"not made: {check.reason}"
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
    return markup.joined([*words, _forest(answer) if answer.checks else "", markup.note(how_found(answer))])


def _ranges(size: Size) -> str:
    distance = show_distance(size.delta_km) if size.delta_km else "same place"
    return f"{distance}, {show_duration(size.tau_days) if size.tau_days else 'same time'}"


def _ratio(size: Size) -> str:
    return f"{show_ratio(size.ratio)} ({show_interval(size)})" if size.expected else "no pairs"


class _Axis(NamedTuple):
    """A logarithmic axis of ratios."""

    low: float
    high: float

    @classmethod
    def around(cls, sizes: list[Size]) -> "_Axis":
        ends = [max(end, _LOWEST_SHOWN) for size in sizes for end in size.interval if math.isfinite(end)]
        low, high = min([*ends, 0.9]), max([*ends, 1.6])
        margin = (high / low) ** 0.05
        return cls(low / margin, high * margin)

    def percent(self, ratio: float) -> float:
        return 100 * math.log(max(ratio, self.low) / self.low) / math.log(self.high / self.low)

    def at(self, ratio: float) -> str:
        return f"{self.percent(ratio):.1f}%"

    def ticks(self) -> list[float]:
        ticks = [1.0]
        for tick in sorted(_TICKS, key=lambda tick: (tick % 1 > 0, abs(math.log(tick)))):
            has_room = all(
                abs(self.percent(tick) - self.percent(other)) >= _LEAST_TICK_GAP for other in ticks
            )
            if has_room and 4 < self.percent(tick) < 96:
                ticks.append(tick)
        return ticks


def _forest(answer: Answer) -> Markup:
    """A table with a small drawing in each row, so that it needs no script, and can be read aloud."""
    rows = rows_of(answer)
    axis = _Axis.around([row.size for row in rows if row.size])
    ticks = (tag("text", f"{tick:g}×", x=axis.at(tick), y=13) for tick in axis.ticks())
    head = tag(
        "tr",
        tag("th", "Can it be trusted?", scope="col"),
        tag("th", tag("svg", *ticks, **{"aria-hidden": "true"}), class_="drawing"),
        tag("th", "Times chance (95%)", scope="col"),
        tag("th", "p", scope="col"),
        tag("th", "Check", scope="col", class_="text"),
    )
    body = (_forest_row(row, axis, with_ranges=answer.searched) for row in rows)
    return tag("div", tag("table", tag("thead", head), tag("tbody", *body), class_="forest"), class_="scroll")


def _forest_row(row: Row, axis: _Axis, *, with_ranges: bool) -> Markup:
    size = row.size
    if size is None:
        cells = [
            tag("th", row.label, scope="row"),
            tag("td", capital(row.outcome), colspan=4, class_="text muted"),
        ]
        return tag("tr", *cells, **{"data-check": row.name})
    marks = [tag("line", x1=axis.at(1), x2=axis.at(1), y1=0, y2="100%", class_="chance")]
    if size.expected:
        low, high = size.interval
        marks.append(tag("line", x1=axis.at(low), x2=axis.at(high), y1="50%", y2="50%"))
        marks.append(tag("circle", cx=axis.at(size.ratio), cy="50%", r=4))
    ranges = tag("span", f" {_ranges(size)}", class_="muted") if with_ranges else ""
    sign = {"holds": "✓ ", "fails": "✗ "}.get(row.outcome, "")
    pairs = f"{size.observed:,} pairs, where {show_number(size.expected)} are expected"
    return tag(
        "tr",
        tag("th", row.label, ranges, scope="row"),
        tag("td", tag("svg", *marks, **{"aria-hidden": "true"}), class_="drawing", title=pairs),
        tag("td", _ratio(size), class_="number"),
        tag("td", show_p(row.p_value), class_="number"),
        tag("td", sign + row.outcome, class_="text outcome"),
        class_=row.outcome.replace(" ", "-"),
        **{"data-check": row.name},
    )
