"""The model's rate ratios, for all the events and for each group."""

from analysis.findings import Findings
from analysis.model.terms import term_label
from dashboard.charts.colours import (
    CATEGORIES,
    INK,
)
from dashboard.charts.journal.canvas import MARKER_CODES, Drawing, wrapped
from dashboard.charts.journal.forest import Symbol
from dashboard.features.model.figures.rate_ratios import estimate_of, ratios_drawing
from dashboard.text.remedies import for_page

_KEY_MM = 32


def draw(findings: Findings, width_mm: float) -> Drawing:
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
            estimate_of(ratios[group][name], term_label(name) if group == groups[0] else "", symbols[group])
            for group in groups
        ]
    opening = [
        "Rate ratios of the endemic-epidemic model, fitted to all the events and to each group.",
        *map(for_page, fits.errors),
    ]
    return ratios_drawing(rows, " ".join(opening), width_mm)
