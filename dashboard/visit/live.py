"""A result that follows the visitor's choices, computed off the page's thread."""

import logging
import math
import threading
import time
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Generic, TypeVar

from analysis.engine.run import Run
from analysis.errors import Cancelled, ClosePairsError, ClusterError
from analysis.reads import Computation
from analysis.requirements import require_testable
from dashboard.text.progress import time_left
from dashboard.visit.page_thread import PageThread
from dashboard.visit.state import State

Result = TypeVar("Result")

NEWS_SECONDS = 0.3
RETRY_SECONDS = 3
HEAD_START_SECONDS = 1.5
UNEXPECTED = "Something went wrong inside Close Pairs. The server's log has the details."

_log = logging.getLogger("closepairs")


class Live(Generic[Result]):
    """`computation(subgroup, settings, run)`, redone when the subgroup or a setting that it reads changes.

    A change clears `result` at once and cancels the old work, so an old result never shows under new
    settings. Nothing is computed while `tab` is hidden. For the cache, `name` with `extra()` must
    identify all that the result depends on besides the study and the settings.

    A `manual` one waits for `start()`, and goes on while its tab is hidden. One that is `behind` others, which
    must have been made first, leaves them the processor for a moment, so that the quick answers come first.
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
    ) -> None:
        self.result: Result | None = None
        self.partial: Result | None = None
        self.error = ""
        self.progress: float | None = None
        """The share done, or None if nothing is running."""
        self._state, self._name, self._computation = state, name, computation
        self._tab, self._extra, self._wanted, self._manual = tab, extra, wanted, manual
        self._page = PageThread()
        self._watchers: list[Callable[[], None]] = []
        self._progress_watchers: list[Callable[[], None]] = []
        self._key: Hashable = None
        self._stop = threading.Event()
        self._began = 0.0
        self._halted = False
        self._behind, self._idle = behind, threading.Event()
        state.on_leave(lambda: self._stop.set())
        state.watch(self.refresh, "subgroup", "settings", "problem", "tab")

    def watch(self, callback: Callable[[], None], *, progress: bool = False) -> None:
        """Call it now, and when the result, partial result or error changes; with `progress`, on that too."""
        self._watchers.append(callback)
        if progress:
            self._progress_watchers.append(callback)
        callback()

    def ready(self) -> Result:
        """The result, for a caller that is enabled only while there is one."""
        if self.result is None:
            raise ClosePairsError("The result is not ready yet.")
        return self.result

    @property
    def status(self) -> str:
        """The progress in words."""
        if self.progress is None:
            return ""
        seconds = time.monotonic() - self._began
        if not self.progress:
            return "Preparing (a first run compiles its code)…" if seconds > 2 else "Working…"
        return f"{self.progress:.0%} {time_left(self.progress, seconds)}".strip()

    @property
    def is_current(self) -> bool:
        """False for the moment in which a change has reached the state, and not yet this result."""
        return self._key == self._current_key()

    def _current_key(self) -> Hashable:
        state = self._state
        return (
            self._name,
            state.name_of_study,
            id(state.study),
            state.settings.where,
            self._computation.key(state.settings),
            self._extra(),
        )

    def refresh(self) -> None:
        """Follow the state. Call it when `extra()` or `wanted()` changes by itself."""
        state = self._state
        key = self._current_key()
        shown = self._tab in (None, state.tab) and self._wanted()
        changed = key != self._key or (self.progress is not None and not shown and not self._manual)
        if changed:
            self._stop.set()
            self._key, self._halted = key, False
            self._set(result=state.results.get(key), error=state.problem)
        idle = self.result is None and self.progress is None and not self.error and not self._halted
        if idle and shown and not self._manual:
            self.start()
        elif changed:
            self._tell(self._watchers)

    def start(self) -> None:
        if self._state.subgroup is None or self.progress is not None:
            return
        self._stop = stop = threading.Event()
        self._began, self._halted = time.monotonic(), False
        self._set(progress=0.0)
        state = self._state
        job = (stop, self._key, state.subgroup, state.settings, state.results)
        threading.Thread(target=self._work, args=job, name=f"closepairs {self._name}", daemon=True).start()
        self._tell(self._watchers)
        self._later(stop, 2.1, lambda: self._tell(self._progress_watchers if self.progress == 0 else []))

    def cancel(self) -> None:
        """Stop, and stay stopped until `start()` or a change."""
        if self.progress is not None:
            self._stop.set()
            self._halted = True
            self._set()
            self._tell(self._watchers)

    def _set(self, result: Any = None, error: str = "", progress: float | None = None) -> None:
        self.result, self.partial, self.error, self.progress = result, None, error, progress
        (self._idle.set if progress is None else self._idle.clear)()

    def _tell(self, watchers: list[Callable[[], None]]) -> None:
        for watcher in watchers:
            watcher()

    def _later(self, stop: threading.Event, seconds: float, action: Callable[[], Any]) -> None:
        """Do it on the page's thread, unless the work has been withdrawn by then."""
        if not stop.is_set():
            self._page.call(lambda: stop.is_set() or action(), seconds)

    def _work(self, stop: threading.Event, key: Hashable, study: Any, settings: Any, results: Any) -> None:
        due = time.monotonic() + NEWS_SECONDS
        for live in self._behind:
            live._idle.wait(self._began + HEAD_START_SECONDS - time.monotonic())
        partial: list[Any] = [None]

        def news(share: float) -> None:
            nonlocal due
            if time.monotonic() > due:
                due = math.inf
                self._later(stop, 0, lambda: show(share))

        def show(share: float) -> None:
            # All visitors share this thread, so news that is slow to draw comes less often.
            nonlocal due
            began = time.monotonic()
            self._advance(share, partial[0])
            due = time.monotonic() + max(NEWS_SECONDS, 10 * (time.monotonic() - began))

        run = Run(self._state.site.cluster, news, lambda value: partial.__setitem__(0, value), stop)
        message: str
        try:
            run.check()
            require_testable(study, settings)
            result = self._computation(study, settings, run)
        except Cancelled:
            return
        except ClosePairsError as error:
            message, passing = error.notice, isinstance(error, ClusterError)
        except Exception:
            _log.exception("%s failed", self._name)
            message, passing = UNEXPECTED, False
        else:
            results.put(key, result)
            self._later(stop, 0, lambda: self._finish(result, ""))
            return
        self._later(stop, 0, lambda: self._finish(None, message, retry=passing))

    def _advance(self, share: float, partial: Any) -> None:
        if self.progress is not None:
            fresh = partial is not self.partial
            self.progress, self.partial = max(share, self.progress), partial
            self._tell(self._watchers if fresh else self._progress_watchers)

    def _finish(self, result: Any, error: str, retry: bool = False) -> None:
        retry = retry and not self._manual
        self._set(result=result, error=f"{error} This page tries again by itself." if retry else error)
        self._tell(self._watchers)
        if retry:
            self._later(self._stop, RETRY_SECONDS, self._retry)

    def _retry(self) -> None:
        self.error = ""
        self.refresh()
