"""Power curves with their intervals."""

from itertools import cycle

import holoviews as hv
import pandas as pd
from bokeh.models import HoverTool

from analysis.methods.registry import TESTS
from analysis.nulls.result import LEVEL
from analysis.power.result import TARGET, PowerResult
from analysis.results import with_origin
from analysis.units import show_ranges
from dashboard.charts.standalone import WIDE, ResultFigure, standalone
from dashboard.charts.style import CATEGORIES, GREY, Chart, layer, styled

TITLE = "How often each test finds the interaction"
_MARKERS = ("circle", "triangle", "square", "diamond", "inverted_triangle")


def power_chart(result: PowerResult) -> Chart:
    rows = pd.DataFrame(result.rows(), columns=["effect", "test", "runs", "rejected", "low", "high"])
    rows[["rejected", "low", "high"]] *= 100
    colours = dict(zip(TESTS, cycle(CATEGORIES)))
    markers = dict(zip(TESTS, cycle(_MARKERS)))
    span = result.effects[-1] or 0.1
    limits = (-0.04 * span, 1.04 * span)
    layers = [
        layer(
            hv.Curve((limits, [100 * share] * 2), "x", "rejected"),
            color=GREY,
            line_dash="dashed",
            line_width=1,
        )
        for share in (LEVEL, TARGET)
    ]
    tips = [
        ("Test", "@title"),
        ("Reproduction number", "@effect"),
        ("Found in", "@rejected{0.0}% (@low{0}–@high{0})"),
        ("Data sets", "@runs"),
    ]
    for at, name in enumerate(result.tests):
        own = rows[rows.test == name]
        colour = colours[name]
        # Side by side, so that no interval hides another.
        offset = (at - (len(result.tests) - 1) / 2) * span * 0.006
        own = own.assign(x=own.effect + offset, title=TESTS[name].title)
        bars = hv.Segments((own.x, own.low, own.x, own.high), ["x", "rejected", "x1", "y1"])
        dots = hv.Scatter(own, "x", ["rejected", "effect", "low", "high", "runs", "title"])
        layers += [
            layer(bars, color=colour, line_width=1.5, alpha=0.7),
            layer(hv.Curve(own, "x", "rejected"), color=colour, line_width=2),
            layer(dots, color=colour, marker=markers[name], size=9, tools=[HoverTool(tooltips=tips)]),
        ]
    plot = styled(
        hv.Overlay(layers),
        xlabel="Extra events that truly follow each event",
        ylabel="% of data sets with p ≤ 0.05",
        xlim=limits,
        ylim=(-2, 103),
        show_legend=False,
        framewise=True,
    )
    key = {TESTS[name].title: colours[name] for name in result.tests}
    shapes = {TESTS[name].title: markers[name] for name in result.tests}
    description = "A curve for each test. The table below has the same figures."
    return Chart(
        TITLE, plot, "Bars are 95% intervals. Dashed lines mark 5% and 80%.", key, shapes, description
    )


def power_figure(result: PowerResult) -> ResultFigure:
    heading = f"Power within {show_ranges(result.delta_km, result.tau_days)}, from simulated data sets"
    return standalone(with_origin(heading, result), [power_chart(result)], WIDE)
