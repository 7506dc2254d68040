"""A visitor's work off the page's thread, and the way back for its progress and its outcome."""

import asyncio
import math
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from time import monotonic
from typing import Any, TypeVar

import panel as pn

from analysis.compute.cache import forget_all
from analysis.compute.run import Run
from analysis.errors import Cancelled, ClosePairsError
from dashboard.page.faults import attempt, for_visitor
from dashboard.page.state import State
from dashboard.text.progress import time_left

Value = TypeVar("Value")
Action = Callable[[], None]

NEWS_SECONDS = 0.3


def in_own_thread(work: Action) -> None:
    """A daemon, since a compiled loop cannot be interrupted and must not hold up the server's exit."""
    threading.Thread(target=work, name="closepairs job", daemon=True).start()


class PageThread:
    """Made while the page is being built, and used from any thread."""

    def __init__(self) -> None:
        self._document = pn.state.curdoc
        self._loop = asyncio.get_running_loop()

    def call(self, action: Action, seconds: float = 0) -> None:
        """Do it on the page's thread, and send its changes to the browser together."""

        def held() -> None:
            with pn.io.hold(self._document):
                attempt(action)

        def schedule() -> None:
            with suppress(AttributeError):  # the visitor has left, and the document is gone
                if seconds:
                    self._document.add_timeout_callback(held, int(seconds * 1000))
                else:
                    self._document.add_next_tick_callback(held)

        # Bokeh can lose a callback that another thread adds while the page holds a batch of changes.
        self._loop.call_soon_threadsafe(schedule)


class Job:
    """Does one piece of work at a time in another thread, until it is cancelled or the visitor leaves.

    Only the page's thread changes a Job, and every callback runs there. `on_news` is called when `progress`,
    `partial` or `waiting_for` changes in mid-work. `name` is for the server's log.
    """

    def __init__(
        self,
        state: State,
        name: str,
        on_news: Action = lambda: None,
        *,
        executor: Callable[[Action], None] = in_own_thread,
        page: PageThread | None = None,
    ) -> None:
        self.idle = threading.Event()
        self._cluster = state.site.cluster
        self._left_with_upload = state.left_with_upload
        self._name = name
        self._on_news = on_news
        self._executor = executor
        self._page = page or PageThread()
        self._queue = deque[Action]()
        self._cancelled = threading.Event()
        self._reset()
        state.on_leave(self.cancel)

    def _reset(self) -> None:
        self.progress = 0.0
        """The share done."""
        self.partial: Any = None
        """A result that is not complete yet."""
        self.waiting_for = ""
        """Why the work cannot go on at present."""
        self._began = self._waiting_since = monotonic()
        self._waited = 0.0
        self.idle.set()

    @property
    def is_running(self) -> bool:
        return bool(self._queue)

    @property
    def seconds(self) -> float:
        """Since the work began."""
        return monotonic() - self._began

    @property
    def progress_in_words(self) -> str:
        """Empty until there is any. A wait says nothing of the time left, and is not counted."""
        left = time_left(self.progress, self.seconds - self._waited)
        return f"{self.progress:.0%} {left}".strip() if self.progress else ""

    def start(
        self,
        work: Callable[[Run], Value],
        on_done: Callable[[Value], None],
        on_error: Callable[[ClosePairsError], None],
    ) -> None:
        """If other work is under way, this follows once that has had its callback, and so can build on it."""
        self._queue.append(partial(self._begin, work, on_done, on_error))
        self._begin_next()

    def cancel(self) -> None:
        """Tell the work to stop, and drop what follows it. Nothing of it reaches the page after this."""
        self._cancelled.set()
        self._cancelled = threading.Event()
        self._queue.clear()
        self._reset()

    def later(self, action: Action, seconds: float) -> None:
        """Do it then, unless the job is cancelled first."""
        self._on_page(self._cancelled, action, seconds)

    def _on_page(self, cancelled: threading.Event, action: Action, seconds: float = 0) -> None:
        def unless_cancelled() -> None:
            # Work is cancelled on this same thread, so no change can fall between the check and the action.
            if not cancelled.is_set():
                action()

        if not cancelled.is_set():
            self._page.call(unless_cancelled, seconds)

    def _begin_next(self) -> None:
        if self._queue and self.idle.is_set():
            self._queue[0]()

    def _begin(
        self,
        work: Callable[[Run], Value],
        on_done: Callable[[Value], None],
        on_error: Callable[[ClosePairsError], None],
    ) -> None:
        send = partial(self._on_page, self._cancelled)
        news = _News(send, self._advance)
        run = Run(
            self._cluster,
            on_progress=news.take_progress,
            on_partial=news.take_partial,
            cancelled=self._cancelled,
            on_waiting=lambda reason: send(partial(self._wait, reason)),
        )

        def failure(error: Exception) -> Action:
            return partial(self._end, on_error, for_visitor(error, self._name).with_traceback(None))

        def off_the_page() -> None:
            try:
                run.check()
                send(partial(self._end, on_done, work(run)))
            except Cancelled:
                return
            except Exception as error:
                send(failure(error))
            finally:
                if self._left_with_upload.is_set():
                    forget_all()

        self._began = monotonic()
        self.idle.clear()
        try:
            self._executor(off_the_page)
        except (RuntimeError, MemoryError) as error:  # no thread could start
            failure(error)()

    def _advance(self, share: float, partial_result: Any) -> None:
        if self.is_running:
            self.progress = max(share, self.progress)
            self.partial = partial_result
            self._on_news()

    def _wait(self, reason: str) -> None:
        if reason:
            self._waiting_since = monotonic()
        else:
            self._waited += monotonic() - self._waiting_since
        self.waiting_for = reason
        self._on_news()

    def _end(self, callback: Callable[[Value], None], outcome: Value) -> None:
        self._queue.popleft()
        self._reset()
        attempt(partial(callback, outcome))
        self._begin_next()


class _News:
    """Carries the progress and the partial result to the page, no more often than the page can bear."""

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
