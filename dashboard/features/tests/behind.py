"""What stands behind the single tests: their null distributions, their own tables and the model's residuals."""

from collections.abc import Mapping
from typing import Any

from analysis.methods.registry import TESTS, chosen_tests
from analysis.methods.summary import own_table
from analysis.model.checks.residuals import fit_residuals
from analysis.nulls.result import TestResult
from analysis.summary import Section
from analysis.verdict.answer import Answer
from dashboard.charts import residuals
from dashboard.charts.nulls import NullPlot
from dashboard.page.jobs.live import Live
from dashboard.page.state import State
from dashboard.page.widgets.figure import PAN, Figure
from dashboard.page.widgets.parts import WORKING, Text, grid, heading
from dashboard.text import markup
from dashboard.text.summaries import parts_html

_NULLS = (
    "Each test repeats its statistic with the dates shuffled among the places. "
    "The further right the observed value lies, the smaller p is."
)


def behind_the_tests(
    state: State, tab: str, tests: Mapping[str, Live[TestResult]], answer: Live[Answer]
) -> list[Any]:
    nulls = {name: Figure(TESTS[name].title, height=170) for name in tests}
    for name, figure in nulls.items():
        figure.follow(tests[name], NullPlot().show)
    details = {name: _detail(name, live) for name, live in tests.items() if TESTS[name].table}

    def show_chosen() -> None:
        chosen = chosen_tests(state.settings.tests)
        for name, figure in nulls.items():
            figure.view.visible = name in chosen
        for name, detail in details.items():
            detail.model.visible = name in chosen

    state.watch(show_chosen, "settings")
    misfit = Live(state, "residuals", fit_residuals, tab=tab, behind=[answer])
    in_space = Figure(residuals.SPACE_TITLE, height=300, keys=PAN)
    in_time = Figure(residuals.TIME_TITLE, height=300)
    in_space.follow(misfit, residuals.SpacePlot().show)
    in_time.follow(misfit, residuals.TimePlot().show)
    return [
        Text(markup.tag("h2", "What chance alone gives") + markup.note(_NULLS)),
        grid(*nulls.values(), least=200),
        heading("Behind the tests"),
        grid(*details.values(), in_space, in_time, least=280),
    ]


def _detail(name: str, live: Live[TestResult]) -> Text:
    text = Text(styles={"min-width": "0"})
    table = TESTS[name].table
    assert table is not None

    def show() -> None:
        absent = Section(table.title, [live.error or WORKING])
        text.show(parts_html([own_table(TESTS[name], live.result) if live.result else absent]))

    live.watch(show)
    return text
