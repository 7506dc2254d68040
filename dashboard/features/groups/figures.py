"""The groups as forest plots for a journal."""

from analysis.findings import Findings
from analysis.groups.compare import Group
from analysis.groups.contrast import Contrast
from analysis.groups.estimates import SHARE, difference_of, share_of
from analysis.wording import p_clause, shorten
from dashboard.charts.colours import BLUE, CATEGORIES, INK, MUTED, ORANGE
from dashboard.charts.journal.canvas import MARKER_CODES, Drawing, wrapped
from dashboard.charts.journal.forest import Estimate, Panel, Symbol, forest
from dashboard.features.model.figures import estimate_of, ratios_drawing
from dashboard.text.remedies import for_page

_FINDINGS = {
    "holds": Symbol("Excess holds up", colour=BLUE),
    "fragile": Symbol("Fragile excess", "", ORANGE),
    "none": Symbol("No clear excess", "", MUTED),
}


def draw_groups(findings: Findings, width_mm: float) -> Drawing:
    """The share in each group, and each group against the largest."""
    comparison = findings["compare"]
    groups = [_group(shorten(name), group) for name, group in comparison.groups.items()]
    contrasts = list(map(_contrast, comparison.contrasts_with_intervals))
    panels = [Panel(groups, SHARE, "(a) Each group" if contrasts else "", in_percent=True)]
    scopes = {group.answer.scope for group in comparison.groups.values() if group.answer}
    scope = "".join(f", {one}" for one in sorted(scopes) if one)
    caption = (
        f"The share of events that follow an earlier one {comparison.closeness}{scope}, in each group by "
        f"{shorten(comparison.by)}"
    )
    if contrasts:
        title = "(b) Against the largest group"
        panels.append(Panel(contrasts, "Difference (percentage points)", title, in_percent=True))
        caption += (
            " (a), and each group's share less that of the largest (b). Only (b) can show a difference, and only "
            "where the higher group's excess holds up"
        )
    caption += (
        ". Lines are 95% intervals, and n counts events. P-values are adjusted for the number of groups (Holm). "
        "An excess holds up if it also passes the checks under stricter nulls. Other groups have only an upper bound."
    )
    return Drawing(forest(panels, width_mm), caption)


def _group(name: str, group: Group) -> Estimate:
    label = f"{name} (n\u00a0=\u00a0{group.n:,})"
    share = share_of(group)
    if not share.interval:
        return Estimate(label, ["Too few pairs"])
    figures = [share.text, p_clause(group.p_adjusted)]
    return Estimate(label, figures, share.value, share.interval, _FINDINGS[group.adjusted_finding])


def _contrast(contrast: Contrast) -> Estimate:
    difference = difference_of(contrast)
    figures = [difference.text, p_clause(contrast.share_p_adjusted)]
    label = " against ".join(map(shorten, contrast.groups))
    return Estimate(label, figures, difference.value, difference.interval, Symbol(marker="D"))


_KEY_MM = 32


def draw_rate_ratios_by_group(findings: Findings, width_mm: float) -> Drawing:
    """The model's rate ratios, for all the events and for each group."""
    fits = findings["side_by_side"]
    ratios = {
        group: {term.Index: term for term in table.itertuples()} for group, table in fits.ratios.items()
    }
    symbols = {
        group: Symbol(wrapped(group, _KEY_MM, most_lines=2), marker, colour)
        for group, marker, colour in zip(ratios, MARKER_CODES.values(), (INK, *CATEGORIES), strict=False)
    }
    rows = []
    for name in dict.fromkeys(name for terms in ratios.values() for name in terms):
        groups = [group for group in ratios if name in ratios[group]]
        rows += [
            estimate_of(ratios[group][name], symbols[group], is_labelled=group == groups[0])
            for group in groups
        ]
    opening = [
        "Rate ratios of the endemic-epidemic model, fitted to all the events and to each group.",
        *map(for_page, fits.errors),
    ]
    return ratios_drawing(rows, " ".join(opening), width_mm)
