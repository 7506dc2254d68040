"""The Power tab: how strong an interaction these data could have shown."""

from typing import Any

from panel.viewable import Viewer

from analysis.power.summary import SCENARIOS, rejections
from dashboard.features.power.entry import POWER
from dashboard.features.power.plots import TITLE, power_chart
from dashboard.page.jobs.live import Live
from dashboard.page.jobs.live_question import LiveQuestion
from dashboard.page.state import State
from dashboard.page.widgets.actions import notices_of
from dashboard.page.widgets.controls import option_control
from dashboard.page.widgets.figure import Figure
from dashboard.page.widgets.parts import WORKING, Fold, Progress, Text, grid, opening, stack
from dashboard.text import markup
from dashboard.text.summaries import sentences_html
from dashboard.text.tables import table_html

TAB = "power"
_SCENARIO_NAMES = {"As observed": "none", "A shifting population": "shift", "Repeat subjects": "repeats"}
_PURPOSE = (
    "A test that finds nothing may simply have too few events. This tab shuffles your dates among your places, plants "
    "an interaction of known strength, and counts how often each test finds it."
)


class Power(Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._live = Live(state, "power", POWER.computation, tab=TAB, manual=True)
        self._question = LiveQuestion(state, TAB)
        self._answer = Text()
        self._scenario = Text()
        self._table = Text()
        self._figure = Figure(TITLE, height=300)
        self._different = option_control(state, "repeats-apart", "Compare different subjects only")
        self.view = stack(
            self._answer,
            Progress(self._live, start="Run the power study"),
            self._figure,
            self._table,
            Fold("Scenario, strengths and number of data sets", self._choices),
        )
        self._live.watch(self._show)
        self._question.watch(self._show, now=False)
        state.watch(self._show, "tab")

    def _choices(self) -> list[Any]:
        state = self._state
        controls = grid(
            option_control(state, "scenario", "Scenario", _SCENARIO_NAMES),
            option_control(
                state, "effects", "True reproduction numbers", placeholder="chosen to suit the data"
            ),
            option_control(state, "runs", "Data sets for each value"),
            least=200,
        )
        return [controls, self._scenario, self._different]

    def _show(self) -> None:
        state = self._state
        live = self._live
        if state.tab != TAB or not live.is_current:
            return
        result = live.result or live.partial
        running = live.progress is not None
        if live.result:
            answer = sentences_html(live.result.summarise())
        else:
            answer = markup.answer(
                "Simulating…" if running else "A simulation on your own places can tell.", _PURPOSE
            )
        asked = self._question.question
        within = (
            self._question.within if asked and asked.delta_km and asked.tau_days else ""
        )  # 0 may be replaced
        question = f"{POWER.question.removesuffix('?')}{within}?"
        self._answer.show(opening(state, question, answer, height=76))
        self._scenario.show(markup.note(SCENARIOS[state.settings.scenario]))
        self._different.visible = state.settings.scenario == "repeats"
        if result is None:
            self._figure.cover(WORKING if running else "The curves appear here as the data sets are tested.")
            self._table.show("")
            return
        self._figure.show(power_chart(result), key=(result.tests, result.effects))
        self._table.show(table_html(rejections(result)) + notices_of(state, result.warnings))

    def __panel__(self) -> Any:
        return self.view
