"""The answer as a figure that stands alone."""

from analysis.results import with_origin
from analysis.verdict.answer import Answer
from analysis.verdict.tables import rows_of
from dashboard.charts.forest import forest_chart
from dashboard.charts.standalone import WIDE, ResultFigure, require_parts, standalone


def answer_figure(answer: Answer) -> ResultFigure:
    table = answer.to_frame().assign(label=[row.label for row in rows_of(answer)]).dropna(subset="ratio")
    require_parts(len(table), {"": answer.summary})
    chart = forest_chart(table.set_index("label"), "The size under each check", answer.summary)
    return standalone(with_origin(answer.title, answer), [chart], WIDE)
