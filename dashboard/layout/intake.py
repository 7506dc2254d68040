"""The place to drop an event file or a saved study."""

from typing import Any

from panel.viewable import Viewer

from analysis.compute.cache import forget_all
from analysis.compute.run import Run
from analysis.errors import ClosePairsError, Question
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
        self._unopened: Reading | None = None
        """The latest file that could be read. It waits for those dropped after it, which may be refused."""
        self._status = Text()
        self.view = stack(
            Dropper(
                "events", "Drop your own file, or browse", self._read, self._refuse_in_turn, takes_page=True
            ),
            self._status,
        )
        state.on_leave(self._forget)

    def _read(self, file: File) -> None:
        def read(_: Run) -> Reading:
            reading = read_draft(open_file(file), self._state.site.protect, is_own=True)
            if reading.error and reading.table is None and not isinstance(reading.error, Question):
                raise reading.error
            return reading

        self._state.param.update(notices=[], is_reading=True)
        self._status.show(markup.progress(0, "Reading…"))
        self._job.start(read, self._take, self._refuse)

    def _refuse_in_turn(self, error: ClosePairsError) -> None:
        """After any file that is being read, whose opening would clear the notice."""
        self._job.start(lambda _: error, self._refuse, self._refuse)

    def _take(self, reading: Reading) -> None:
        self._has_read = True
        self._unopened = reading
        self._open_if_last()

    def _refuse(self, error: ClosePairsError) -> None:
        outcome = "The file before it is kept." if self._unopened else "Nothing has changed."
        self._open_if_last()
        message = explain(release(Unread(self._state.site.aggregate_only), error))
        self._state.notify(f"{message} {outcome}")

    def _open_if_last(self) -> None:
        if self._job.is_running:  # another file was dropped meanwhile
            return
        state = self._state
        reading, self._unopened = self._unopened, None
        state.is_reading = False
        self._status.show("")
        if reading is None:
            return
        if reading.study and state.tab != _DATA_TAB:
            state.open_upload(reading.study)
            state.tab = "overview"
        else:
            state.dropped = reading
            state.keep_draft(Draft(reading.spec, is_own=True))
            state.tab = _DATA_TAB

    def _forget(self) -> None:
        if self._has_read:
            forget_all()

    def __panel__(self) -> Any:
        return self.view
