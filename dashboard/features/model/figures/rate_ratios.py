"""The model's rate ratios."""

import math
from collections.abc import Sequence
from typing import Any

from analysis.errors import ClosePairsError
from analysis.findings import Findings
from analysis.model.terms import ratio_text, term_label
from dashboard.charts.journal.canvas import Drawing
from dashboard.charts.journal.forest import Estimate, Panel, Symbol, forest

_WIDENED = "†"
MOST_ROWS = 30
"""More would not fit on a page."""


def draw(findings: Findings, width_mm: float) -> Drawing:
    ratios = findings["fit"].rate_ratios(widened=True)
    rows = [estimate_of(term, term_label(term.Index), Symbol()) for term in ratios.itertuples()]
    return ratios_drawing(rows, "Rate ratios of the endemic-epidemic model.", width_mm)


def estimate_of(term: Any, label: str, symbol: Symbol) -> Estimate:
    """For a row of `Fit.rate_ratios`, with the interval to quote."""
    is_widened = not math.isnan(term.wide_low)
    low, high = (term.wide_low, term.wide_high) if is_widened else (term.low, term.high)
    figures = [ratio_text(term.ratio, low, high) + _WIDENED * is_widened]
    return Estimate(label, figures, term.ratio, None if math.isnan(low) else (low, high), symbol)


def ratios_drawing(rows: Sequence[Estimate], opening: str, width_mm: float) -> Drawing:
    if not rows:
        raise ClosePairsError("The model has no covariates, and so no rate ratios. Add one to the model.")
    caption = (
        f"{opening} Each multiplies the rate of events for a step of 1 in its covariate, or against the first "
        "category. Lines are 95% Wald intervals on a logarithmic scale, and the dashed line marks no effect."
    )
    if any(row.figures[0].endswith(_WIDENED) for row in rows):
        caption += f" {_WIDENED} marks an interval that is widened, to allow for regions that differ for other reasons."
    if len(rows) > MOST_ROWS:
        caption += f" These are the first {MOST_ROWS} of {len(rows):,} ratios."
    return Drawing(forest([Panel(rows[:MOST_ROWS], "Rate ratio")], width_mm), caption)
