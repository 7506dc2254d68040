"""What one page holds of its visitor's own files. Each has a name in the page's address, so a reload finds it."""

import secrets
from enum import Enum, auto
from typing import Any

from analysis.study.study import Study
from dashboard.server.browser import Browser
from dashboard.server.uploads import BrowserFiles, Item, KeptUploads, Owner

UPLOAD, DRAFT, MATRIX = "upload", "draft", "matrix"
"""A page holds one of each kind."""


def is_upload(name: str) -> bool:
    """No study on offer has a colon in its name."""
    return name.startswith(f"{UPLOAD}:")


class Keeping(Enum):
    """Whether what the visitor brought will survive a reload, and if not, why."""

    NOTHING = auto()
    KEPT = auto()
    SWITCHED_OFF = auto()
    NO_COOKIE = auto()
    NO_ROOM = auto()


class OwnFiles:
    def __init__(self, store: KeptUploads, browser: Browser | None) -> None:
        self.browser = browser
        self.names: dict[str, str] = {}
        """By kind."""
        self._items: dict[str, Item] = {}
        self._store = store
        self._take_up()

    @property
    def owner(self) -> Owner | None:
        return self.browser.owner if self.browser else None

    def _take_up(self) -> BrowserFiles:
        return (self.owner and self._store.take_up(self.owner, self)) or BrowserFiles()

    def __getitem__(self, kind: str) -> Any:
        return self._items.get(kind)

    @property
    def uploads(self) -> dict[str, Study]:
        """This page's, and those of the browser's other pages, by name."""
        own = {self.names[UPLOAD]: self[UPLOAD]} if self[UPLOAD] else {}
        return {name: item for name, item in self._take_up().items.items() if isinstance(item, Study)} | own

    def recall(self, kind: str, name: str) -> Any:
        """Take up what the browser has kept under this name. None if there is nothing."""
        if name != self.names.get(kind):
            item = self._take_up().items.get(name) if name.startswith(f"{kind}:") else None
            if item is None:
                return None
            self.names[kind], self._items[kind] = name, item
        return self[kind]

    def hold(self, kind: str, item: Item, *, beside_earlier: bool = False) -> None:
        """In place of this page's earlier one, unless another page shows that."""
        if beside_earlier or kind not in self.names or self.names[kind] in self._shown_elsewhere():
            self.names[kind] = f"{kind}:{secrets.token_hex(4)}"
        self._items[kind] = item
        if self.owner and self._store.is_on:
            shown = {*self.names.values(), *self._shown_elsewhere()}
            spare = [name for name in self._take_up().items if name not in shown]
            self._store.keep(self.owner, self, self.names[kind], item, spare)

    def set_aside(self, kind: str) -> str | None:
        """It stays kept under the name that this gives, for the visitor to come back to, while there is room."""
        self._items.pop(kind, None)
        return self.names.pop(kind, None)

    def drop(self, kind: str) -> None:
        if (name := self.set_aside(kind)) and name not in self._shown_elsewhere():
            self._take_up().items.pop(name, None)

    def _shown_elsewhere(self) -> set[str]:
        """A page that was reloaded lingers for a moment, with no connection."""
        others = (
            page for page in self._take_up().pages - {self} if page.browser and page.browser.is_connected
        )
        return {name for page in others for name in page.names.values()}

    @property
    def keeping(self) -> Keeping:
        kept = self._take_up().items
        if not (self.names or kept):
            return Keeping.NOTHING
        if not self._store.is_on:
            return Keeping.SWITCHED_OFF
        if self.owner is None:
            return Keeping.NO_COOKIE
        return Keeping.KEPT if all(name in kept for name in self.names.values()) else Keeping.NO_ROOM

    def release(self) -> None:
        """The page has closed."""
        self._store.release(self)
        self.browser = None
        self.names.clear()
        self._items.clear()
