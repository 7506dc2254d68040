"""What can be asked of an export. It imports nothing slow, since --help lists these."""

from dashboard.features.entries import ANALYSES
from dashboard.options import REPORT_GROUPS

REPORT_OPTIONS = (*REPORT_GROUPS, "fit")
"""The groups of options that can change a report."""
EXPORT_OPTIONS = (*REPORT_OPTIONS, "power")

FIGURE_FORMATS = ("svg", "pdf", "png")
WIDTHS_MM = {1: 85, 2: 175}
"""By the number of a journal's columns."""


FIGURE_KINDS = {name: figure for analysis in ANALYSES.values() for name, figure in analysis.figures.items()}
