"""The curves of distance and lag, and grids of ranges as heat maps, for a journal."""

import re

import numpy as np

from analysis.errors import ClosePairsError
from analysis.findings import Findings
from analysis.ranges.reach_summary import LIMITS, how_far
from analysis.ranges.sweep_summary import STAR_RULE
from analysis.wording import p_clause
from dashboard.charts.colours import INK
from dashboard.charts.journal.canvas import Drawing, is_narrow, new_figure
from dashboard.charts.journal.heat import Side, heat_map, range_sides, scope_clause
from dashboard.charts.scales import excess_colours, ratio_colours
from dashboard.features.ranges.curves import HEIGHT_LABEL, bars_of

_CURVE_MM = 52
_STAR = f"A star marks an excess that has p ≤ 0.05 after adjustment for the whole grid, and {STAR_RULE}."


def draw_reach(findings: Findings, width_mm: float) -> Drawing:
    """The events that follow another, by distance and by lag."""
    answer = findings["answer"]
    curves = bars_of(answer.reach)
    if not curves:
        raise ClosePairsError("There are no curves of distance and lag, since the answer gives no reach.")
    rows, columns = (2, 1) if is_narrow(width_mm) else (1, 2)
    figure = new_figure(width_mm, rows * _CURVE_MM)
    for axes, bars in zip(figure.subplots(rows, columns), curves, strict=True):
        widths = bars.right - bars.left
        axes.bar(bars.left, bars.percent, widths, align="edge", color=bars.colours, ec="white", lw=0.4)
        axes.axvline(bars.mark, color=INK, linestyle="--", linewidth=0.8)
        side = "right" if bars.is_labelled_before else "left"
        axes.text(bars.mark, bars.top, f" {bars.mark_label} ", ha=side, va="top", color=INK)
        axes.set_xticks(*zip(*bars.ticks, strict=True))
        axes.set(title=bars.title, xlabel=bars.axis_label, ylabel=HEIGHT_LABEL)
        axes.set(xlim=bars.limits, ylim=(0, bars.top))
    caption = (
        "The events that follow an earlier one, by their distance from it and the time since, as fitted beside hot "
        f"spots and drift. {how_far(answer)} {LIMITS}"
    )
    return Drawing(figure, caption)


def draw_ranges(findings: Findings, width_mm: float) -> Drawing:
    """Knox's ratio at each δ and τ."""
    sweep = findings["quick_sweep"]
    grid = sweep.grids.get("knox")
    if grid is None:
        raise ClosePairsError(
            "This figure shows Knox's ratio, and that test was not run. Add it to the tests."
        )
    if np.isnan(grid.effect).all():
        raise ClosePairsError("No cell of this grid has close pairs to show. Choose larger ranges.")
    sides = range_sides(grid.deltas_km, grid.taus_days)
    figure = heat_map(
        grid.effect,
        ratio_colours(grid.effect),
        "Observed / expected close pairs",
        sides,
        width_mm,
        starred=grid.starred,
        withholds=sweep.is_rounded,
    )
    caption = (
        f"Knox's ratio of observed to expected pairs of events within each distance δ and time τ"
        f"{scope_clause(findings)}. {_STAR} Over that grid, "
        f"{p_clause(grid.p_overall)} ({grid.permutations:,} permutations)."
    )
    return Drawing(figure, caption)


_FACTORS = {1e9: "billion ", 1e6: "million ", 1e3: "thousand ", 1: ""}
_M2_PER_KM2 = 1e6


def draw_k_surface(findings: Findings, width_mm: float) -> Drawing:
    """D, the excess of the space-time K-function over chance."""
    sweep = findings["quick_sweep"]
    surface = sweep.surface
    if surface is None:
        raise ClosePairsError("The K-function was not run. Add it to the tests.")
    if np.isnan(surface.excess).all():
        raise ClosePairsError("No cell of this grid has close pairs to show. Choose larger ranges.")
    factor, unit = _unit_for(np.nanmax(np.abs(surface.excess)))
    values = surface.excess / factor
    scale = excess_colours(values)
    starred = sweep.grids["k"].starred if "k" in sweep.grids else np.zeros(values.shape, bool)
    sides = range_sides(surface.deltas_km, surface.taus_days)
    caption = (
        f"D, the space-time K-function less its mean without interaction, at each distance δ and time τ"
        f"{scope_clause(findings)}. It is above 0 where events have more close neighbours than chance gives, and "
        f"grows with the ranges. {_STAR}"
    )
    figure = heat_map(
        values,
        scale,
        f"D ({unit})",
        sides,
        width_mm,
        starred=starred,
        withholds=sweep.is_rounded,
        show=_in_a_cell,
    )
    return Drawing(figure, caption)


def _in_a_cell(value: float) -> str:
    decimals = 0 if abs(value) >= 10 else 1 if abs(value) >= 1 else 2
    return f"{value:z.{decimals}f}".replace("-", "−")


def _unit_for(largest: float) -> tuple[float, str]:
    """One in which the largest value has up to three digits before the point. Its size is in km² × days."""
    area, per_km2 = ("km²", 1.0) if largest >= 1 else ("m²", _M2_PER_KM2)
    factor = next((factor for factor in _FACTORS if largest * per_km2 >= factor), 1)
    return factor / per_km2, f"{_FACTORS[factor]}{area} × days"


def draw_near_repeat(findings: Findings, width_mm: float) -> Drawing:
    """The near-repeat table as a heat map."""
    bands = findings["bands"]
    sides = (
        Side("Distance apart", list(map(_short, bands.distance_labels))),
        Side("Time apart", list(map(_short, bands.lag_labels))),
    )
    edge = "upper" if findings.settings.closed == "right" else "lower"
    scale = ratio_colours(bands.ratios)
    label = "Observed / expected pairs"
    figure = heat_map(
        bands.ratios, scale, label, sides, width_mm, starred=bands.starred, withholds=bands.is_rounded
    )
    caption = (
        f"Near repeats: observed over expected pairs of events in bands of {findings.settings.metric.title()} "
        f"distance and of time{scope_clause(findings)}. A band includes its {edge} limit. "
        "A star marks a closed band whose "
        f"excess has p ≤ 0.05 after adjustment for all the bands ({bands.permutations:,} permutations), does "
        f"not merely mirror a nearer one, and {STAR_RULE}."
    )
    return Drawing(figure, caption)


def _short(band: str) -> str:
    """A band such as "> 15 days to ≤ 30 days" as "15–30 days"."""
    if " to " not in band:
        return re.sub(r"^([<>≤≥]) ", "\\1\u00a0", band)
    start, end = (limit.lstrip("<>≤≥ ") for limit in band.split(" to "))
    number, _, unit = start.partition(" ")
    has_same_unit = number == "0" or end.partition(" ")[2].startswith(unit)
    return f"{number if has_same_unit else start}–{end}"
