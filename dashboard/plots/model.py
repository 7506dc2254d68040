"""A fitted model: its rate ratios, its kernels, and its intensity in time and in space."""

from collections.abc import Mapping
from dataclasses import dataclass

import holoviews as hv
import numpy as np
import pandas as pd
from bokeh.models import BasicTicker, HoverTool
from bokeh.palettes import Blues256

from analysis.arrays import Floats
from analysis.diagnostics.pixels import Pixels, expected_events
from analysis.model.fit import Fit
from analysis.model.intensity import cumulative_intensity
from analysis.model.kernels import Decay, Step
from analysis.privacy import shown_counts
from analysis.units import round_range
from dashboard.plots.areas import has_regions
from dashboard.plots.canvas import as_map
from dashboard.plots.style import CATEGORIES, GREY, INK, ORANGE, SKY, Chart, layer, styled
from dashboard.plots.timeline import Timeline
from dashboard.text.markup import joined, legend
from dashboard.text.model import ratio_text, term_label

FOREST_TITLE, TIME_TITLE, MAP_TITLE = "Rate ratios with 95% intervals", "Intensity over time", "Intensity map"
KERNEL_TITLES = {True: "Influence by distance", False: "Influence by time"}
MAX_TERMS = 12
_MAP_SIDE = 110


def forest_chart(ratios: Mapping[str, pd.DataFrame]) -> Chart:
    """One row per term, with one mark in it for each group's table of `Fit.rate_ratios`."""
    terms = list(dict.fromkeys(name for table in ratios.values() for name in table.index))
    shown, colours = terms[:MAX_TERMS], dict(zip(ratios, (INK, *CATEGORIES), strict=False))
    rows = pd.DataFrame(
        {
            "ratio": ratio,
            "y": -shown.index(name) - (at - (len(ratios) - 1) / 2) * 0.6 / len(ratios),
            "low": low,
            "high": high,
            "colour": colours[group],
            "group": group,
            "text": ratio_text(ratio, low, high),
        }
        for at, (group, table) in enumerate(ratios.items())
        for name, ratio, low, high, _ in table.itertuples()
        if name in shown
    )
    rows[["ratio", "low", "high"]] = rows[["ratio", "low", "high"]].clip(1e-3, 1e3)
    low, high = min(rows.low.min(), 1), max(rows.high.max(), 1)
    margin, bottom = (high / low) ** 0.06, 0.5 - len(shown)
    bars = hv.Segments(
        (rows.low, rows.y, rows.high, rows.y, rows.colour), ["ratio", "y", "x1", "y1"], "colour"
    )
    hover = HoverTool(tooltips=[("Events", "@group"), ("Ratio", "@text")])
    layers = (
        layer(hv.Curve(([1, 1], [bottom, 0.5]), "ratio", "y"), color=GREY, line_dash="dashed", line_width=1)
        * layer(bars, color="colour", line_width=2)
        * layer(
            hv.Scatter(rows, "ratio", ["y", "colour", "group", "text"]), color="colour", size=7, tools=[hover]
        )
    )
    ticks = _log_ticks(low, high) if high / low > 8 else _linear_ticks(low, high)
    plot = styled(
        layers,
        logx=True,
        xlim=(low / margin, high * margin),
        ylim=(bottom, 0.5),
        xticks=[(tick, f"{tick:g}") for tick in ticks],
        yticks=[(-at, term_label(name)[:32]) for at, name in enumerate(shown)],
        xlabel="Rate ratio (1 is no effect)",
        ylabel="",
        show_legend=False,
    )
    more = f" The table has {len(terms) - len(shown)} more terms." if len(terms) > len(shown) else ""
    return Chart(FOREST_TITLE, plot, joined([legend(colours), more]))


def _log_ticks(low: float, high: float) -> list[float]:
    powers = range(int(np.floor(np.log10(low))), int(np.log10(high)) + 1)
    ticks = (step * 10.0**power for power in powers for step in ((1, 2, 5) if high / low < 500 else (1,)))
    return [tick for tick in ticks if low <= tick <= high]


def _linear_ticks(low: float, high: float) -> list[float]:
    step = round_range((high - low) / 5)
    return [round(step * k, 10) for k in range(int(np.ceil(low / step)), int(high / step) + 1)]


def kernel_chart(fit: Fit, in_space: bool) -> Chart:
    part = fit.model.epidemic
    assert part is not None
    kernel, theta = (part.space, fit.parameters.space) if in_space else (part.time, fit.parameters.time)
    kernel = Decay() if isinstance(kernel, Decay) else kernel  # the curve itself, and not its daily means
    limit = (part.radii_km if in_space else np.minimum(part.tau_days, fit.study.duration)).max(keepdims=True)
    half, most = kernel.quantile(theta, np.array([0.5, 0.999]), limit)
    end = limit[0] if isinstance(kernel, Step) else min(limit[0], 1.5 * most)
    x = np.linspace(0, end, 400)
    y = kernel.value(theta, x) / kernel.value(theta, x[:1])
    scale, unit = ((1000, "m") if end < 2 else (1, "km")) if in_space else (1, "days")
    layers = layer(hv.Area((x * scale, y), "x", "y"), color=ORANGE, alpha=0.15, line_color=None)
    plot = styled(
        layers * layer(hv.Curve((x * scale, y), "x", "y"), color=ORANGE, line_width=2),
        xlabel=f"{'Distance from' if in_space else 'Time since'} an event ({unit})",
        ylabel="Relative influence",
        xlim=(0, end * scale * 1.03),
        ylim=(0, 1.08 * y.max()),
        xticks=BasicTicker(desired_num_ticks=4),
        yticks=3,
        framewise=True,
    )
    if not kernel.names:
        return Chart(
            KERNEL_TITLES[in_space], plot, f"Assumed to be the same up to {'δ' if in_space else 'τ'}."
        )
    return Chart(
        KERNEL_TITLES[in_space],
        plot,
        f"Half of the extra events fall within {float(f'{half * scale:.2g}'):g} {unit}.",
    )


