"""What the sidebar says where δ or τ is left empty: the ranges in use, and where they come from."""

from typing import Any

from panel.viewable import Viewer

from analysis.units import show_distance, show_duration
from analysis.verdict.answer import Answer
from analysis.wording import and_list
from dashboard.page.jobs.live import Live
from dashboard.page.state import State
from dashboard.page.widgets.parts import Text
from dashboard.text import markup
from dashboard.text.ranges import BY_DEFAULT, source_of_ranges

_THREE_LINES = 63
"""In pixels, so that the controls below stay put."""


class RangesNote(Viewer):
    def __init__(self, state: State, answer: Live[Answer]) -> None:
        super().__init__()
        self._state = state
        self._text = Text()
        self._answer = answer
        self._answer.watch(self._show)
        state.watch(self._show, "settings")

    def _show(self) -> None:
        state, live = self._state, self._answer
        if not state.leaves_ranges_open:
            self._text.show("")
            return
        answer = live.result if live.is_current else None
        if answer:
            words = self._in_use(answer.delta_km, answer.tau_days, source_of_ranges(answer))
        elif live.error:
            delta_km, tau_days = state.settings.ranges(state.study)
            words = self._in_use(delta_km, tau_days, BY_DEFAULT)
        else:
            words = "Searching the data for what is left empty."
        note = markup.note(words, " Or type your own.")
        self._text.show(markup.steady(markup.tag("div", note, class_="in-use"), height=_THREE_LINES))

    def _in_use(self, delta_km: float, tau_days: float, source: str) -> str:
        settings = self._state.settings
        distance = show_distance(delta_km) if delta_km else "the same place"
        chosen = [distance] * (settings.delta_km is None) + [show_duration(tau_days)] * (
            settings.tau_days is None
        )
        return markup.joined(["In use: ", markup.tag("b", and_list(chosen)), f", {source}."])

    def __panel__(self) -> Any:
        return self._text
