"""The button that writes the report and hands it to the browser."""

from dataclasses import replace
from typing import Any

from panel.viewable import Viewer

from analysis.errors import Notice
from analysis.findings import gather
from analysis.loading.bundled import BUNDLED
from dashboard.report.document import write_report
from dashboard.visit.live import Live
from dashboard.visit.state import UPLOAD, State
from dashboard.widgets.components import FileSaver
from dashboard.widgets.parts import SMALL_BUTTON


class ReportButton(Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._asked = False
        self._live = Live(state, "report", gather, tab=None, manual=True)
        self._saver = FileSaver(**SMALL_BUTTON)
        self._saver.on_msg(self._click)
        self._live.watch(self._update, progress=True)

    def _click(self, _: Any) -> None:
        live = self._live
        self._asked = live.progress is None
        if not self._asked:
            live.cancel()
        elif live.result is None:
            live.start()
        self._update()

    def _update(self) -> None:
        live = self._live
        self._saver.captions = ["↓ Full report" if live.progress is None else f"Cancel report: {live.status}"]
        if self._asked and live.progress is None:
            self._asked = False
            if live.result:
                self._saver.save("report.html", self._write().encode())
            else:
                self._state.notify(
                    Notice("The report was not written. ", live.error or "The settings changed.")
                )

    def _write(self) -> str:
        """The command in it names files as the reader would have them, and no path of the server."""
        state = self._state
        findings = self._live.ready()
        name = state.name_of_study
        if name not in BUNDLED:
            name = "study.zip" if name == UPLOAD else state.site.studies[name].name
        if findings.settings.distances:
            findings = replace(findings, settings=findings.settings.but(distances="distances.csv"))
        return write_report(state.study, findings, [name])

    def __panel__(self) -> Any:
        return self._saver