@dataclass(frozen=True, eq=False)
class Intensity:
    """What the fit expects. The epidemic part peaks at each event, so aggregate-only mode leaves it out."""

    timeline: Timeline
    edges: Floats
    endemic: Floats
    """Events per day, between each two edges."""
    epidemic: Floats | None
    observed: Floats
    """NaN where hidden."""
    pixel_km: float
    by_pixel: Floats | None
    """Events per km² and year, or None where even the window's outline is private."""


def intensity_of(fit: Fit) -> Intensity:
    study, timeline = fit.study, Timeline.of(fit.study, fit.study)
    triggered = fit.model.epidemic is not None and not study.aggregate_only
    edges = np.unique(timeline.edges.clip(0, study.duration))
    endemic, epidemic = np.diff(cumulative_intensity(fit, edges)) / np.diff(edges)
    counts = np.bincount(np.searchsorted(edges[1:-1], study.t), minlength=len(edges) - 1)

    left, bottom, right, top = study.window.bounds
    pixels, by_pixel = (
        Pixels.over(study.window, round_range(max(right - left, top - bottom) / _MAP_SIDE)),
        None,
    )
    if has_regions(study) or not study.aggregate_only:
        parts, area = expected_events(fit, pixels), pixels.window_area(study.window)
        area[area < 0.05 * pixels.size_km**2] = np.nan  # a sliver's rate is mostly noise
        by_pixel = (parts[0] + parts[1] if triggered else parts[0]) / area / study.duration * 365.25
    observed = shown_counts(study, counts) / np.diff(edges)
    return Intensity(
        timeline, edges, endemic, epidemic if triggered else None, observed, pixels.size_km, by_pixel
    )


def time_intensity_chart(intensity: Intensity) -> Chart:
    timeline, edges = intensity.timeline, intensity.edges
    total = intensity.endemic if intensity.epidemic is None else intensity.endemic + intensity.epidemic
    x, low, high = timeline.axis(edges.repeat(2)[1:-1]), intensity.endemic.repeat(2), total.repeat(2)
    seen = ~np.isnan(intensity.observed)
    dots = hv.Scatter((timeline.axis((edges[:-1] + edges[1:]) / 2)[seen], intensity.observed[seen]), "x", "y")
    plot = styled(
        layer(hv.Area((x, low), "x", "y"), color=SKY, alpha=0.6, line_color=None)
        * layer(hv.Area((x, low, high), "x", ["y", "top"]), color=ORANGE, alpha=0.8, line_color=None)
        * layer(dots, color=INK, size=3.5),
        xlabel="Days since the period began" if timeline.study.start is None else "",
        ylabel="Events per day",
        xlim=(x[0], x[-1]),
        ylim=(0, 1.06 * max(high.max(), low.max(), intensity.observed[seen].max(initial=0))),
        framewise=True,
    )
    keys = {"endemic (background)": SKY} | (
        {} if intensity.epidemic is None else {"epidemic (triggered)": ORANGE}
    )
    private = timeline.study.aggregate_only
    note = f" The epidemic part and counts under {timeline.study.min_count} are hidden." if private else ""
    return Chart(TIME_TITLE, plot, joined([legend(keys | {f"observed, by {timeline.unit}": INK}), note]))


def intensity_map(intensity: Intensity) -> Chart:
    rates, side = intensity.by_pixel, intensity.pixel_km * 1000
    assert rates is not None
    low, high = np.quantile(rates[rates > 0], [0.01, 0.998])
    per = 1000 if high < 0.1 else 1
    rates, low, high = per * rates, per * min(low, high / 5), per * high
    unit = f"Events a year per {'1,000 km²' if per > 1 else 'km²'}"
    bounds = (0, 0, rates.shape[1] * side, rates.shape[0] * side)
    shaded = layer(
        hv.Image(np.maximum(rates, 1e-3 * low)[::-1].astype(np.float32), vdims="rate", bounds=bounds),
        cmap=list(Blues256[::-1][25:]),
        cnorm="log",
        clim=(low, high),
        clabel=unit,
        cticks=[(tick, f"{tick:g}") for tick in _log_ticks(low, high)],
        colorbar=True,
        colorbar_opts={"width": 8, "padding": 4},
        tools=[HoverTool(tooltips=[(unit, "@image{0,0.0[000]}")])],
    )
    parts = "endemic part only" if intensity.epidemic is None else "endemic and epidemic parts together"
    return Chart(
        MAP_TITLE, as_map(shaded), f"Where the model expects events: {parts}, averaged over the period."
    )
