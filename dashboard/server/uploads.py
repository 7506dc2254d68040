"""Uploads that outlive their page, so that a reload loses nothing. They are in memory only."""

import asyncio
from collections.abc import Collection, Hashable, Sequence
from contextvars import Context
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from analysis.compute.cache import forget_all, size_of
from analysis.errors import ClosePairsError
from analysis.files.archives import File
from analysis.files.limits import MB
from analysis.study.study import Study
from analysis.study.study_file import Spec

MINUTES = 30
MAX_MB = 1_000
MAX_MINUTES = 24 * 60


class Owner(NamedTuple):
    """A browser's secret cookie, and who was logged in there. The next person at that browser is someone else."""

    browser: str
    user: str | None


class Draft(NamedTuple):
    """Files and choices of columns that have not been confirmed."""

    spec: Spec
    is_own: bool


Item = Study | Draft | File
"""The last is a matrix of distances."""


@dataclass(eq=False)
class BrowserFiles:
    items: dict[str, Item] = field(default_factory=dict)
    """By a name that the page's address holds, the oldest first."""
    study_bytes: dict[str, int] = field(default_factory=dict)
    """Of each study, without its files."""
    pages: set[Any] = field(default_factory=set)
    """Those that are open. The time runs only while there is none."""
    expiry: asyncio.TimerHandle | None = None

    @property
    def bytes(self) -> int:
        """A study shares its files with a draft that changes only its choices."""
        files = {id(file): len(file.data) for item in self.items.values() for file in _files_of(item)}
        return sum(files.values()) + sum(self.study_bytes.get(name, 0) for name in self.items)


def _files_of(item: Item) -> Collection[File]:
    if isinstance(item, File):
        return [item]
    return item.spec.files.values() if item.spec else []


class KeptUploads:
    """Each owner's studies and drafts. Use it on the server's thread only.

    What does not fit is refused. Pushing out another's upload would break what its owner was told.
    """

    def __init__(self, minutes: float = MINUTES, max_mb: float = MAX_MB) -> None:
        if not 0 <= minutes <= MAX_MINUTES:
            raise ClosePairsError(f"--keep-minutes must be from 0 to {MAX_MINUTES:,}, not {minutes:g}.")
        if not 0 <= max_mb < float("inf"):
            raise ClosePairsError(f"--keep-mb must be a size of 0 or more, not {max_mb:g}.")
        self.minutes = minutes
        self.max_mb = max_mb
        self._kept: dict[Owner, BrowserFiles] = {}
        self._loop: asyncio.AbstractEventLoop | None = None

    @property
    def is_on(self) -> bool:
        return self.minutes > 0 and self.max_mb > 0

    def take_up(self, owner: Owner, page: Hashable) -> BrowserFiles | None:
        """What the owner has here. It stays until the page is released."""
        return self._hold(owner, page) if owner in self._kept else None

    def keep(self, owner: Owner, page: Hashable, name: str, item: Item, spare: Sequence[str] = ()) -> bool:
        """Whether it fits, if need be in place of the owner's `spare` items.

        An earlier one of this name goes in any case, or a reload would pass it off as the new one.
        """
        kept = self._hold(owner, page)
        kept.items.pop(name, None)
        before = kept.items
        if isinstance(item, Study):
            kept.study_bytes[name] = size_of(item) - sum(len(file.data) for file in _files_of(item))
        for gone in range(len(spare) + 1):
            kept.items = {key: one for key, one in before.items() if key not in spare[:gone]} | {name: item}
            if self._fits():
                return True
        kept.items = before
        return False

    def release(self, page: Hashable) -> None:
        """The page has closed. If it was its owner's last, the time starts."""
        for owner, kept in self._kept.items():
            if kept.pages == {page}:
                assert self._loop is not None
                # The current context would keep the whole page in memory for as long as the timer runs.
                kept.expiry = self._loop.call_later(60 * self.minutes, self._drop, owner, context=Context())
            kept.pages.discard(page)

    def forget(self, browser: str) -> None:
        """Drop what this browser has here, under any name."""
        for owner in [owner for owner in self._kept if owner.browser == browser]:
            self._drop(owner)

    def _hold(self, owner: Owner, page: Hashable) -> BrowserFiles:
        self._loop = asyncio.get_running_loop()
        kept = self._kept.setdefault(owner, BrowserFiles())
        kept.pages.add(page)
        if kept.expiry is not None:
            kept.expiry.cancel()
        return kept

    def _fits(self) -> bool:
        return sum(kept.bytes for kept in self._kept.values()) <= self.max_mb * MB

    def _drop(self, owner: Owner) -> None:
        if expiry := self._kept.pop(owner).expiry:
            expiry.cancel()
        forget_all()
