"""What a fitted model expects over time and on a map, how an event's influence falls, and the cross-checks."""

import holoviews as hv
import numpy as np
import pandas as pd
from bokeh.models import HoverTool
from bokeh.palettes import Blues256

from analysis.errors import ClosePairsError
from analysis.methods.cross_checks import CrossChecks
from analysis.model.checks.kernel_curves import KernelCurve, kernel_curves
from analysis.model.checks.rates import IntensityMap, IntensityOverTime, intensity_of
from analysis.model.checks.regression import RegionRegression
from analysis.model.checks.residuals import residuals_of
from analysis.model.fit import Fit
from analysis.model.summary import marked_label, widened_note
from analysis.privacy.gate import release
from analysis.results import with_origin
from analysis.study.study import heading
from dashboard.charts import residuals
from dashboard.charts.canvas import as_map
from dashboard.charts.colours import INK, ORANGE, SKY
from dashboard.charts.forest import forest_chart
from dashboard.charts.nulls import null_chart
from dashboard.charts.scales import Scale
from dashboard.charts.standalone import HALF, SMALL, ResultFigure, require_parts, standalone
from dashboard.charts.style import Chart, layer, styled
from dashboard.charts.timeline import TimeAxis

TIME_TITLE = "Intensity over time"
MAP_TITLE = "Intensity map"
DISTANCE_TITLE = "Influence by distance"
LAG_TITLE = "Influence by time"
_MOST_TERMS = 12


def time_chart(intensity: IntensityOverTime) -> Chart:
    axis = TimeAxis(intensity.intervals.origin, intensity.intervals.day_zero)
    edges = intensity.edges
    # Each rate is drawn as a step, from one edge to the next.
    x = axis.values(edges.repeat(2)[1:-1])
    endemic = intensity.endemic.repeat(2)
    total = endemic if intensity.total is None else intensity.total.repeat(2)
    is_shown = ~np.isnan(intensity.observed)
    middles = axis.values((edges[:-1] + edges[1:]) / 2)[is_shown]
    observed = intensity.observed[is_shown]
    plot = styled(
        layer(hv.Area((x, endemic), "x", "y"), color=SKY, alpha=0.6, line_color=None)
        * layer(hv.Area((x, endemic, total), "x", ["y", "top"]), color=ORANGE, alpha=0.8, line_color=None)
        * layer(hv.Scatter((middles, observed), "x", "y"), color=INK, size=3.5),
        xlabel=axis.label,
        ylabel="Events per day",
        xlim=(x[0], x[-1]),
        ylim=(0, 1.06 * max(total.max(), endemic.max(), observed.max(initial=0))),
        framewise=True,
    )
    key = {"background": SKY}
    if intensity.total is not None:
        key["epidemic part, on top"] = ORANGE
    key[f"observed, by {intensity.intervals.unit}"] = INK
    description = f"The model expects from {total.min():.2g} to {total.max():.2g} events a day."
    note = f"The epidemic part and counts of {intensity.hidden} are hidden." if intensity.hidden else ""
    if intensity.total is not None:
        note = f"The epidemic part also takes in clustered addresses, so it is no share of spread. {note}".strip()
    return Chart(TIME_TITLE, plot, note, key, {list(key)[-1]: "small"}, description)


def map_chart(intensity: IntensityMap) -> Chart:
    # The colours span nearly all the rates, and at least a factor of 5.
    low, high = np.quantile(intensity.rates[intensity.rates > 0], [0.01, 0.998])
    per_km2 = 1000 if high < 0.1 else 1
    low = per_km2 * min(low, high / 5)
    high = per_km2 * high
    rates = np.maximum(per_km2 * intensity.rates, 1e-3 * low)  # a log scale has no 0
    unit = f"Events a year per {'1,000 km²' if per_km2 > 1 else 'km²'}"
    rows, columns = rates.shape
    metres = intensity.pixel_km * 1000
    image = layer(
        hv.Image(
            rates[::-1].astype(np.float32), vdims="rate", bounds=(0, 0, columns * metres, rows * metres)
        ),
        cmap=list(Blues256[::-1][25:]),
        cnorm="log",
        clim=(low, high),
        clabel=unit,
        cticks=[(tick, f"{tick:g}") for tick in Scale(low, high, is_log=True).log_ticks(0.1)],
        colorbar=True,
        colorbar_opts={"width": 8, "padding": 4},
        tools=[HoverTool(tooltips=[(unit, "@image{0,0.0[000]}")])],
    )
    parts = "background and epidemic part together" if intensity.has_epidemic_part else "the background only"
    note = f"Where the model expects events: {parts}, averaged over the period."
    return Chart(MAP_TITLE, as_map(image), note, description=f"{unit}: mostly from {low:.2g} to {high:.2g}.")


