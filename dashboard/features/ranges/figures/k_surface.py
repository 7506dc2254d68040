"""D, the excess of the space-time K-function over chance."""

import numpy as np

from analysis.errors import ClosePairsError
from analysis.findings import Findings
from analysis.ranges.sweep_summary import survives
from dashboard.charts.journal.canvas import Drawing
from dashboard.charts.journal.heat import heat_map, range_sides, scope_clause
from dashboard.charts.scales import (
    excess_colours,
)

_FACTORS = {1e9: "billion ", 1e6: "million ", 1e3: "thousand ", 1: ""}
_M2_PER_KM2 = 1e6


def draw(findings: Findings, width_mm: float) -> Drawing:
    sweep = findings["quick_sweep"]
    surface = sweep.surface
    if surface is None:
        raise ClosePairsError("The K-function was not run. Add it to the tests.")
    if np.isnan(surface.excess).all():
        raise ClosePairsError("No cell of this grid has close pairs to show. Choose larger ranges.")
    factor, unit = _unit_for(np.nanmax(np.abs(surface.excess)))
    values = surface.excess / factor
    scale = excess_colours(values)
    starred = survives(sweep.grids["k"]) if "k" in sweep.grids else np.zeros(values.shape, bool)
    sides = range_sides(surface.deltas_km, surface.taus_days)
    caption = (
        f"D, the space-time K-function less its mean without interaction, at each distance δ and time τ"
        f"{scope_clause(findings)}. It is above 0 where events have more close neighbours than chance gives, and "
        "grows with the ranges. A star marks p ≤ 0.05 after adjustment for the whole grid."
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
