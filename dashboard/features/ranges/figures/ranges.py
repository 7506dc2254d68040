"""Knox's ratio at each δ and τ, with the supported ranges outlined."""

import numpy as np

from analysis.errors import ClosePairsError
from analysis.findings import Findings
from analysis.ranges.sweep_summary import survives
from analysis.wording import p_clause
from dashboard.charts.journal.canvas import Drawing
from dashboard.charts.journal.heat import heat_map, range_sides, scope_clause
from dashboard.charts.scales import (
    ratio_colours,
)


def draw(findings: Findings, width_mm: float) -> Drawing:
    sweep = findings["quick_sweep"]
    grid = sweep.grids.get("knox")
    if grid is None:
        raise ClosePairsError(
            "This figure shows Knox's ratio, and that test was not run. Add it to the tests."
        )
    if np.isnan(grid.effect).all():
        raise ClosePairsError("No cell of this grid has close pairs to show. Choose larger ranges.")
    outlined = sweep.supported if sweep.supported_ranges else None
    sides = range_sides(grid.deltas_km, grid.taus_days)
    figure = heat_map(
        grid.effect,
        ratio_colours(grid.effect),
        "Observed / expected close pairs",
        sides,
        width_mm,
        starred=survives(grid),
        outlined=outlined,
        withholds=sweep.is_rounded,
    )
    caption = (
        f"Knox's ratio of observed to expected pairs of events within each distance δ and time τ"
        f"{scope_clause(findings)}. A star marks p ≤ 0.05 after adjustment for the whole grid, over which "
        f"{p_clause(grid.p_overall)} ({grid.permutations:,} permutations)."
    )
    if outlined is not None:
        caption += (
            " The outline holds the supported ranges, which describe the excess about as well as the best."
        )
    return Drawing(figure, caption)
