"""A test's null distribution, with the observed value marked."""

from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models import BasicTicker, CustomJSTickFormatter

from analysis.arrays import Floats
from analysis.interaction.registry import TESTS
from analysis.interaction.result import TestResult
from dashboard.plots.style import GREY, ORANGE, Chart, layer, styled
from dashboard.text.markup import legend
from dashboard.text.numbers import show_number

BARS = 30
_COMPACT = """
const notation = Math.max(...ticks.map(Math.abs)) >= 1e5 ? "compact" : "standard"
return tick.toLocaleString("en", {notation, maximumSignificantDigits: 5}).replace("-", "−")
"""


def _histogram(result: TestResult) -> tuple[Floats, Floats]:
    """Edges, and the percentage in each bar."""
    null = result.null
    if not len(null):
        z = np.linspace(-4, 4, BARS + 1)
        density = np.exp(-((z[1:] + z[:-1]) ** 2) / 8)
        return z * result.null_sd, 100 * density / density.sum()
    low, high = null.min(), null.max()
    if (null == null.round()).all():  # bars of equally many whole numbers, or they would look ragged
        width = max(np.ceil((high - low) / BARS), 1)
        edges = np.arange(low - 0.5, high + width, width)
    else:
        edges = (
            np.histogram_bin_edges(null, BARS)
            if high - low > 1e-9 * abs(high)
            else low + abs(low) * np.array([-0.01, 0.01])
        )
    return edges, 100 * np.histogram(null, edges)[0] / len(null)


def _sparse_axes(plot: Any, _: Any) -> None:
    """Once: as options, these would be replaced at each update, and the browser would lay out the page again."""
    figure = plot.state
    if not isinstance(figure.xaxis[0].formatter, CustomJSTickFormatter):
        figure.xaxis.formatter = CustomJSTickFormatter(code=_COMPACT)
        figure.axis.ticker = BasicTicker(desired_num_ticks=3)


def null_chart(name: str, result: TestResult) -> Chart:
    edges, shares = _histogram(result)
    top = 1.08 * shares.max()
    low, high = min(edges[0], result.statistic), max(edges[-1], result.statistic)
    bars = layer(
        hv.Histogram((edges, shares), kdims="value", vdims="share"),
        color=GREY,
        line_color="white",
        line_width=0.5,
    )
    mark = layer(hv.Curve(([result.statistic] * 2, [0, top]), "value", "share"), color=ORANGE, line_width=2.5)
    plot = styled(
        bars * mark,
        xlabel=TESTS[name].statistic,
        ylabel="% of draws",
        xlim=(low - (high - low) * 0.06, high + (high - low) * 0.06),
        ylim=(0, top),
        hooks=[_sparse_axes],
        framewise=True,
    )
    chance = "chance" if result.permutations else "approximation"
    return Chart(
        TESTS[name].title, plot, legend({chance: GREY, f"observed {show_number(result.statistic)}": ORANGE})
    )
