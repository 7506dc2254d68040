"""A test's own table, with its downloads."""

from typing import Any

from panel.viewable import Viewer

from analysis.interaction.entry import DetailTable
from analysis.interaction.result import TestResult
from dashboard.text import markup
from dashboard.text.results_html import detail_table
from dashboard.visit.live import Live
from dashboard.visit.state import State
from dashboard.widgets.downloads import Downloads
from dashboard.widgets.parts import WORKING, Text, stack


class Detail(Viewer):
    def __init__(self, state: State, name: str, table: DetailTable, live: Live[TestResult]) -> None:
        super().__init__()
        self._name = name
        self._title = table.title
        self._live = live
        self._text = Text()
        self._downloads = Downloads(state, table.file_name, lambda: table.make(live.ready()))
        self.view = stack(self._text, self._downloads)
        live.watch(self._show)

    def _show(self) -> None:
        result = self._live.result
        body = detail_table(self._name, result) if result else markup.note(self._live.error or WORKING)
        self._text.show(markup.tag("h3", self._title) + body)
        self._downloads.enable(result is not None)

    def __panel__(self) -> Any:
        return self.view
