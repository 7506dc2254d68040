"""The way back from a working thread to a visitor's page."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import panel as pn

from dashboard.page.faults import attempt


class PageThread:
    """Made while the page is being built, and used from any thread."""

    def __init__(self) -> None:
        self._document = pn.state.curdoc
        self._loop = asyncio.get_running_loop()

    def call(self, action: Callable[[], Any], seconds: float = 0) -> None:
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
