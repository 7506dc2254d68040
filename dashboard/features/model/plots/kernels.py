"""How an event's influence falls with distance and with time."""

import holoviews as hv

from analysis.model.checks.kernel_curves import KernelCurve
from dashboard.charts.style import ORANGE, Chart, layer, styled

SPACE_TITLE = "Influence by distance"
TIME_TITLE = "Influence by time"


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
        note = f"Half of the extra events fall within {median:g} {unit}."
    else:
        note = f"Assumed to be the same up to {'δ' if curve.in_space else 'τ'}."
    return Chart(SPACE_TITLE if curve.in_space else TIME_TITLE, plot, note, description=note)
