"""One file that is being written for a visitor, off the page's thread."""

import threading
from collections.abc import Callable
from functools import partial
from time import monotonic

from analysis.compute.run import Run
from analysis.errors import Cancelled, Notice
from dashboard.page.faults import for_visitor
from dashboard.page.jobs.live import NEWS_SECONDS, Action, in_own_thread
from dashboard.page.jobs.page_thread import PageThread
from dashboard.page.state import State
from dashboard.text.progress import time_left

WRITING = "writing…"

Writer = Callable[[Run], bytes]
"""It runs in another thread, and so must not read the state."""


class FileJob:
    """Writes one file at a time, and hands it to `save`. `show` is called whenever `status` changes.

    Unlike a `Live`, it goes on through a change of settings: the visitor asked for what was on screen then.
    """

    def __init__(
        self,
        state: State,
        save: Callable[[str, bytes], None],
        show: Action,
        *,
        executor: Callable[[Action], None] = in_own_thread,
        page: PageThread | None = None,
    ) -> None:
        self.is_running = False
        self.status = ""
        """The progress in words. It is empty at first, so that a file which takes no time shows nothing."""
        self._state = state
        self._save = save
        self._show = show
        self._executor = executor
        self._page = page or PageThread()
        self._withdrawn = threading.Event()
        state.on_leave(self._withdraw)

    def start(self, name: str, write: Writer) -> None:
        """In place of any file that is under way."""
        self._withdraw()
        withdrawn = self._withdrawn = threading.Event()
        self.is_running = True
        self.status = ""

        def send(action: Action, seconds: float = 0) -> None:
            if not withdrawn.is_set():
                self._page.call(lambda: None if withdrawn.is_set() else action(), seconds)

        began = shown = monotonic()

        def take_progress(share: float) -> None:
            nonlocal shown
            if (now := monotonic()) - shown > NEWS_SECONDS:
                shown = now
                send(partial(self._tell, f"{WRITING} {share:.0%} {time_left(share, now - began)}".strip()))

        def take_waiting(reason: str) -> None:
            nonlocal began
            began = monotonic()
            send(partial(self._tell, reason or WRITING))

        def work() -> None:
            try:
                content = write(Run(None, take_progress, cancelled=withdrawn, on_waiting=take_waiting))
            except Cancelled:
                return
            except Exception as error:
                send(partial(self._fail, name, for_visitor(error, "An export").notice))
            else:
                send(partial(self._finish, name, content))

        try:
            self._executor(work)
        except (RuntimeError, MemoryError) as error:  # no thread could start
            self._fail(name, for_visitor(error, "An export").notice)
        send(lambda: self._tell(self.status or WRITING), NEWS_SECONDS)

    def stop(self) -> None:
        """Nothing of the work reaches the page after this."""
        self._withdraw()
        self.is_running = False
        self._tell("")

    def _withdraw(self) -> None:
        self._withdrawn.set()

    def _tell(self, status: str) -> None:
        self.status = status
        self._show()

    def _finish(self, name: str, content: bytes) -> None:
        self.stop()
        self._save(name, content)

    def _fail(self, name: str, reason: Notice) -> None:
        self.stop()
        self._state.notify(Notice(f"{name} was not written. ", reason))
