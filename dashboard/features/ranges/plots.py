"""The curves of distance and lag, and the sweep and the bands as heat maps. The page has those as tables."""

import math
from typing import Any

import holoviews as hv
import numpy as np

from analysis.arrays import Bools, Floats
from analysis.methods.registry import TESTS
from analysis.ranges.bands import BandsResult
from analysis.ranges.bands_summary import STAR_KEY
from analysis.ranges.reach_summary import LIMITS
from analysis.ranges.sweep_result import GridResult, SweepResult
from analysis.ranges.sweep_summary import STAR_RULE
from analysis.results import with_origin
from analysis.units import show_distance, show_duration
from analysis.wording import p_clause, show_p, show_ratio
from dashboard.charts.colours import INK
from dashboard.charts.scales import Scale, excess_colours, ratio_colours
from dashboard.charts.standalone import HALF, WIDE, ResultFigure, require_parts, standalone, with_note
from dashboard.charts.style import Chart, layer, styled
from dashboard.features.ranges.curves import HEIGHT_LABEL, Bars, bars_of

_KEY = "Red cells hold more pairs than chance, blue ones fewer, and grey ones have no value."
_SURVIVES = f"★ marks an excess that survives adjustment for the grid, and {STAR_RULE}."
_MOST_LABELLED = 8
"""In a grid with more steps, the cells are too small for their numbers."""
_MOST_TICKS = 14

_Side = tuple[str, list[str]]
"""An axis's title, and its label for each row or column."""


def sweep_figure(result: SweepResult) -> ResultFigure:
    require_parts(result.grids, result.errors)
    curves = [curve_chart(bars) for bars in bars_of(result.reach)]
    charts = [*curves[:1], *(with_note(chart, LIMITS) for chart in curves[1:])]
    charts += [_grid_chart(name, grid) for name, grid in result.grids.items()]
    heading = with_origin(f"The tests over a grid of ranges: {result.n:,} events", result)
    return standalone(heading, charts, HALF if len(charts) > 1 else WIDE)


def bands_figure(result: BandsResult) -> ResultFigure:
    sides = ("Distance", result.distance_labels), ("Lag", result.lag_labels)
    plot = _heat_map(result.ratios, ratio_colours(result.ratios), result.p_adjusted, result.starred, *sides)
    chart = Chart("Observed over expected pairs", plot, f"{_KEY} {STAR_KEY}")
    return standalone(with_origin(f"Near repeats: {result.n:,} events", result), [chart], WIDE)


def curve_chart(bars: Bars) -> Chart:
    columns = (bars.left, 0 * bars.percent, bars.right, bars.percent, bars.colours, bars.spans, bars.percent)
    boxes = hv.Rectangles(columns, vdims=["colour", "span", "percent"])
    tips = [("Apart", "@span"), ("Following events", "@percent{0.0}%")]
    mark = hv.Curve([(bars.mark, 0), (bars.mark, bars.top)], "x0", "y0")
    label = hv.Labels([(bars.mark, bars.top, f" {bars.mark_label} ")], ["x0", "y0"], "text")
    plot = styled(
        layer(boxes, color="colour", line_color="white", hover_tooltips=tips)
        * layer(mark, color=INK, line_dash="dashed", line_width=1.5)
        * layer(
            label,
            text_color=INK,
            text_font_size="12px",
            text_align="right" if bars.is_labelled_before else "left",
            text_baseline="top",
        ),
        xlabel=bars.axis_label,
        ylabel=HEIGHT_LABEL,
        xticks=bars.ticks,
        xlim=bars.limits,
        ylim=(0, bars.top),
        show_legend=False,
    )
    peak = bars.spans[int(bars.percent.argmax())].lower()
    description = f"Bars of the events that follow another. The tallest is {peak}. {bars.mark_label}."
    return Chart(bars.title, plot, description=description)


def _grid_chart(name: str, grid: GridResult) -> Chart:
    test = TESTS[name]
    scale = (ratio_colours if grid.is_ratio else excess_colours)(grid.effect)
    rows = ("Distance δ", list(map(show_distance, grid.deltas_km)))
    columns = ("Time τ", list(map(show_duration, grid.taus_days)))
    plot = _heat_map(grid.effect, scale, grid.p_adjusted, grid.starred, rows, columns)
    overall = "" if np.isnan(grid.p_overall) else f" (overall {p_clause(grid.p_overall)})"
    return Chart(f"{test.title}{overall}", plot, f"{test.effect_label}. {_KEY} {_SURVIVES}")


def _heat_map(values: Floats, scale: Scale, p: Floats, starred: Bools, rows: _Side, columns: _Side) -> Any:
    """Cell (row, column) lies at y = row and x = column."""
    y, x = np.indices(values.shape).reshape(2, -1)
    cells = values.ravel().tolist()
    show = show_ratio if scale.is_log else "{:z.3f}".format
    numbers = np.array(["–" if math.isnan(value) else show(value) for value in cells])
    facts = (list(map(scale.colour, cells)), numbers, list(map(show_p, p.ravel().tolist())))
    squares = hv.Rectangles((x - 0.5, y - 0.5, x + 0.5, y + 0.5, *facts), vdims=["colour", "value", "p"])
    is_roomy = max(values.shape) <= _MOST_LABELLED
    texts = np.char.add(np.where(starred.ravel(), "★", ""), numbers if is_roomy else "")
    tips = [("Value", "@value"), ("Adjusted p", "@p")]
    return styled(
        layer(squares, color="colour", line_color="white", hover_tooltips=tips)
        * layer(hv.Labels((x, y, texts), ["x0", "y0"], "text"), text_color=INK, text_font_size="11px"),
        xlabel=columns[0],
        ylabel=rows[0],
        xticks=_ticks(columns[1]),
        yticks=_ticks(rows[1]),
        xrotation=30,
        padding=0,
    )


def _ticks(labels: list[str]) -> list[tuple[int, str]]:
    return list(enumerate(labels))[:: math.ceil(len(labels) / _MOST_TICKS)]