def kernel_chart(curve: KernelCurve) -> Chart:
    in_metres = curve.in_space and curve.x.max() < 2
    scale = 1000 if in_metres else 1
    unit = "m" if in_metres else "km" if curve.in_space else "days"
    x = curve.x * scale
    points = (x, curve.influence)
    plot = styled(
        layer(hv.Area(points, "x", "y"), color=ORANGE, alpha=0.15, line_color=None)
        * layer(hv.Curve(points, "x", "y"), color=ORANGE, line_width=2),
        xlabel=f"{'Distance from' if curve.in_space else 'Time since'} an event ({unit})",
        ylabel="Relative influence",
        xlim=(0, 1.03 * x.max()),
        ylim=(0, 1.08 * curve.influence.max()),
        xticks=4,
        yticks=3,
        framewise=True,
    )
    if curve.is_estimated:
        median = float(f"{curve.median * scale:.2g}")
        note = f"Half of the kernel's weight lies within {median:g} {unit}."
    else:
        note = f"Assumed to be the same up to {'δ' if curve.in_space else 'τ'}."
    return Chart(DISTANCE_TITLE if curve.in_space else LAG_TITLE, plot, note, description=note)


def fit_figure(fit: Fit) -> ResultFigure:
    ratios = fit.log_ratios.per_step()
    expected, misfit = release(fit.study, (intensity_of(fit), residuals_of(fit)))
    charts = [_ratios_chart(ratios, "Rate ratios")] if len(ratios) else []
    if expected.in_time:
        charts.append(time_chart(expected.in_time))
    charts += [kernel_chart(curve) for curve in kernel_curves(fit) if curve.is_estimated]
    if expected.in_space:
        charts.append(map_chart(expected.in_space))
    charts += [residuals.SpacePlot().show(misfit), residuals.TimePlot().show(misfit)]
    return standalone(heading(fit.study, fit.n), charts, HALF)


def regression_figure(result: RegionRegression) -> ResultFigure:
    if result.rate_ratios().empty:
        raise ClosePairsError(
            "There is nothing to plot: the endemic formula has no covariate of the regions."
        )
    heading = with_origin("Poisson regression of counts by region", result)
    return standalone(heading, [_regression_chart(result)], SMALL)


def cross_checks_figure(checks: CrossChecks) -> ResultFigure:
    charts = []
    if checks.regression and len(checks.regression.rate_ratios()):
        charts.append(_regression_chart(checks.regression))
    if checks.inhomogeneous_k:
        charts.append(null_chart(checks.inhomogeneous_k))
    require_parts(charts, checks.errors)
    return standalone(with_origin("Cross-checks by simpler methods", checks), charts, SMALL)


def _regression_chart(regression: RegionRegression) -> Chart:
    return _ratios_chart(regression.log_ratios.per_step(), "Rate ratios by region")


def _ratios_chart(ratios: pd.DataFrame, title: str) -> Chart:
    """From `LogRatios.per_step`."""
    shown = ratios.head(_MOST_TERMS)
    left_out = len(ratios) - len(shown)
    note = widened_note(shown) + (f" The table has {left_out} more terms." if left_out else "")
    labelled = shown.set_axis(list(map(marked_label, shown.itertuples())))
    # A ratio with no interval is a dot alone.
    drawn = labelled.fillna({"low": labelled["ratio"], "high": labelled["ratio"]})
    return forest_chart(drawn, title, note.strip(), "Rate ratio (1 is no effect)")
