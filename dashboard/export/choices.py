"""What can be asked of an export. It imports nothing slow, since --help lists these."""

from typing import NamedTuple

from dashboard.options import REPORT_GROUPS

REPORT_OPTIONS = (*REPORT_GROUPS, "fit")
"""The groups of options that can change a report."""
EXPORT_OPTIONS = (*REPORT_OPTIONS, "power")

FIGURE_FORMATS = ("svg", "pdf", "png")
WIDTHS_MM = {1: 85, 2: 175}
"""By the number of a journal's columns."""


class FigureKind(NamedTuple):
    title: str
    about: str
    needs: tuple[str, ...] = ()
    """Parts of the findings, as `gathering` names them."""


FIGURE_KINDS = {
    "answer": FigureKind("The answer and its checks", "The size of the excess under each null", ("answer",)),
    "map": FigureKind("Map", "Where the close pairs are", ("links",)),
    "timeline": FigureKind("Timeline", "When the events happened"),
    "ranges": FigureKind("Ranges", "The ratio at each distance and time", ("quick_sweep",)),
    "near-repeat": FigureKind("Near repeats", "The ratio in bands of distance and time", ("bands",)),
    "chains": FigureKind("Chains", "The size and span of each chain", ("chains",)),
    "groups": FigureKind("Groups", "The ratio in each group, and their differences", ("comparison",)),
    "rate-ratios": FigureKind("Rate ratios", "The model's covariates", ("fit",)),
    "rate-ratios-by-group": FigureKind("Rate ratios by group", "The model in each group", ("side_by_side",)),
    "nulls": FigureKind("Null distributions", "Each test against chance", ("results",)),
    "residuals": FigureKind("Residuals", "Where and when the model misses", ("residuals",)),
    "k-surface": FigureKind("Space-time K-function", "Its excess D over chance", ("quick_sweep",)),
    "power": FigureKind("Power", "How often each test finds an interaction"),
}
