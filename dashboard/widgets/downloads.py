"""Buttons that save files, which are written off the page's thread."""

import asyncio
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import pandas as pd
from panel.viewable import Viewer

from analysis.errors import ClosePairsError
from dashboard.text.downloads import labelled, to_csv, to_xlsx
from dashboard.visit.state import State
from dashboard.widgets.components import FileSaver
from dashboard.widgets.parts import SMALL_BUTTON

Offer = Callable[[], tuple[str, Callable[[], bytes]]]
"""Called at the click. It gives the file's name, and a writer that no longer depends on the state."""


def save_buttons(state: State, offers: Mapping[str, Offer], **look: Any) -> Any:
    """One button for each caption. An offer that raises ClosePairsError gives a notice instead."""
    saver = FileSaver(captions=list(offers), **look)

    async def save(event: Any) -> None:
        try:
            name, write = list(offers.values())[event.data]()
            saver.save(name, await asyncio.to_thread(write))
        except ClosePairsError as error:
            state.notify(error.notice)

    saver.on_msg(save)
    return saver


class Downloads(Viewer):
    """CSV and xlsx buttons for one table."""

    def __init__(self, state: State, name: str, table: Callable[[], pd.DataFrame]) -> None:
        super().__init__()

        def offer(suffix: str, write: Callable[[pd.DataFrame], bytes]) -> tuple[str, Callable[[], bytes]]:
            return f"{name}.{suffix}", partial(write, labelled(table(), state.study))

        offers = {"↓ csv": partial(offer, "csv", to_csv), "↓ xlsx": partial(offer, "xlsx", to_xlsx)}
        self.view = save_buttons(
            state, offers, **SMALL_BUTTON | {"css_classes": ["small", f"downloads-{name}"]}
        )

    def enable(self, ready: bool) -> None:
        self.view.disabled = not ready

    def __panel__(self) -> Any:
        return self.view
