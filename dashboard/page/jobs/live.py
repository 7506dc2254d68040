"""A result that follows the visitor's choices, computed off the page's thread."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from time import monotonic
from typing import Any, Generic, TypeVar

from analysis.compute.run import Run
from analysis.compute.shortage import OutOfMemory
from analysis.errors import ClosePairsError, ClusterError
from analysis.privacy.gate import release, releasing_errors
from analysis.requirements import require_testable
from analysis.study.reads import Computation, reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.verdict.answer import find_answer
from analysis.verdict.question import at_question
from analysis.verdict.search import open_ranges
from dashboard.page.faults import attempt
from dashboard.page.jobs.job import Action, Job, PageThread, in_own_thread
from dashboard.page.jobs.shared_answer import wait_for_answer
from dashboard.page.state import State

Argument = TypeVar("Argument", bound=Hashable)
Result = TypeVar("Result")

PREPARING_SECONDS = 2
"""Work that has shown no progress for this long is probably compiling."""
RETRY_SECONDS = 3
HEAD_START_SECONDS = 1.5
_SHARE_OF_ANSWER = 0.3
"""Of the progress of a result that waits for the answer's ranges."""


class Live(Generic[Result]):
    """`computation(subgroup, settings, run)`, redone when the subgroup or a setting that it reads changes.

    Ranges that nobody gave are the answer's.

    A change clears `result` at once and cancels the old work, so an old result never shows under new
    settings. Nothing is computed while `tab` is hidden. For the cache, `name` with `extra()` must
    identify all that the result depends on besides the study and the settings.

    A `manual` one waits for `start()`, and goes on while its tab is hidden. One that is `behind` others, which
    must have been made first, leaves them the processor for a moment, so that the quick answers come first.

    `executor` runs the computation, and `page` brings its news back. Only the page's thread changes a Live.
    """

    def __init__(
        self,
        state: State,
        name: str,
        computation: Computation[[Run], Result],
        *,
        tab: str | None,
        extra: Callable[[], Hashable] = lambda: None,
        wanted: Callable[[], bool] = lambda: True,
        manual: bool = False,
        behind: Sequence["Live[Any]"] = (),
        executor: Callable[[Action], None] = in_own_thread,
        page: PageThread | None = None,
    ) -> None:
        self.result: Result | None = None
        self.partial: Result | None = None
        self.error = ""

        self._state = state
        self._name = name
        self._computation = at_question(computation)
        self._share_of_answer = 1.0 if computation is find_answer else _SHARE_OF_ANSWER
        self._tab = tab
        self._extra = extra
        self._wanted = wanted
        self._manual = manual
        self._behind = behind
        self._job = Job(state, name, self._take_news, executor=executor, page=page)

        self._watchers: list[Action] = []
        self._progress_watchers: list[Action] = []
        self._key: Hashable = None
        """The choices that the result, the error and the progress belong to."""
        self._cancelled_by_visitor = False

        state.watch(self.refresh, "subgroup", "settings", "problem", "tab")

    def watch(self, callback: Action, *, progress: bool = False, now: bool = True) -> None:
        """Call it `now`, and when the result, partial result or error changes; with `progress`, on that too."""
        self._watchers.append(callback)
        if progress:
            self._progress_watchers.append(callback)
        if now:
            callback()

    def ready(self) -> Result:
        """The result, for a caller that is enabled only while there is one."""
        if self.result is None:
            raise ClosePairsError("The result is not ready yet.")
        return self.result

    def finished(self) -> Result | None:
        """The result for the present choices, even if another Live of this name has computed it."""
        result: Result | None = self._state.results.get(self._current_key())
        return result

    @property
    def progress(self) -> float | None:
        """The share done, or None if nothing is running."""
        return self._job.progress if self._job.is_running else None

    @property
    def status(self) -> str:
        """The progress in words."""
        job = self._job
        if not job.is_running:
            return ""
        is_slow = job.seconds > PREPARING_SECONDS
        at_first = "Preparing (a first run compiles its code)…" if is_slow else "Working…"
        return job.waiting_for or job.progress_in_words or at_first

    @property
    def is_current(self) -> bool:
        """False for the moment in which a change has reached the state, and not yet this result."""
        return self._key == self._current_key()

    def _current_key(self) -> Hashable:
        state = self._state
        return (
            self._name,
            state.study_key,
            state.settings.where,
            self._computation.key(state.settings),
            self._extra(),
        )

    def refresh(self) -> None:
        """Follow the state. Call it when `extra()` or `wanted()` changes by itself."""
        state = self._state
        key = self._current_key()
        shown = self._tab in (None, state.tab) and self._wanted()
        running_unseen = self.progress is not None and not shown and not self._manual
        must_clear = key != self._key or running_unseen
        if must_clear:
            self._job.cancel()
            self._key = key
            self._cancelled_by_visitor = False
            self._set(result=state.results.get(key), error=state.problem)

        blank = self.result is None and self.progress is None and not self.error
        if blank and shown and not self._manual and not self._cancelled_by_visitor:
            self.start()
        elif must_clear:
            self._tell(self._watchers)

    def start(self) -> None:
        """Begin, unless work is under way or there is no subgroup."""
        # The working thread reads the choices of this moment, and never the State's.
        state = self._state
        key, subgroup, settings, results = self._key, state.subgroup, state.settings, state.results
        if subgroup is None or self._job.is_running:
            return
        head_start_ends = monotonic() + HEAD_START_SECONDS

        def work(run: Run) -> Result:
            for quicker in self._behind:
                quicker._job.idle.wait(head_start_ends - monotonic())
            run.check()
            gated = replace(run, on_partial=lambda so_far: run.on_partial(release(subgroup, so_far)))
            with releasing_errors(subgroup):
                require_testable(subgroup, settings)
                if open_ranges(subgroup, settings) and self._computation.calls(find_answer, settings):
                    wait_for_answer(subgroup, settings, run.stage(0, self._share_of_answer))
                with run.priority.under_way():
                    result = release(subgroup, self._computation(subgroup, settings, gated))
            # Even if cancelled: the result is right for its key, and the visitor may come back to it.
            results.put(key, result)
            return result

        self._cancelled_by_visitor = False
        self._set()
        self._job.start(work, self._finish, self._fail)
        self._tell(self._watchers)
        self._job.later(self._tell_if_preparing, PREPARING_SECONDS + 0.1)

    def cancel(self) -> None:
        """Stop, and stay stopped until `start()` or a change."""
        if self._job.is_running:
            self._job.cancel()
            self._cancelled_by_visitor = True
            self._set()
            self._tell(self._watchers)

    def _take_news(self) -> None:
        is_new = self._job.partial is not self.partial
        self.partial = self._job.partial
        self._tell(self._watchers if is_new else self._progress_watchers)

    def _tell_if_preparing(self) -> None:
        if self.progress == 0:
            self._tell(self._progress_watchers)

    def _finish(self, result: Result) -> None:
        self._set(result=result)
        self._tell(self._watchers)

    def _fail(self, error: ClosePairsError) -> None:
        # Work that has filled the memory would only fill it again.
        will_retry = (
            isinstance(error, ClusterError) and not isinstance(error, OutOfMemory) and not self._manual
        )
        self._set(error=f"{error.notice} This page tries again by itself." if will_retry else error.notice)
        self._tell(self._watchers)
        if will_retry:
            self._job.later(self._retry, RETRY_SECONDS)

    def _retry(self) -> None:
        self.error = ""
        self.refresh()

    def _set(self, result: Result | None = None, error: str = "") -> None:
        self.result = result
        self.partial = None
        self.error = error

    def _tell(self, watchers: list[Action]) -> None:
        for watcher in watchers:
            attempt(watcher)


def live_with(
    state: State,
    name: str,
    computation: Computation[[Run, Argument], Result],
    argument: Callable[[], Argument],
    **options: Any,
) -> Live[Result]:
    """For a computation that takes one more argument. Call its `refresh()` when `argument()` changes."""

    @reads(computation)
    def with_argument(study: Study, settings: Settings, run: Run) -> Result:
        result = computation(study, settings, run, argument())
        run.check()  # if the argument changed meanwhile, this may not be the result that its key names
        return result

    return Live(state, name, with_argument, extra=argument, **options)
