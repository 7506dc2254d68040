"""Ratios with their intervals, for a figure that stands alone. The page has them in a table."""

import holoviews as hv
import numpy as np
import pandas as pd

from analysis.wording import shorten
from dashboard.charts.colours import GREY, INK
from dashboard.charts.scales import percent_axis, ratio_axis
from dashboard.charts.style import Chart, layer, styled

_SIZE = "Observed over expected pairs (1 is chance)"


def forest_chart(
    ratios: pd.DataFrame, title: str, note: str, measure: str = _SIZE, *, in_percent: bool = False
) -> Chart:
    """One row for each label in the index, from the columns `ratio`, `low` and `high`."""
    axis = (percent_axis if in_percent else ratio_axis)(zip(ratios["low"], ratios["high"], strict=True))
    ratio, low, high = (ratios[name].clip(axis.low, axis.high) for name in ("ratio", "low", "high"))
    y = -np.arange(len(ratios))
    plot = styled(
        layer(hv.Segments((low, y, high, y), ["ratio", "y", "x1", "y1"]), color=INK, line_width=2)
        * layer(hv.Scatter((ratio, y), "ratio", "y"), color=INK, size=7)
        * layer(hv.VLine(axis.chance), color=GREY, line_dash="dashed", line_width=1),
        logx=axis.is_log,
        xlim=(axis.low, axis.high),
        ylim=(0.5 - len(ratios), 0.5),
        xticks=[(tick, f"{tick:g}") for tick in (axis.log_ticks if axis.is_log else axis.even_ticks)(0.12)],
        yticks=list(zip(y.tolist(), map(shorten, ratios.index), strict=True)),
        xlabel=measure,
        ylabel="",
    )
    return Chart(f"{title}, with 95% intervals", plot, note)
