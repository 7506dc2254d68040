"""A result that follows the visitor's choices, computed off the page's thread."""

import math
import threading
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from time import monotonic
from typing import Any, Generic, TypeVar

from analysis.compute.run import Run
from analysis.compute.shortage import OutOfMemory
from analysis.errors import Cancelled, ClosePairsError, ClusterError
from analysis.privacy.gate import release, releasing_errors
from analysis.requirements import require_testable
from analysis.study.reads import Computation
from analysis.study.settings import Settings
from analysis.study.study import Study
from dashboard.page.faults import attempt, for_visitor
from dashboard.page.jobs.page_thread import PageThread
from dashboard.page.state import State
from dashboard.server.site import Results
from dashboard.text.progress import time_left

Result = TypeVar("Result")
Action = Callable[[], None]

NEWS_SECONDS = 0.3
PREPARING_SECONDS = 2
"""Work that has shown no progress for this long is probably compiling."""
RETRY_SECONDS = 3
HEAD_START_SECONDS = 1.5


def in_own_thread(work: Action) -> None:
    """A daemon, since a compiled loop cannot be interrupted and must not hold up the server's exit."""
    threading.Thread(target=work, name="closepairs live", daemon=True).start()


@dataclass(frozen=True)
class _Job:
    """The choices at the moment when work began. The working thread reads these, and never the State's."""

    key: Hashable
    subgroup: Study
    settings: Settings
    results: Results
    withdrawn: threading.Event
    """Set once the page no longer wants this work. Nothing of it reaches the page after that."""


class _News:
    """Carries one job's progress and partial result to the page, no more often than the page can bear."""

    def __init__(self, send: Callable[[Action], None], show: Callable[[float, Any], None]) -> None:
        self._send = send
        self._show = show
        self._partial: Any = None
        self._due = monotonic() + NEWS_SECONDS

    def take_partial(self, result: Any) -> None:
        self._partial = result

    def take_progress(self, share: float) -> None:
        if monotonic() > self._due:
            self._due = math.inf  # until the page has shown this
            self._send(lambda: self._deliver(share))

    def _deliver(self, share: float) -> None:
        began = monotonic()
        self._show(share, self._partial)
        # All visitors share the page's thread, so news that is slow to draw comes less often.
        seconds_to_draw = monotonic() - began
        self._due = monotonic() + max(NEWS_SECONDS, 10 * seconds_to_draw)


