"""Power curves with their intervals."""

import holoviews as hv
from bokeh.models import HoverTool

from analysis.nulls.result import LEVEL
from analysis.power.result import TARGET, PowerResult
from analysis.results import with_origin
from analysis.units import show_ranges
from dashboard.charts.colours import GREY
from dashboard.charts.standalone import WIDE, ResultFigure, standalone
from dashboard.charts.style import Chart, layer, styled
from dashboard.features.power.curves import effect_limits, power_curves

TITLE = "How often each test finds the interaction"


def power_chart(result: PowerResult) -> Chart:
    curves = power_curves(result)
    layers = [
        layer(hv.HLine(100 * share), color=GREY, line_dash="dashed", line_width=1)
        for share in (LEVEL, TARGET)
    ]
    tips = [
        ("Test", "@title"),
        ("Reproduction number", "@effect"),
        ("Found in", "@rejected{0.0}% (@low{0}–@high{0})"),
        ("Data sets", "@runs"),
    ]
    for title, colour, marker, own, line in curves:
        bars = hv.Segments((own.x, own.low, own.x, own.high), ["x", "rejected", "x1", "y1"])
        dots = hv.Scatter(
            own.assign(title=title), "x", ["rejected", "effect", "low", "high", "runs", "title"]
        )
        layers += [
            layer(bars, color=colour, line_width=1.5, alpha=0.7),
            layer(hv.Curve(line, "x", "rejected"), color=colour, line_width=2),
            layer(dots, color=colour, marker=marker, size=9, tools=[HoverTool(tooltips=tips)]),
        ]
    plot = styled(
        hv.Overlay(layers),
        xlabel="True reproduction number: the share of events that follow another",
        ylabel="% of data sets with p ≤ 0.05",
        xlim=effect_limits(result),
        ylim=(-2, 103),
        show_legend=False,
        framewise=True,
    )
    key = {curve.title: curve.colour for curve in curves}
    shapes = {curve.title: curve.marker for curve in curves}
    description = "A curve for each test. The table below has the same figures."
    return Chart(
        TITLE, plot, "Bars are 95% intervals. Dashed lines mark 5% and 80%.", key, shapes, description
    )


def power_figure(result: PowerResult) -> ResultFigure:
    heading = f"Power within {show_ranges(result.delta_km, result.tau_days)}, from simulated data sets"
    return standalone(with_origin(heading, result), [power_chart(result)], WIDE)
