"""Forest plots: ratios or shares with their intervals, with labels on the left and figures on the right."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from dashboard.charts.colours import INK, MUTED
from dashboard.charts.journal.canvas import (
    LINE_MM,
    TYPE_PT,
    is_narrow,
    legend_below,
    log_axis,
    new_figure,
    wrapped,
)
from dashboard.charts.scales import Scale, percent_axis, ratio_axis

_ROW_GAP_MM = 1.8
_AXIS_MM = 12
_TITLE_MM = 8


class Symbol(NamedTuple):
    """`label` is its meaning in the legend, if it is there."""

    label: str = ""
    marker: str = "o"
    colour: str = INK
    is_open: bool = False

    @property
    def style(self) -> dict[str, Any]:
        face = "white" if self.is_open else self.colour
        return {"marker": self.marker, "color": self.colour, "markerfacecolor": face, "label": self.label}


class Estimate(NamedTuple):
    label: str
    figures: Sequence[str]
    """What stands on its right: in one line, or each in its own in a narrow figure."""
    ratio: float = math.nan
    interval: tuple[float, float] | None = None
    symbol: Symbol = Symbol()


class Panel(NamedTuple):
    rows: Sequence[Estimate]
    axis_label: str
    title: str = ""
    in_percent: bool = False
    """Whether it has shares, on an even axis around 0."""


def forest(panels: Sequence[Panel], width_mm: float) -> Figure:
    """The panels, one above the other."""
    rows = [[_fitted(row, width_mm) for row in panel.rows] for panel in panels]
    heights = [sum(map(_height_mm, own)) for own in rows]
    symbols = dict.fromkeys(row.symbol for own in rows for row in own if row.interval and row.symbol.label)
    keys = [Line2D([], [], **symbol.style) for symbol in symbols]
    across = 2 if is_narrow(width_mm) else 4
    margins = sum(_AXIS_MM + _TITLE_MM * bool(panel.title) for panel in panels)
    figure = new_figure(width_mm, sum(heights) + margins + (LINE_MM + 1) * math.ceil(len(keys) / across))
    grid = figure.subplots(len(panels), squeeze=False, height_ratios=heights, gridspec_kw={"hspace": 0.08})
    for axes, panel, own in zip(grid.flat, panels, rows, strict=True):
        scale = (percent_axis if panel.in_percent else ratio_axis)(
            row.interval for row in own if row.interval
        )
        _draw_rows(axes, own, scale)
        least_gap = 0.25 if is_narrow(width_mm) else 0.14
        if scale.is_log:
            log_axis(axes.xaxis, scale, least_gap=least_gap)
        else:
            axes.set(xticks=scale.even_ticks(least_gap), xlim=(scale.low, scale.high))
        axes.set_xlabel(panel.axis_label)
        axes.set_title(panel.title, loc="center", fontweight="bold", fontsize=TYPE_PT)
    if keys:
        legend_below(figure, keys, across)
    return figure


def _fitted(row: Estimate, width_mm: float) -> Estimate:
    figures = row.figures if is_narrow(width_mm) else [";  ".join(row.figures)]
    return row._replace(
        label=wrapped(row.label, 0.32 * width_mm, most_lines=5),
        figures=[wrapped(_with_whole_interval(text), 0.39 * width_mm, most_lines=4) for text in figures],
    )


def _with_whole_interval(text: str) -> str:
    return text.replace(" to ", "\u00a0to\u00a0") if text[:1].isdigit() else text


def _height_mm(row: Estimate) -> float:
    lines = 1 + max(row.label.count("\n"), "\n".join(row.figures).count("\n"))
    return LINE_MM * lines + _ROW_GAP_MM


def _draw_rows(axes: Axes, rows: Sequence[Estimate], scale: Scale) -> None:
    heights = np.array(list(map(_height_mm, rows)))
    middles = heights.cumsum() - heights / 2
    axes.axvline(scale.chance, color=MUTED, linewidth=0.6, linestyle="--")
    for y, row in zip(middles, rows, strict=True):
        colour = row.symbol.colour
        if row.interval:
            axes.plot(
                list(map(scale.clip, row.interval)),
                [y, y],
                color=colour,
                linewidth=1.3,
                solid_capstyle="butt",
            )
            axes.plot(scale.clip(row.ratio), y, clip_on=False, **row.symbol.style)
    axes.set_ylim(heights.sum(), 0)
    axes.set_yticks(middles, [row.label for row in rows])
    figures = axes.secondary_yaxis("right")
    figures.set_yticks(middles, ["\n".join(row.figures) for row in rows])
    for side in (axes, figures):
        side.tick_params("y", length=0, pad=5)
        side.spines[["left", "right"]].set_visible(False)
