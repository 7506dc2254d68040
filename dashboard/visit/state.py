"""One visitor's choices. Every view reads them here, and changes them only through these methods."""

import shutil
import tempfile
from collections.abc import Callable, Hashable
from dataclasses import replace
from enum import Enum, auto
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import param

from analysis.engine.memo import forget_all
from analysis.errors import ClosePairsError
from analysis.loading.load import read_again
from analysis.loading.save import WHOLE_STUDY
from analysis.privacy.gate import Withheld, allows
from analysis.privacy.subgroups import narrow
from analysis.settings import Settings, for_study, with_stated_ranges
from analysis.study.study import Study
from dashboard.visit.browser import Browser, Ending
from dashboard.visit.faults import attempt
from dashboard.visit.kept import Draft, Owner
from dashboard.visit.site import Results, Site

UPLOAD = "(upload)"
"""The name of the visitor's own study. No study on offer can have it."""
_OWN_RESULTS_BYTES = 64 * 2**20


def _subgroup_of(study: Study, settings: Settings) -> dict[str, Any]:
    try:
        return {"subgroup": narrow(study, settings.where), "problem": ""}
    except ClosePairsError as error:
        return {"subgroup": None, "problem": error.notice}


class Keeping(Enum):
    """Whether what the visitor brought will survive a reload, and if not, why."""

    NOTHING = auto()
    KEPT = auto()
    SWITCHED_OFF = auto()
    NO_COOKIE = auto()
    NO_ROOM = auto()


class Click(NamedTuple):
    """On a button that `markup.action` drew."""

    value: str
    label: str


class Undo(NamedTuple):
    label: str
    """That of the remedy's button."""
    settings: Settings
    """As they were before it."""


