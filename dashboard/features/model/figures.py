"""The model's rate ratios and residuals as figures for a journal."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from analysis.errors import ClosePairsError
from analysis.findings import Findings
from analysis.model.checks.residuals import FitResiduals, ResidualMap
from analysis.model.summary import PER_STEP, WIDENED
from analysis.model.terms import ratio_text
from analysis.units import show_distance
from dashboard.charts.colours import BLUE, INK, MUTED, PALE
from dashboard.charts.journal.canvas import (
    TYPE_PT,
    Drawing,
    colour_bar,
    coloured_by,
    is_narrow,
    legend_below,
    new_figure,
)
from dashboard.charts.journal.forest import Estimate, Panel, Symbol, forest
from dashboard.charts.journal.land import HIDDEN, add_shapes, frame_map, hidden_key
from dashboard.charts.scales import CURVE_HEADROOM, FAR_RESIDUAL, RESIDUALS

MOST_ROWS = 30
"""More would not fit on a page."""


def draw_rate_ratios(findings: Findings, width_mm: float) -> Drawing:
    """The model's rate ratios."""
    ratios = findings["fit"].log_ratios.per_step()
    rows = [estimate_of(term, Symbol()) for term in ratios.itertuples()]
    return ratios_drawing(rows, "Rate ratios of the endemic-epidemic model.", width_mm)


def estimate_of(term: Any, symbol: Symbol, *, is_labelled: bool = True) -> Estimate:
    """For a row of `LogRatios.per_step`."""
    interval = None if math.isnan(term.low) else (term.low, term.high)
    figures = [ratio_text(term.ratio, term.low, term.high) + WIDENED * bool(term.is_widened and interval)]
    return Estimate(term.label if is_labelled else "", figures, term.ratio, interval, symbol)


def ratios_drawing(rows: Sequence[Estimate], opening: str, width_mm: float) -> Drawing:
    if not rows:
        raise ClosePairsError("The model has no covariates, and so no rate ratios. Add one to the model.")
    caption = (
        f"{opening} {PER_STEP} Lines are 95% intervals on a logarithmic scale, and the dashed line marks no "
        "effect."
    )
    if any(row.figures[0].endswith(WIDENED) for row in rows):
        caption += f" {WIDENED} marks an interval that is widened, to allow for regions that differ for other reasons."
    if len(rows) > MOST_ROWS:
        caption += f" These are the first {MOST_ROWS} of {len(rows):,} ratios."
    return Drawing(forest([Panel(rows[:MOST_ROWS], "Rate ratio")], width_mm), caption)


def draw_residuals(findings: Findings, width_mm: float) -> Drawing:
    """Where and when the events depart from the fitted model."""
    residuals = findings["residuals"]
    if is_narrow(width_mm):
        figure = new_figure(width_mm, 145)
        in_space, in_time = figure.subfigures(2, height_ratios=(3, 2), squeeze=False).flat
    else:
        figure = new_figure(width_mm, 85)
        in_space, in_time = figure.subfigures(1, 2, squeeze=False).flat
    pixels = residuals.in_space
    for part, keys, title in (
        (in_space, _in_space(in_space.subplots(), pixels), "(a) In space"),
        (in_time, _in_time(in_time.subplots(), residuals), "(b) In time"),
    ):
        part.suptitle(title, x=0.02, ha="left", fontsize=TYPE_PT + 1)
        legend_below(part, keys, 2 if pixels.hidden else 3)
    curves = {"bursts": residuals.gaps, "a trend or season": residuals.times}
    missed = [what for what, curve in curves.items() if not curve.stays_inside]
    caption = (
        "Residuals of the endemic-epidemic model. (a) Pearson residuals, (observed − expected) / √expected, in "
        f"{show_distance(pixels.pixel_km)} squares. Patches of one sign point to a missing covariate. (b) The waits "
        "between events, and their times, rescaled by the fitted rate so that a right model makes them uniform. "
        "Each curve is their distribution less the uniform one, and should stay in the 95% band. "
        + (f"The model misses {' and '.join(missed)}." if missed else "Both do.")
    )
    return Drawing(figure, caption)


def _in_space(axes: Axes, pixels: ResidualMap) -> list[Artist]:
    """It gives the keys, like `_in_time`."""
    side = pixels.pixel_km
    x = pixels.column * side
    y = pixels.row * side
    squares = shapely.box(x, y, x + side, y + side)
    is_known = np.isfinite(pixels.pearson)
    shown = add_shapes(axes, squares[is_known], linewidth=0, **coloured_by(RESIDUALS))
    shown.set_array(pixels.pearson[is_known])
    colour_bar(axes, shown, "Pearson residual", extend="both", shrink=0.8, ticks=MaxNLocator(4))
    keys: list[Artist] = []
    for sign, marker, label in ((1, "+", f"Above {FAR_RESIDUAL}"), (-1, "_", f"Below −{FAR_RESIDUAL}")):
        far = sign * pixels.pearson > FAR_RESIDUAL
        axes.plot(
            x[far] + side / 2, y[far] + side / 2, marker, color=INK, markersize=3.5, markeredgewidth=0.7
        )
        keys.append(Line2D([], [], linestyle="none", marker=marker, color=INK, label=label))
    if pixels.hidden:
        add_shapes(axes, squares[np.isnan(pixels.observed)], **HIDDEN)
        keys.append(hidden_key(pixels.hidden))
    if pixels.outline is not None:
        add_shapes(axes, [pixels.outline], facecolor="none", edgecolor=MUTED, linewidth=0.5)
    frame_map(axes, shapely.total_bounds(squares))
    return keys


def _in_time(axes: Axes, residuals: FitResiduals) -> list[Artist]:
    gaps = residuals.gaps
    times = residuals.times
    band = axes.axhspan(-gaps.band, gaps.band, color=PALE, label="95% band")
    curves = [
        *axes.plot(gaps.u, gaps.gap, color=BLUE, label="Waits"),
        *axes.plot(times.u, times.gap, color=INK, linestyle="--", label="Times"),
    ]
    limit = CURVE_HEADROOM * max(gaps.band, gaps.largest_gap, times.largest_gap)
    axes.set(xlim=(0, 1), ylim=(-limit, limit), xlabel="Rescaled value", ylabel="Gap from the uniform")
    axes.locator_params("y", nbins=5)
    return [*curves, band]
