"""Tables of text as HTML. A column of ratios is drawn as a forest plot that needs no script, and can be read aloud."""

import math
from collections.abc import Iterable

import pandas as pd
from markupsafe import Markup

from analysis.summary import Cell, Ratio, Row, Table, text_of
from analysis.wording import show_number
from dashboard.charts.scales import Scale, percent_axis, ratio_axis
from dashboard.text.markup import joined, note, tag

_PHONE_LETTERS = 46
"""So many fit across a phone, with the gaps between columns counted as two."""
_FIT_A_PHONE = ("checks", "bands")
"""Kinds of table that text.css makes narrow enough."""
_TICKS_APART = 0.28
"""As a share of the axis."""
_EVEN_TICKS_APART = 0.2


def table_html(table: Table | pd.DataFrame) -> Markup:
    """Its first column heads the rows."""
    table = table if isinstance(table, Table) else Table.of(table)
    columns = range(len(table.columns))
    kinds = ["number" if at and table.holds_figures(at) else "text" for at in columns]
    ratios = [cell for row in table.rows for cell in row.cells if isinstance(cell, Ratio)]
    axis_for = percent_axis if any(ratio.in_percent for ratio in ratios) else ratio_axis
    axis = axis_for(ratio.interval for ratio in ratios if ratio.interval)
    head = []
    for at in columns:
        if at == table.ratio_column:
            head.append(_ticks(axis))
        head.append(tag("th", table.columns[at], class_=kinds[at], scope="col"))
    letters = sum(_least_width(table, at, kinds[at]) + 2 for at in columns)
    flows = letters > _PHONE_LETTERS and table.kind not in _FIT_A_PHONE
    whole = tag(
        "table",
        tag("thead", tag("tr", *head)),
        tag("tbody", *(_row(row, table, kinds, axis) for row in table.rows)),
        class_=" ".join(filter(None, [table.kind, "forest" * bool(ratios), "flows" * flows])),
    )
    return (note(table.caption) if table.caption else Markup()) + tag("div", whole, class_="scroll")


def long_table(frame: pd.DataFrame, label: str) -> Markup:
    """In a box that scrolls."""
    return tag("div", table_html(frame), class_="long", tabindex=0, role="region", **{"aria-label": label})


def _least_width(table: Table, at: int, kind: str) -> int:
    """In letters. A number is never broken, and text only between words."""
    texts = list(map(text_of, table.column(at)))
    unbroken = texts if kind == "number" else " ".join(texts).split()
    return max(map(len, [*table.columns[at].split(), *unbroken]), default=0)


def _row(row: Row, table: Table, kinds: list[str], axis: Scale) -> Markup:
    """A cell names its column, for a narrow screen that has no room for the headings."""
    first, *rest = (cell if isinstance(cell, Cell | Ratio) else Cell(cell) for cell in row.cells)
    assert isinstance(first, Cell)
    title = _content(first)
    if first.about:
        about = tag("p", tag("b", "What is this? "), first.about)
        title = tag("details", tag("summary", title, title="What is this?"), about)
    cells = [tag("th", title, scope="row", **{"data-name": "" if table.kind else table.columns[0]})]
    if len(row.cells) < len(table.columns):
        span = len(table.columns) - (
            table.ratio_column is None
        )  # a ratio's drawing takes a column of its own
        cells.append(tag("td", rest[-1].text, colspan=span, class_="text"))
        rest = []
    for cell, name, kind in zip(rest, table.columns[1:], kinds[1:], strict=False):
        if isinstance(cell, Ratio):
            cells.append(_drawing(cell, axis))
            cell = Cell(cell.text)
        look = f"{kind} found" if cell.stands_out else kind
        cells.append(tag("td", _content(cell), class_=look, title=cell.about, **{"data-name": name}))
    return tag("tr", *cells, class_=row.kind, **{"data-row": row.key})


def _content(cell: Cell) -> Markup:
    aside = [" ", tag("span", cell.in_brackets, class_="muted")] if cell.aside else []
    return joined([cell.text, *aside])


def _ticks(axis: Scale) -> Markup:
    ticks = axis.log_ticks(_TICKS_APART) if axis.is_log else axis.even_ticks(_EVEN_TICKS_APART)
    # The label of a tick at either end would be cut off.
    ticks = [tick for tick in ticks if 0.04 < axis.share(tick) < 0.96]
    labels = {tick: f"{tick:g}×" if axis.is_log else f"{show_number(tick)}%" for tick in ticks}
    return _drawn(tag("text", label, x=f"{axis.share(tick):.1%}", y=13) for tick, label in labels.items())


def _drawing(ratio: Ratio, axis: Scale) -> Markup:
    def at(value: float) -> str:
        return f"{axis.share(value):.1%}"

    marks = [tag("line", x1=at(axis.chance), x2=at(axis.chance), y1=0, y2="100%", class_="chance")]
    if ratio.interval and not math.isnan(ratio.interval[0]):
        low, high = ratio.interval
        marks.append(tag("line", x1=at(low), x2=at(high), y1="50%", y2="50%"))
    if ratio.interval and math.isfinite(ratio.value):
        marks.append(tag("circle", cx=at(ratio.value), cy="50%", r=4))
    return _drawn(marks, ratio.pairs and f"Close pairs: {ratio.pairs}")


def _drawn(marks: Iterable[Markup], title: str = "") -> Markup:
    return tag("td", tag("svg", *marks, **{"aria-hidden": "true"}), class_="drawing", title=title)
