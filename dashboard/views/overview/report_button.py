"""The button that writes the report and hands it to the browser."""

from dataclasses import replace
from functools import partial
from typing import Any

from panel.viewable import Viewer

from analysis.errors import Notice
from analysis.findings import gather
from analysis.loading.bundled import BUNDLED, bundled_path
from dashboard.report.as_file import report_file
from dashboard.visit.file_job import WRITING, FileJob, Writer
from dashboard.visit.live import Live
from dashboard.visit.own_process import in_own_process
from dashboard.visit.state import UPLOAD, State
from dashboard.widgets.components import FileSaver
from dashboard.widgets.parts import SMALL_BUTTON


class ReportButton(Viewer):
    """First the findings are computed, on the cluster. Then they are drawn, in a process of their own."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._asked = False
        self._live = Live(state, "report", gather, tab=None, manual=True)
        self._saver = FileSaver(**SMALL_BUTTON)
        self._saver.on_msg(self._click)
        self._job = FileJob(state, self._saver.save, self._show)
        self._live.watch(self._update, progress=True)

    def _click(self, _: Any) -> None:
        if self._job.is_running:
            self._job.stop()
            return
        live = self._live
        self._asked = live.progress is None
        if not self._asked:
            live.cancel()
        elif live.result is None:
            live.start()
        self._update()

    def _update(self) -> None:
        live = self._live
        if self._asked and live.progress is None:
            self._asked = False
            if live.result:
                self._job.start("report.html", self._writer())
            else:
                self._state.notify(
                    Notice("The report was not written. ", live.error or "The settings changed.")
                )
        self._show()

    def _show(self) -> None:
        status = (self._job.status or WRITING) if self._job.is_running else self._live.status
        self._saver.captions = [f"Cancel report: {status}" if status else "↓ Full report"]

    def _writer(self) -> Writer:
        """The command in it names files as the reader would have them, and no path of the server."""
        state = self._state
        findings = self._live.ready()
        name = state.name_of_study
        if name not in BUNDLED or state.site.studies[name] != bundled_path(name):
            name = "study.zip" if name == UPLOAD else state.site.studies[name].name
        if findings.settings.distances:
            findings = replace(findings, settings=findings.settings.but(distances="distances.csv"))
        return partial(in_own_process, partial(report_file, state.study, findings, [name]))

    def __panel__(self) -> Any:
        return self._saver
