"""Rate ratios with their intervals."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import holoviews as hv
import numpy as np
import pandas as pd
from bokeh.models import HoverTool

from analysis.wording import shorten
from dashboard.charts.style import CATEGORIES, GREY, INK, Chart, layer, styled
from dashboard.charts.ticks import linear_ticks, log_ticks
from dashboard.text.model import ratio_text, term_label

TITLE = "Rate ratios with 95% intervals"
MAX_TERMS = 12


def _short_term(name: str) -> str:
    return term_label(name)[:32]


def forest_chart(
    ratios: Mapping[str, pd.DataFrame],
    label_of: Callable[[str], str] = _short_term,
    measure: str = "Rate ratio (1 is no effect)",
    most: int = MAX_TERMS,
) -> Chart:
    """One row per term, with one mark in it for each group's table of `Fit.rate_ratios`."""
    terms = list(dict.fromkeys(name for table in ratios.values() for name in table.index))
    shown = terms[:most]
    colours = dict(zip(ratios, (INK, *CATEGORIES), strict=False))
    offsets = {group: (at - (len(ratios) - 1) / 2) * 0.6 / len(ratios) for at, group in enumerate(ratios)}
    marks = pd.DataFrame(
        {
            "ratio": term.ratio,
            "y": -shown.index(term.Index) - offsets[group],
            "low": term.low,
            "high": term.high,
            "wide_low": np.fmin(term.wide_low, term.low),
            "wide_high": np.fmax(term.wide_high, term.high),
            "colour": colours[group],
            "group": group,
            "text": ratio_text(term.ratio, term.low, term.high),
        }
        for group, table in ratios.items()
        for term in table.itertuples()
        if term.Index in shown
    )
    on_axis = ["ratio", "low", "high", "wide_low", "wide_high"]
    marks[on_axis] = marks[on_axis].clip(1e-3, 1e3)
    low = min(marks.wide_low.min(), 1)
    high = max(marks.wide_high.max(), 1)
    margin = (high / low) ** 0.06
    heights = (0.5 - len(shown), 0.5)

    no_effect = hv.Curve(([1, 1], list(heights)), "ratio", "y")
    bars, wide_bars = (
        hv.Segments((left, marks.y, right, marks.y, marks.colour), ["ratio", "y", "x1", "y1"], "colour")
        for left, right in ((marks.low, marks.high), (marks.wide_low, marks.wide_high))
    )
    dots = hv.Scatter(marks, "ratio", ["y", "colour", "group", "text"])
    hover = HoverTool(tooltips=[("Events", "@group"), ("Ratio", "@text")])
    plot = styled(
        layer(no_effect, color=GREY, line_dash="dashed", line_width=1)
        * layer(wide_bars, color="colour", line_width=1)
        * layer(bars, color="colour", line_width=3)
        * layer(dots, color="colour", size=7, tools=[hover]),
        logx=True,
        xlim=(low / margin, high * margin),
        ylim=heights,
        xticks=log_ticks(low, high) if high / low > 8 else linear_ticks(low, high),
        yticks=[(-at, label_of(name)) for at, name in enumerate(shown)],
        xlabel=measure,
        ylabel="",
        show_legend=False,
    )
    notes = ["Thin lines are the widened intervals."] if (marks.wide_low < marks.low).any() else []
    if len(terms) > len(shown):
        notes.append(f"The table has {len(terms) - len(shown)} more terms.")
    return Chart(TITLE, plot, " ".join(notes), colours)


def sizes_chart(sizes: pd.DataFrame, title: str, note: str) -> Chart:
    ratios = sizes.assign(wide_low=np.nan, wide_high=np.nan)
    measure = "Observed over expected pairs (1 is chance)"
    chart = forest_chart({"all events": ratios}, label_of=shorten, measure=measure, most=len(ratios))
    return replace(chart, title=f"{title}, with 95% intervals", note=note, key={})
