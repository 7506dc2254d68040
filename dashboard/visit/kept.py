"""Uploads that outlive their page, so that a reload loses nothing. They are in memory only."""

import asyncio
from collections.abc import Hashable
from contextvars import Context
from dataclasses import dataclass, field
from typing import NamedTuple

from analysis.engine.memo import forget_all, size_of
from analysis.errors import ClosePairsError
from analysis.formats.limits import MB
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


@dataclass(eq=False)
class Kept:
    study: Study | None = None
    draft: Draft | None = None
    study_bytes: int = 0
    pages: set[Hashable] = field(default_factory=set)
    """Those that are open. The time runs only while there is none."""
    expiry: asyncio.TimerHandle | None = None

    @property
    def bytes(self) -> int:
        """A draft that changes only the study's choices shares its files."""
        counted = self.study.spec.files.values() if self.study and self.study.spec else ()
        drafted = self.draft.spec.files.values() if self.draft else ()
        own = (file for file in drafted if not any(file is other for other in counted))
        return self.study_bytes + sum(len(file.data) for file in own)


class KeptUploads:
    """Each owner's latest study and draft. Use it on the server's thread only.

    What does not fit is refused. Pushing out an older upload would break what its owner was told.
    """

    def __init__(self, minutes: float = MINUTES, max_mb: float = MAX_MB) -> None:
        if not 0 <= minutes <= MAX_MINUTES:
            raise ClosePairsError(f"--keep-minutes must be from 0 to {MAX_MINUTES:,}, not {minutes:g}.")
        if not 0 <= max_mb < float("inf"):
            raise ClosePairsError(f"--keep-mb must be a size of 0 or more, not {max_mb:g}.")
        self.minutes = minutes
        self.max_mb = max_mb
        self._kept: dict[Owner, Kept] = {}
        self._loop: asyncio.AbstractEventLoop | None = None

    @property
    def is_on(self) -> bool:
        return self.minutes > 0 and self.max_mb > 0

    def take_up(self, owner: Owner, page: Hashable) -> Kept | None:
        """What the owner has here. It stays until the page is released."""
        return self._hold(owner, page) if owner in self._kept else None

    def keep_study(self, owner: Owner, page: Hashable, study: Study) -> bool:
        """Whether it fits. The earlier one goes in any case, or a reload would pass it off as the new one."""
        kept = self._hold(owner, page)
        kept.study = study
        kept.study_bytes = size_of(study)
        if not (fits := self._fits()):
            kept.study = None
            kept.study_bytes = 0
        return fits

    def keep_draft(self, owner: Owner, page: Hashable, draft: Draft | None) -> bool:
        """As `keep_study`. None drops the draft."""
        kept = self._hold(owner, page)
        kept.draft = draft
        if not (fits := self._fits()):
            kept.draft = None
        return fits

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

    def _hold(self, owner: Owner, page: Hashable) -> Kept:
        self._loop = asyncio.get_running_loop()
        kept = self._kept.setdefault(owner, Kept())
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
