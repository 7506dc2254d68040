"""Reading drafts off the page's thread, one change after another, so that each builds on the last."""

from collections.abc import Callable
from functools import partial

from analysis.errors import ClosePairsError
from analysis.reading.draft import Reading
from dashboard.page.faults import for_visitor
from dashboard.page.jobs.live import in_own_thread
from dashboard.page.jobs.page_thread import PageThread

Job = Callable[[], Reading | None]
"""It gives None to leave the draft as it is."""


class Reader:
    """`refuse` gets the error of each job that fails, and `show` the latest reading once no job is left."""

    def __init__(self, show: Callable[[Reading], None], refuse: Callable[[ClosePairsError], None]) -> None:
        self.reading: Reading | None = None
        self.has_drafted = False
        self._show = show
        self._refuse = refuse
        self._page = PageThread()
        self._jobs: list[Job] = []
        self._generation = 0

    @property
    def is_busy(self) -> bool:
        return bool(self._jobs)

    def add(self, job: Job) -> None:
        self._jobs.append(job)
        if len(self._jobs) == 1:
            self._start()

    def drop_jobs(self) -> None:
        """One that is under way runs to its end, and its outcome is ignored."""
        self._generation += 1
        self._jobs = []

    def _start(self) -> None:
        try:
            in_own_thread(partial(self._attempt, self._jobs[0], self._generation))
        except (RuntimeError, MemoryError) as error:  # no thread could start
            self._finish(self._generation, for_visitor(error, "Reading a study"))

    def _attempt(self, job: Job, generation: int) -> None:
        outcome: Reading | ClosePairsError | None
        try:
            outcome = job()
        except Exception as error:
            outcome = for_visitor(error, "Reading a study").with_traceback(None)
        if generation == self._generation:
            self._page.call(partial(self._finish, generation, outcome))

    def _finish(self, generation: int, outcome: Reading | ClosePairsError | None) -> None:
        if generation != self._generation:
            return
        self._jobs.pop(0)
        if isinstance(outcome, ClosePairsError):
            self._refuse(outcome)
        elif outcome:
            self.reading = outcome
            self.has_drafted |= outcome.is_draft
        if self._jobs:
            self._start()
        elif self.reading:
            self._show(self.reading)
