"""The near-repeat table as a heat map."""

import re

from analysis.findings import Findings
from dashboard.charts.journal.canvas import Drawing
from dashboard.charts.journal.heat import Side, heat_map, scope_clause
from dashboard.charts.scales import (
    ratio_colours,
)


def draw(findings: Findings, width_mm: float) -> Drawing:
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
        f"excess has p ≤ 0.05 after adjustment for all the bands ({bands.permutations:,} permutations), and does "
        "not merely mirror a nearer one."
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
