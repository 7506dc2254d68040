"""Power curves with their intervals."""

from analysis.findings import Findings
from analysis.nulls.result import LEVEL
from analysis.power.result import TARGET
from analysis.power.summary import SCENARIOS
from analysis.units import show_ranges
from dashboard.charts.colours import MUTED
from dashboard.charts.journal.canvas import MARKER_CODES, Drawing, is_narrow, legend_below, new_figure
from dashboard.features.power.curves import effect_limits, power_curves

_HEIGHT_MM = 75


def draw(findings: Findings, width_mm: float) -> Drawing:
    power = findings["power"]
    figure = new_figure(width_mm, _HEIGHT_MM)
    axes = figure.subplots()
    for share in (LEVEL, TARGET):
        axes.axhline(100 * share, color=MUTED, linewidth=0.6, linestyle="--")
    keys = []
    for title, colour, marker, own, line in power_curves(power):
        axes.vlines(own["x"], own["low"], own["high"], colour, linewidth=0.6)
        keys += axes.plot(
            line["x"], line["rejected"], color=colour, marker=MARKER_CODES[marker], ms=3.5, label=title
        )
    axes.set(
        xlim=effect_limits(power),
        ylim=(-2, 102),
        xlabel="True reproduction number",
        ylabel="Data sets with p ≤ 0.05 (%)",
    )
    axes.locator_params("x", nbins=6)
    legend_below(figure, keys, 3 if is_narrow(width_mm) else 5)
    unfinished = "" if power.complete else "up to "
    caption = (
        f"Power of each test within {show_ranges(power.delta_km, power.tau_days)}, from {unfinished}{power.runs:,} "
        "simulated data sets at each true reproduction number, which is the share of events that follow another. "
        f"{SCENARIOS[power.scenario]} Bars are exact 95% intervals, and dashed lines mark {LEVEL:.0%} and {TARGET:.0%}."
    )
    return Drawing(figure, caption)