class Live(Generic[Result]):
    """`computation(subgroup, settings, run)`, redone when the subgroup or a setting that it reads changes.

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
        self.progress: float | None = None
        """The share done, or None if nothing is running."""

        self._state = state
        self._name = name
        self._computation = computation
        self._tab = tab
        self._extra = extra
        self._wanted = wanted
        self._manual = manual
        self._behind = behind
        self._executor = executor
        self._page = page or PageThread()

        self._watchers: list[Action] = []
        self._progress_watchers: list[Action] = []
        self._key: Hashable = None
        """The choices that the result, the error and the progress belong to."""
        self._withdrawn = threading.Event()
        """That of the latest job."""
        self._idle = threading.Event()
        self._began = 0.0
        self._waiting_for = ""
        """Why the work cannot go on at present."""
        self._waiting_since = 0.0
        self._cancelled_by_visitor = False

        state.on_leave(self._withdraw)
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
    def status(self) -> str:
        """The progress in words."""
        if self.progress is None:
            return ""
        if self._waiting_for:
            return self._waiting_for
        seconds = monotonic() - self._began
        if not self.progress:
            return "Preparing (a first run compiles its code)…" if seconds > PREPARING_SECONDS else "Working…"
        return f"{self.progress:.0%} {time_left(self.progress, seconds)}".strip()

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
            self._withdraw()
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
        state = self._state
        if state.subgroup is None or self.progress is not None:
            return
        self._withdrawn = threading.Event()
        self._began = monotonic()
        self._cancelled_by_visitor = False
        self._set(progress=0.0)
        job = _Job(self._key, state.subgroup, state.settings, state.results, self._withdrawn)
        try:
            self._executor(lambda: self._work(job))
        except (RuntimeError, MemoryError) as error:  # no thread could start
            self._failure(error)()
            return
        self._tell(self._watchers)
        self._on_page(job.withdrawn, self._tell_if_preparing, seconds=PREPARING_SECONDS + 0.1)

    def cancel(self) -> None:
        """Stop, and stay stopped until `start()` or a change."""
        if self.progress is not None:
            self._withdraw()
            self._cancelled_by_visitor = True
            self._set()
            self._tell(self._watchers)

    def _withdraw(self) -> None:
        self._withdrawn.set()

    def _on_page(self, withdrawn: threading.Event, action: Action, seconds: float = 0) -> None:
        """Do it on the page's thread, unless the work has been withdrawn by then."""

        def unless_withdrawn() -> None:
            # Work is withdrawn on this same thread, so no change can fall between the check and the action.
            if not withdrawn.is_set():
                action()

        if not withdrawn.is_set():
            self._page.call(unless_withdrawn, seconds)

    def _work(self, job: _Job) -> None:
        """All that runs off the page's thread."""
        send = partial(self._on_page, job.withdrawn)
        news = _News(send, self._advance)
        run = Run(
            self._state.site.cluster,
            news.take_progress,
            lambda result: news.take_partial(release(job.subgroup, result)),
            job.withdrawn,
            on_waiting=lambda reason: send(partial(self._wait, reason)),
        )
        for quicker in self._behind:
            quicker._idle.wait(self._began + HEAD_START_SECONDS - monotonic())
        try:
            run.check()
            with run.turn.under_way(), releasing_errors(job.subgroup):
                require_testable(job.subgroup, job.settings)
                result = release(job.subgroup, self._computation(job.subgroup, job.settings, run))
        except Cancelled:
            return
        except Exception as error:
            send(self._failure(error))
        else:
            # Even if withdrawn: the result is right for its key, and the visitor may come back to it.
            job.results.put(job.key, result)
            send(partial(self._finish, result))

    def _failure(self, error: Exception) -> Action:
        """What tells the page of it. Work that has filled the memory would only fill it again."""
        known = for_visitor(error, self._name)
        may_pass = isinstance(known, ClusterError) and not isinstance(known, OutOfMemory)
        return partial(self._fail, known.notice, may_pass=may_pass)

    def _wait(self, reason: str) -> None:
        if reason:
            self._waiting_since = monotonic()
        else:
            self._began += monotonic() - self._waiting_since  # it says nothing of the time left
        self._waiting_for = reason
        self._tell(self._progress_watchers)

    def _advance(self, share: float, partial_result: Result | None) -> None:
        if self.progress is None:
            return
        is_new = partial_result is not self.partial
        self.progress = max(share, self.progress)
        self.partial = partial_result
        self._tell(self._watchers if is_new else self._progress_watchers)

    def _tell_if_preparing(self) -> None:
        if self.progress == 0:
            self._tell(self._progress_watchers)

    def _finish(self, result: Result) -> None:
        self._set(result=result)
        self._tell(self._watchers)

    def _fail(self, message: str, *, may_pass: bool) -> None:
        will_retry = may_pass and not self._manual
        self._set(error=f"{message} This page tries again by itself." if will_retry else message)
        self._tell(self._watchers)
        if will_retry:
            self._on_page(self._withdrawn, self._retry, seconds=RETRY_SECONDS)

    def _retry(self) -> None:
        self.error = ""
        self.refresh()

    def _set(self, result: Result | None = None, error: str = "", progress: float | None = None) -> None:
        self.result = result
        self.partial = None
        self.error = error
        self.progress = progress
        self._waiting_for = ""
        if progress is None:
            self._idle.set()
        else:
            self._idle.clear()

    def _tell(self, watchers: list[Action]) -> None:
        for watcher in watchers:
            attempt(watcher)
