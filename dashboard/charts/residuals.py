"""Where and when the events depart from the fitted model."""

from functools import partial
from typing import Any

import holoviews as hv
from bokeh.models import CustomJS, HoverTool, Line, Scatter

from analysis.model.checks.residuals import FitResiduals
from analysis.units import show_distance
from dashboard.charts.canvas import as_map
from dashboard.charts.colours import BLUE, INK, MUTED, PALE
from dashboard.charts.glyphs import FIRST, Glyphs
from dashboard.charts.outlines import border_columns
from dashboard.charts.scales import CURVE_HEADROOM, FAR_RESIDUAL, RESIDUALS
from dashboard.charts.style import Chart, layer, styled

SPACE_TITLE = "Model residuals in space"
TIME_TITLE = "Model residuals in time"


def _skip_hidden(figure: Any) -> None:
    """No tooltip on a hidden square. Each drawing needs a filter of its own, so a hook makes it."""
    is_shown = CustomJS(code="export default (args, tool, {value}) => !Number.isNaN(value)")
    figure.hover.filters = {"@observed": is_shown}


class SpacePlot:
    """The map of residuals. It changes in place, and so keeps its zoom, until the study has another window."""

    def __init__(self) -> None:
        self._window_id = ""

    def _lay_out(self) -> None:
        tips = [("Observed", "@observed{0,0}"), ("Expected", "@expected{0.0}"), ("Residual", "@color{0.0}")]
        squares = layer(
            hv.Rectangles([(0, 0, 1, 1, 0.0)], vdims="residual"),
            color="residual",
            cmap=RESIDUALS.colours,
            clim=(RESIDUALS.low, RESIDUALS.high),
            clipping_colors={"NaN": PALE},
            line_color=None,
            colorbar=True,
            clabel="Pearson residual",
            colorbar_opts={"width": 8, "padding": 4},
            tools=[HoverTool(tooltips=tips)],
        )
        self._glyphs = Glyphs(
            border=partial(Line, line_color=MUTED, line_width=0.6),
            marked=partial(Scatter, marker="cross", size=6, line_color=INK),
        )
        self._plot = as_map(squares, self._glyphs, hook=_skip_hidden)

    def show(self, residuals: FitResiduals) -> Chart:
        pixels = residuals.in_space
        if pixels.window_id != self._window_id:
            self._window_id = pixels.window_id
            self._lay_out()
        metres = pixels.pixel_km * 1000
        x = pixels.column * metres
        y = pixels.row * metres
        squares = {"left": x, "bottom": y, "right": x + metres, "top": y + metres}
        values = {"color": pixels.pearson, "observed": pixels.observed, "expected": pixels.expected}
        self._glyphs.fill(FIRST, squares | values)
        self._glyphs.fill("border", border_columns(pixels.outline))
        is_high = pixels.pearson > FAR_RESIDUAL
        self._glyphs.fill("marked", {"x": x[is_high] + metres / 2, "y": y[is_high] + metres / 2})
        note = (
            f"Red {show_distance(pixels.pixel_km)} squares hold more events than the model expects, and blue ones "
            f"fewer. + marks a residual above {FAR_RESIDUAL}. Patches of them point to a missing covariate."
        )
        description = f"{is_high.sum():,} of {len(is_high):,} squares have a residual above {FAR_RESIDUAL}."
        if pixels.hidden:
            note += f" Grey squares have {pixels.hidden}."
        return Chart(SPACE_TITLE, self._plot, note, description=description)


class TimePlot:
    """The two residual curves in their band, which change in place."""

    def __init__(self) -> None:
        self._glyphs = Glyphs(
            curve=partial(Line, line_color=BLUE, line_width=2),
            times=partial(Line, line_color=INK, line_width=2, line_dash="dashed"),
        )
        self._plot = styled(
            hv.Rectangles([(0, -1, 1, 1)]),
            color=PALE,
            line_color=None,
            alpha=0.7,
            xlabel="Residual, from 0 to 1",
            ylabel="Departure from uniform",
            xlim=(0, 1),
            hooks=[self._glyphs],
        )

    def show(self, residuals: FitResiduals) -> Chart:
        gaps, times = residuals.gaps, residuals.times
        limit = CURVE_HEADROOM * max(gaps.band, gaps.largest_gap, times.largest_gap)
        self._glyphs.fill(FIRST, {"left": [0], "bottom": [-gaps.band], "right": [1], "top": [gaps.band]})
        self._glyphs.fill("curve", {"x": gaps.u, "y": gaps.gap})
        self._glyphs.fill("times", {"x": times.u, "y": times.gap})
        self._glyphs.set("y_range", start=-limit, end=limit)
        missed = [
            what for what, curve in (("bursts", gaps), ("a trend or season", times)) if not curve.stays_inside
        ]
        verdict = f"The model misses {' and '.join(missed)}." if missed else "Both stay inside."
        note = (
            "If the model has the timing right, the gaps between events (solid) and their times (dashed) stay in "
            f"the grey 95% band. {verdict}"
        )
        return Chart(TIME_TITLE, self._plot, note, description=verdict)
