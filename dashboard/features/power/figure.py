"""Power curves with their intervals."""

from itertools import cycle

from analysis.methods.registry import TESTS
from analysis.nulls.result import LEVEL
from analysis.power.result import TARGET
from analysis.units import show_ranges
from dashboard.charts.journal.canvas import (
    COLOURS,
    MARKERS,
    MUTED,
    Drawing,
    is_narrow,
    legend_below,
    new_figure,
)
from dashboard.features.material import Material
from dashboard.text.power import SCENARIOS

_HEIGHT_MM = 75
_DODGE = 0.008
"""Of the axis. The tests stand side by side, so that no interval hides another."""


def draw(material: Material, width_mm: float) -> Drawing:
    power = material.required_power()
    rows = power.to_frame()
    figure = new_figure(width_mm, _HEIGHT_MM)
    axes = figure.subplots()
    for share in (LEVEL, TARGET):
        axes.axhline(100 * share, color=MUTED, linewidth=0.6, linestyle="--")
    span = power.effects[-1] or 0.1
    keys = []
    for at, (name, colour, marker) in enumerate(zip(power.tests, cycle(COLOURS), cycle(MARKERS))):
        own = rows[rows["test"] == name]
        x = own["effect"] + (at - (len(power.tests) - 1) / 2) * span * _DODGE
        axes.vlines(x, 100 * own["low"], 100 * own["high"], colour, linewidth=0.6)
        keys += axes.plot(
            x, 100 * own["rejected"], color=colour, marker=marker, ms=3.5, label=TESTS[name].title
        )
    axes.set(
        xlim=(-0.05 * span, 1.05 * span),
        ylim=(-2, 102),
        xlabel="True reproduction number",
        ylabel="Data sets with p ≤ 0.05 (%)",
    )
    axes.locator_params("x", nbins=6)
    legend_below(figure, keys, 3 if is_narrow(width_mm) else 5)
    unfinished = "" if power.complete else "up to "
    caption = (
        f"Power of each test within {show_ranges(power.delta_km, power.tau_days)}, from {unfinished}{power.runs:,} "
        "simulated data sets at each true reproduction number, which is the extra events that follow each event. "
        f"{SCENARIOS[power.scenario]} Bars are exact 95% intervals, and dashed lines mark {LEVEL:.0%} and {TARGET:.0%}."
    )
    return Drawing(figure, caption)
