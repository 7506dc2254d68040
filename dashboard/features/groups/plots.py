"""The groups as a figure that stands alone."""

from analysis.groups.compare import Comparison
from analysis.results import with_origin
from dashboard.charts.forest import forest_chart
from dashboard.charts.standalone import WIDE, ResultFigure, require_parts, standalone


def comparison_figure(comparison: Comparison) -> ResultFigure:
    table = comparison.to_frame().query("finding != 'too_few'")
    require_parts(len(table), {"": comparison.summary})
    chart = forest_chart(table, f"The size for each {comparison.by}", comparison.summary)
    return standalone(with_origin("The groups side by side", comparison), [chart], WIDE)