class State(param.Parameterized):
    name_of_study = param.String()
    study = param.Parameter(doc="The whole Study. Its `aggregate_only` already includes the server's rule.")
    settings = param.Parameter(
        doc="Frozen Settings, with δ and τ filled in unless the answer is to search them."
    )
    subgroup = param.Parameter(doc="The Study narrowed to `settings.where`, or None if that fails.")
    problem = param.String(doc="Why there is no subgroup.")
    notices = param.List(doc="Messages about the last input, shown above every tab until the next change.")
    fault = param.String(doc="What a callback's error says. It stays, since the page may be half changed.")
    tab = param.String("overview")
    tiles = param.Boolean(False, doc="Whether maps fetch a background from the internet. Never in a link.")
    keeping = param.Parameter(Keeping.NOTHING)
    applied = param.Dict({}, doc="The reading options by which notices' remedies have changed the study.")
    is_rereading = param.Boolean(False, doc="Whether a change of `applied` is under way.")
    undo = param.Parameter(doc="An Undo for the latest change of settings, if a remedy made it.")
    shown_rows = param.String(doc="The topic of the notice whose rows are on show.")
    dropped = param.Parameter(doc="The Reading of a dropped file, until the Data tab takes it up.")

    def __init__(self, site: Site, browser: Browser | None = None) -> None:
        """It starts with what the site has kept for this browser."""
        super().__init__(settings=Settings())
        self.site = site
        site.visitors.add(self)
        self.upload: Study | None = None
        self.draft: Draft | None = None
        self.results = site.results
        self.actions: dict[str, Callable[[Click], Any]] = {}
        """What a click on a button in the page's plain HTML does, by the button's name."""
        self._as_opened: Study | None = None
        self._asked_for: dict[str, str] = {}
        self._own_results = Results(_OWN_RESULTS_BYTES)
        self._on_leave: list[Callable[[], None]] = []
        self._folder: Path | None = None
        self._browser = browser
        self._upload_fits = self._draft_fits = True
        if self._owner and (kept := site.kept.take_up(self._owner, self)):
            self.upload = kept.study
            self.draft = kept.draft
            self._tell_keeping()

    def open(self, name: str) -> None:
        """Switch to a study on offer, or back to the upload, at its default ranges."""
        study = self.upload if name == UPLOAD and self.upload else self.site.study(name)
        settings = for_study(self.settings, study)
        self.results = self._own_results if name == UPLOAD else self.site.results
        self._as_opened = study
        self._show(study, settings, name_of_study=name, applied={})

    def _show(self, study: Study, settings: Settings, **more: Any) -> None:
        cleared: dict[str, Any] = {"notices": [], "undo": None, "shown_rows": "", "is_rereading": False}
        self.param.update(study=study, settings=settings, **_subgroup_of(study, settings), **cleared, **more)

    @property
    def study_key(self) -> Hashable:
        """What tells this study from every other in `results`."""
        return self.name_of_study, id(self._as_opened), tuple(sorted(self.applied.items()))

    @property
    def may_reread(self) -> bool:
        """Two readings of a study that shows only aggregates could be subtracted, to single out a person."""
        return self.name_of_study == UPLOAD or allows(self.study, WHOLE_STUDY)

    def rereading(self, applied: dict[str, str]) -> Callable[[], Callable[[], None]]:
        """Work for any thread, which reads the study with these options and gives the step that opens it."""
        if not self.may_reread:
            raise Withheld("In aggregate-only mode, only the study's own file can change how it is read.")
        assert self._as_opened is not None
        self.is_rereading = True
        opened = self._as_opened
        asked = self._asked_for = applied.copy()
        results = self.results
        key = ("study", self.name_of_study, id(opened), tuple(sorted(applied.items())))

        def finish(study: Study) -> None:
            if opened is self._as_opened and asked is self._asked_for:
                self._show(study, with_stated_ranges(self.settings, study), applied=applied)

        def read() -> Callable[[], None]:
            study = results.get(key) if applied else opened
            if study is None:
                study = self.site.protect(read_again(opened, applied))
                results.put(key, study)
            return partial(finish, study)

        return read

    def open_upload(self, study: Study) -> None:
        """Switch to the visitor's own study. Nobody else sees it or its results."""
        self.upload = self.site.protect(study)
        self._own_results = Results(_OWN_RESULTS_BYTES)
        self.keep_draft(None)  # first, so that its room is free
        if self._owner and self.site.kept.is_on:
            self._upload_fits = self.site.kept.keep_study(self._owner, self, self.upload)
        self._tell_keeping()
        self.open(UPLOAD)

    def keep_draft(self, draft: Draft | None) -> None:
        """Keep it over a reload. None drops this page's draft, and leaves alone one that only another page had."""
        if (draft or self.draft) and self._owner and self.site.kept.is_on:
            self._draft_fits = self.site.kept.keep_draft(self._owner, self, draft)
        self.draft = draft
        self._tell_keeping()

    def _tell_keeping(self) -> None:
        if self.upload is None and self.draft is None:
            self.keeping = Keeping.NOTHING
        elif not self.site.kept.is_on:
            self.keeping = Keeping.SWITCHED_OFF
        elif self._owner is None:
            self.keeping = Keeping.NO_COOKIE
        else:
            self.keeping = Keeping.KEPT if self._upload_fits and self._draft_fits else Keeping.NO_ROOM

    def change(self, **fields: Any) -> bool:
        """Change some settings at once. A bad value leaves all as it was, gives a notice and returns False."""
        try:
            settings = replace(self.settings, **fields)
        except ClosePairsError as error:
            self.notify(error.notice)
            return False
        updates = {"settings": with_stated_ranges(settings, self.study), "notices": [], "undo": None}
        if settings.where != self.settings.where:
            updates |= _subgroup_of(self.study, settings)
        self.param.update(**updates)
        return True

    def notify(self, message: str) -> None:
        """Give an error as `error.notice`, which keeps its remedies."""
        self.notices = [message]

    def watch(self, callback: Callable[[], None], *names: str) -> None:
        """Call `callback` now, and once after each change to any of the named parameters.

        One that fails does not stop the others, which would leave old results under new settings.
        """
        self.param.watch(lambda *_: attempt(callback), list(names))
        attempt(callback)

    def folder(self) -> Path:
        """A private folder for this visitor's files, removed when they leave."""
        if self._folder is None:
            self._folder = Path(tempfile.mkdtemp(prefix="closepairs-"))
        return self._folder

    @property
    def _owner(self) -> Owner | None:
        return self._browser.owner if self._browser else None

    def is_at(self, browser: str | None) -> bool:
        return self._owner is not None and self._owner.browser == browser

    def has_login(self, login: str | None) -> bool:
        return login is not None and self._browser is not None and self._browser.login == login

    def forget(self) -> None:
        """Drop what this browser has brought. Its pages that hold any of it end, since every view has a copy."""
        browser = self._owner.browser if self._owner else None
        for visitor in list(self.site.visitors):
            holds_data = visitor.upload or visitor.draft or visitor._folder
            if visitor is self or (holds_data and visitor.is_at(browser)):
                visitor.end(Ending.FORGOTTEN)

    def end(self, ending: Ending) -> None:
        """Hang up, and keep nothing for this browser. `leave` follows once the page is discarded."""
        if self._owner:
            self.site.kept.forget(self._owner.browser)
        if self._browser:
            self._browser.hang_up(ending)
        self._browser = None

    def on_leave(self, callback: Callable[[], None]) -> None:
        self._on_leave.append(callback)

    def leave(self) -> None:
        """Cancel the visitor's work, and remove what they brought, except what is kept for a reload."""
        self.site.kept.release(self)
        self._browser = None
        self.draft = None
        self.actions.clear()
        while self._on_leave:
            self._on_leave.pop()()
        if self._folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)
        if self.upload is not None:
            self.upload = None
            forget_all()
