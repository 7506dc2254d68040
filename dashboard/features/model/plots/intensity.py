"""What a fitted model expects, over time and on a map."""

import holoviews as hv
import numpy as np
from bokeh.models import HoverTool
from bokeh.palettes import Blues256

from analysis.model.checks.rates import IntensityMap, IntensityOverTime
from dashboard.charts.canvas import as_map
from dashboard.charts.style import INK, ORANGE, SKY, Chart, layer, styled
from dashboard.charts.ticks import log_ticks
from dashboard.charts.timeline import TimeAxis

TIME_TITLE = "Intensity over time"
MAP_TITLE = "Intensity map"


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
        key["triggered, on top"] = ORANGE
    key[f"observed, by {intensity.intervals.unit}"] = INK
    description = f"The model expects from {total.min():.2g} to {total.max():.2g} events a day."
    note = f"The epidemic part and counts of {intensity.hidden} are hidden." if intensity.hidden else ""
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
        cticks=log_ticks(low, high),
        colorbar=True,
        colorbar_opts={"width": 8, "padding": 4},
        tools=[HoverTool(tooltips=[(unit, "@image{0,0.0[000]}")])],
    )
    parts = "background and triggered together" if intensity.has_epidemic_part else "the background only"
    note = f"Where the model expects events: {parts}, averaged over the period."
    return Chart(MAP_TITLE, as_map(image), note, description=f"{unit}: mostly from {low:.2g} to {high:.2g}.")
