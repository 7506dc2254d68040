"""Where and when the events depart from the fitted model."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
import shapely
from bokeh.models import CustomJS, HoverTool, Line

from analysis.diagnostics.residuals import PixelResiduals, pixel_residuals
from analysis.engine.run import Run
from analysis.model.fit import Fit, fit_model
from analysis.model.time_residuals import TimeResiduals, time_residuals
from analysis.privacy import shown_counts
from analysis.reads import reads
from analysis.settings import Settings
from analysis.study.study import Study
from analysis.units import show_distance, tidy
from dashboard.plots.areas import coarse_km, has_regions
from dashboard.plots.canvas import as_map
from dashboard.plots.feed import FIRST, Columns, Feed
from dashboard.plots.style import BLUE, DIVERGING, LINE, MUTED, Chart, layer, styled

SPACE_TITLE, TIME_TITLE = "Model residuals in space", "Model residuals in time"
LIMIT = 4
"""Residuals beyond ±4 take the scale's last colour."""


@dataclass(frozen=True, eq=False)
class FitResiduals:
    study: Study
    in_space: PixelResiduals
    in_time: TimeResiduals


def residuals_of(fit: Fit, pixel_km: float | None = None) -> FitResiduals:
    """In aggregate-only mode the pixel size is fixed: two grids could be subtracted from each other."""
    size = coarse_km(fit.study) if fit.study.aggregate_only else pixel_km
    return FitResiduals(fit.study, pixel_residuals(fit, size), time_residuals(fit, fit.settings.seed))


@reads(fit_model)
def fit_residuals(study: Study, settings: Settings, run: Run) -> FitResiduals:
    return residuals_of(fit_model(study, settings, run))


def _border(study: Study, origin: Any) -> Columns:
    """The window's rings as one line with gaps."""
    if study.aggregate_only and not has_regions(study):
        return {"x": [], "y": []}
    left, bottom, right, top = study.window.bounds
    rings = shapely.get_rings(shapely.get_parts(study.window.simplify(max(right - left, top - bottom) / 600)))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    x, y = np.insert((corners - origin) * 1000, np.flatnonzero(np.diff(ring)) + 1, np.nan, axis=0).T.copy()
    return {"x": x, "y": y}


class SpacePlot:
    """The map of residuals. It changes in place, and so keeps its zoom, until the study has another window."""

    def __init__(self) -> None:
        self._window: Any = None

    def _lay_out(self) -> None:
        tips = [("Observed", "@observed{0,0}"), ("Expected", "@expected{0.0}"), ("Residual", "@color{0.0}")]
        is_shown = CustomJS(code="export default (args, tool, {value}) => !Number.isNaN(value)")
        squares = layer(
            hv.Rectangles([(0, 0, 1, 1, 0.0)], vdims="residual"),
            color="residual",
            cmap=DIVERGING,
            clim=(-LIMIT, LIMIT),
            clipping_colors={"NaN": LINE},
            line_color=None,
            colorbar=True,
            clabel="Pearson residual",
            colorbar_opts={"width": 8, "padding": 4},
            tools=[HoverTool(tooltips=tips, filters={"@observed": is_shown})],
        )
        self._feed = Feed(border=partial(Line, line_color=MUTED, line_width=0.6))
        self._plot = as_map(squares, self._feed)

    def show(self, residuals: FitResiduals) -> Chart:
        study, pixels = residuals.study, residuals.in_space
        if study.window is not self._window:
            self._window = study.window
            self._lay_out()
        side = tidy(float(f"{pixels.x_edges[1] - pixels.x_edges[0]:.6g}"))
        row, column = np.nonzero(~np.isnan(pixels.observed))
        counts = shown_counts(study, pixels.observed[row, column])
        expected, pearson = (
            np.where(np.isnan(counts), np.nan, values[row, column])
            for values in (pixels.expected, pixels.pearson)
        )
        # Measured from the grid's own corner, which may lie at an outermost event.
        x, y = column * side * 1000, row * side * 1000
        squares = {"left": x, "bottom": y, "right": x + side * 1000, "top": y + side * 1000}
        self._feed.fill(FIRST, squares | {"color": pearson, "observed": counts, "expected": expected})
        self._feed.fill("border", _border(study, (pixels.x_edges[0], pixels.y_edges[0])))
        hidden = f" Grey squares have under {study.min_count} events." if study.aggregate_only else ""
        note = (
            f"Red {show_distance(side)} squares hold more events than the model expects, and blue ones fewer. "
            f"Patches of one colour point to a missing covariate.{hidden}"
        )
        return Chart(SPACE_TITLE, self._plot, note)


class TimePlot:
    """The residual curve in its band, which changes in place."""

    def __init__(self) -> None:
        self._feed = Feed(curve=partial(Line, line_color=BLUE, line_width=2))
        self._plot = styled(
            hv.Rectangles([(0, -1, 1, 1)]),
            color=LINE,
            line_color=None,
            alpha=0.7,
            xlabel="Rescaled waiting time U",
            ylabel="Share below U, less the uniform",
            xlim=(0, 1),
            hooks=[self._feed],
        )

    def show(self, residuals: FitResiduals) -> Chart:
        result = residuals.in_time
        # The distribution on a fixed grid: each exact value would give the gap between two events.
        u = np.linspace(0, 1, 21 if residuals.study.aggregate_only else 401)
        gap = np.searchsorted(result.u, u, side="right") / len(result.u) - u
        limit = 1.25 * max(result.band, result.ks)
        self._feed.fill(FIRST, {"left": [0], "bottom": [-result.band], "right": [1], "top": [result.band]})
        self._feed.fill("curve", {"x": u, "y": gap})
        self._feed.set("y_range", start=-limit, end=limit)
        verdict = (
            "It stays inside."
            if result.ks <= result.band
            else "It leaves the band, so the model misses something in time."
        )
        note = f"If the model has the timing right, the line stays in the grey 95% band. {verdict}"
        return Chart(TIME_TITLE, self._plot, note)
