"""A test's null distribution, with the observed value marked."""

from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models import BasicTicker, CustomJSTickFormatter, VSpan

from analysis.arrays import Floats
from analysis.interaction.registry import TESTS
from analysis.interaction.result import TestResult
from analysis.wording import show_number
from dashboard.plots.feed import FIRST, Feed
from dashboard.plots.style import GREY, ORANGE, Chart, styled
from dashboard.text.markup import legend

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
    plot.state.xaxis.formatter = CustomJSTickFormatter(code=_COMPACT)
    plot.state.axis.ticker = BasicTicker(desired_num_ticks=3)


class NullPlot:
    """One test's plot, which changes in place."""

    def __init__(self, name: str) -> None:
        self._test = TESTS[name]
        self._feed = Feed(observed=partial(VSpan, line_color=ORANGE, line_width=2.5))
        self._plot = styled(
            hv.Histogram(([0, 1], [1])),
            color=GREY,
            line_color="white",
            line_width=0.5,
            xlabel=self._test.statistic,
            ylabel="% of draws",
            hooks=[self._feed, _sparse_axes],
        )

    def show(self, result: TestResult) -> Chart:
        edges, shares = _histogram(result)
        low, high = min(edges[0], result.statistic), max(edges[-1], result.statistic)
        self._feed.fill(FIRST, {"left": edges[:-1], "right": edges[1:], "top": shares})
        self._feed.fill("observed", {"x": [result.statistic]})
        self._feed.set("x_range", start=low - (high - low) * 0.06, end=high + (high - low) * 0.06)
        self._feed.set("y_range", start=0, end=1.08 * shares.max())
        chance = "chance" if result.permutations else "approximation"
        key = legend({chance: GREY, f"observed {show_number(result.statistic)}": ORANGE})
        return Chart(self._test.title, self._plot, key)
