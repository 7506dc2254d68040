"""The ratio in each group, and each group against the largest."""

import math

from analysis.findings import Findings
from analysis.groups.compare import Group
from analysis.groups.contrast import Contrast
from analysis.nulls.scope import closeness
from analysis.units import show_same_time
from analysis.wording import p_clause, shorten, show_ratio_with
from dashboard.charts.colours import (
    BLUE,
    MUTED,
    ORANGE,
)
from dashboard.charts.journal.canvas import Drawing
from dashboard.charts.journal.forest import Estimate, Panel, Symbol, forest

_FINDINGS = {
    "holds": Symbol("Excess holds up", colour=BLUE),
    "fragile": Symbol("Fragile excess", colour=ORANGE, is_open=True),
    "none": Symbol("No clear excess", "s", MUTED),
}


def draw(findings: Findings, width_mm: float) -> Drawing:
    comparison = findings["compare"]
    groups = [_group(shorten(name), group) for name, group in comparison.groups.items()]
    contrasts = list(map(_contrast, comparison.contrasts_with_intervals))
    panels = [Panel(groups, "Observed / expected close pairs", "(a) Each group" if contrasts else "")]
    close = closeness(comparison.delta_km, comparison.tau_days, show_same_time(findings.study.time_step))
    scopes = {group.answer.scope for group in comparison.groups.values() if group.answer}
    scope = "".join(f", {one}" for one in sorted(scopes) if one)
    caption = (
        f"Observed over expected pairs of events {close}{scope}, in each group by {shorten(comparison.by)}"
    )
    if contrasts:
        panels.append(Panel(contrasts, "Ratio of the two ratios", "(b) Against the largest group"))
        caption += " (a), and each group's ratio over that of the largest (b). Only (b) can show a difference"
    caption += (
        ". Lines are 95% intervals on a logarithmic scale, and n counts events. P-values are adjusted for the "
        "number of groups (Holm). An excess holds up if it also passes the checks under stricter nulls."
    )
    return Drawing(forest(panels, width_mm), caption)


def _group(name: str, group: Group) -> Estimate:
    label = f"{name} (n\u00a0=\u00a0{group.n:,})"
    if group.finding == "too_few" or not math.isfinite(group.ratio):
        return Estimate(label, ["Too few pairs"])
    figures = [show_ratio_with(group.ratio, group.ratio_interval), p_clause(group.p_adjusted)]
    return Estimate(label, figures, group.ratio, group.ratio_interval, _FINDINGS[group.adjusted_finding])


def _contrast(contrast: Contrast) -> Estimate:
    assert contrast.ratio_interval is not None
    figures = [show_ratio_with(contrast.ratio, contrast.ratio_interval), p_clause(contrast.p_adjusted)]
    label = " against ".join(map(shorten, contrast.groups))
    return Estimate(label, figures, contrast.ratio, contrast.ratio_interval, Symbol(marker="D"))
