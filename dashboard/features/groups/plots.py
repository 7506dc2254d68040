"""The groups as a figure that stands alone."""

import pandas as pd

from analysis.groups.compare import Comparison
from analysis.groups.estimates import SHARE, share_of
from analysis.results import with_origin
from dashboard.charts.forest import forest_chart
from dashboard.charts.standalone import WIDE, ResultFigure, require_parts, standalone


def comparison_figure(comparison: Comparison) -> ResultFigure:
    shares = {name: share_of(group) for name, group in comparison.groups.items()}
    rows = {name: (share.value, *share.interval) for name, share in shares.items() if share.interval}
    require_parts(len(rows), {"": comparison.summary})
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["ratio", "low", "high"])
    chart = forest_chart(
        table, f"The share for each {comparison.by}", comparison.summary, SHARE, in_percent=True
    )
    return standalone(with_origin("The groups side by side", comparison), [chart], WIDE)
