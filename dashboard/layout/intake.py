"""The place to drop an event file or a saved study."""

from typing import Any

from panel.viewable import Viewer

from analysis.compute.cache import forget_all
from analysis.compute.run import Run
from analysis.errors import ClosePairsError, FileError
from analysis.files.archives import File
from analysis.privacy.gate import Unread, release
from analysis.reading.draft import Reading, read_draft
from analysis.reading.find import open_file
from dashboard.page.jobs.job import Job
from dashboard.page.state import State
from dashboard.page.widgets.dropper import Dropper
from dashboard.page.widgets.parts import Text, stack
from dashboard.server.uploads import Draft
from dashboard.text import markup
from dashboard.text.data import explain

_DATA_TAB = "data"


class Intake(Viewer):
    """A file that raises no question is analysed at once, unless the visitor is on the Data tab to check it first."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._job = Job(state, "Reading a study")
        self._has_read = False
        self._status = Text()
        self.view = stack(
            Dropper("events", "Drop your own file, or browse", self._read, self._refuse, takes_page=True),
            self._status,
        )
        state.on_leave(self._forget)

    def _read(self, file: File) -> None:
        def read(_: Run) -> Reading:
            reading = read_draft(open_file(file), self._state.site.protect, is_own=True)
            has_a_choice = isinstance(reading.error, FileError) and reading.error.choices
            if reading.error and reading.table is None and not has_a_choice:
                raise reading.error
            return reading

        self._state.param.update(notices=[], is_reading=True)
        self._status.show(markup.progress(0, "Reading…"))
        self._job.start(read, self._take, self._refuse)

    def _take(self, reading: Reading) -> None:
        self._has_read = True
        if self._job.is_running:  # another file was dropped meanwhile
            return
        state = self._state
        state.is_reading = False
        self._status.show("")
        if reading.study and state.tab != _DATA_TAB:
            state.open_upload(reading.study)
            state.tab = "overview"
        else:
            state.dropped = reading
            state.keep_draft(Draft(reading.spec, is_own=True))
            state.tab = _DATA_TAB

    def _refuse(self, error: ClosePairsError) -> None:
        self._state.is_reading = self._job.is_running
        self._status.show("")
        message = explain(release(Unread(self._state.site.aggregate_only), error))
        self._state.notify(f"{message} Nothing has changed.")

    def _forget(self) -> None:
        if self._has_read:
            forget_all()

    def __panel__(self) -> Any:
        return self.view
