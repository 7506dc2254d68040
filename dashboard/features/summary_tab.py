"""A tab that shows a result's summary. A subclass puts its controls and plots between the parts."""

from typing import Any

from panel.viewable import Viewer

from dashboard.features.entry import Analysis
from dashboard.page.jobs.live import Live
from dashboard.page.state import State
from dashboard.page.widgets.actions import notices_of
from dashboard.page.widgets.parts import Text, no_answer_yet, opening, stack
from dashboard.text.summaries import parts_html, sentences_html


class SummaryTab(Viewer):
    WORKING = "Working…"
    FAILED = "There is no result."

    def __init__(self, state: State, analysis: Analysis, computation: Any = None) -> None:
        """A `computation` in place of the entry's adds what the plots need."""
        super().__init__()
        assert analysis.tab is not None
        self.state = state
        self._question = analysis.question
        self.live: Live[Any] = Live(
            state, analysis.tab.name, computation or analysis.computation, tab=analysis.tab.name
        )
        self.top, self.notices, self.tables = Text(), Text(), Text()
        self.view = stack(self.top, self.notices, self.tables)
        self.live.watch(self._show_result)
        self.live.watch(self._show_absence, progress=True)

    def _show_result(self) -> None:
        result = self.live.result
        summary = result and result.summarise()
        if summary:
            self._open_with(sentences_html(summary))
        self.notices.show(notices_of(self.state, result.warnings) if result else "")
        self.tables.show(parts_html(summary.parts) if summary else "")

    def _show_absence(self) -> None:
        if self.live.result is None:
            self._open_with(no_answer_yet(self.live, self.WORKING, self.FAILED))

    def _open_with(self, answer: str) -> None:
        self.top.show(opening(self.state, self._question, answer, height=110))

    def __panel__(self) -> Any:
        return self.view
