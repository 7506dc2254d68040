"""A test's null distribution, with the observed value marked."""

from dataclasses import replace
from functools import partial
from typing import Any

import holoviews as hv
from bokeh.models import BasicTicker, CustomJSTickFormatter, VSpan

from analysis.methods.null_histogram import null_histogram
from analysis.nulls.result import TestResult
from analysis.wording import p_clause, show_number
from dashboard.charts.colours import GREY, ORANGE
from dashboard.charts.glyphs import FIRST, Glyphs
from dashboard.charts.style import Chart, styled

_COMPACT = """
const notation = Math.max(...ticks.map(Math.abs)) >= 1e5 ? "compact" : "standard"
return tick.toLocaleString("en", {notation, maximumSignificantDigits: 5}).replace("-", "−")
"""


def _sparse_axes(plot: Any, _: Any) -> None:
    plot.state.xaxis.formatter = CustomJSTickFormatter(code=_COMPACT)
    plot.state.axis.ticker = BasicTicker(desired_num_ticks=3)


class NullPlot:
    """One test's plot, which changes in place."""

    def __init__(self) -> None:
        self._glyphs = Glyphs(observed=partial(VSpan, line_color=ORANGE, line_width=2.5))
        self._plot = styled(
            hv.Histogram(([0, 1], [1])),
            color=GREY,
            line_color=GREY,
            ylabel="% of shuffles",
            hooks=[self._glyphs, _sparse_axes],
        )

    def show(self, result: TestResult) -> Chart:
        edges, percentages = null_histogram(result)
        low = min(edges[0], result.statistic)
        high = max(edges[-1], result.statistic)
        margin = 0.06 * (high - low)
        self._glyphs.fill(FIRST, {"left": edges[:-1], "right": edges[1:], "top": percentages})
        self._glyphs.fill("observed", {"x": [result.statistic]})
        self._glyphs.set("xaxis", axis_label=result.measure)
        self._glyphs.set("x_range", start=low - margin, end=high + margin)
        self._glyphs.set("y_range", start=0, end=1.08 * percentages.max())
        chance = "chance" if result.permutations else "approximation"
        key = {chance: GREY, f"observed {show_number(result.statistic)}": ORANGE}
        description = (
            f"A histogram of what chance gives, around {show_number(result.expected)}. "
            f"The observed value is {show_number(result.statistic)} ({p_clause(result.p_value)})."
        )
        return Chart(result.title, self._plot, key=key, description=description)


def null_chart(result: TestResult) -> Chart:
    return replace(NullPlot().show(result), title=f"{result.title}: {p_clause(result.p_value)}")
