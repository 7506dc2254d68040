"""One visitor's choices. Every view reads them here, and changes them only through these methods."""

import secrets
import shutil
import tempfile
import threading
from collections.abc import Callable, Collection, Hashable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import param

from analysis.compute.cache import forget_all
from analysis.errors import ClosePairsError
from analysis.files.archives import File
from analysis.files.writing import write_file
from analysis.methods.mantel.own_distances import require_distances_allowed
from analysis.privacy.gate import Withheld, allows
from analysis.privacy.ranges import require_offered
from analysis.privacy.subgroups import narrow
from analysis.reading.load import read_again
from analysis.reading.save import WHOLE_STUDY
from analysis.study.settings import Settings, for_study, has_saved_settings, with_stated_ranges
from analysis.study.study import Study
from analysis.wording import and_list
from dashboard.page.carry_over import event_file, has_same_columns, on_offer, still_apply, taken_off
from dashboard.page.faults import attempt
from dashboard.page.own_files import DRAFT, MATRIX, UPLOAD, Keeping, OwnFiles, is_upload
from dashboard.server.browser import Browser, Ending
from dashboard.server.site import Results, Site
from dashboard.server.uploads import Draft

_OWN_RESULTS_BYTES = 64 * 2**20


def _subgroup_of(study: Study, settings: Settings) -> dict[str, Any]:
    try:
        return {"subgroup": narrow(study, settings.where), "problem": ""}
    except ClosePairsError as error:
        return {"subgroup": None, "problem": error.notice}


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
    draft = param.Parameter(
        doc="The Draft that waits on the Data tab, while the other tabs keep their study."
    )
    is_reading = param.Boolean(False, doc="Whether a dropped file is on its way to being a draft or a study.")
    chain = param.Integer(0, doc="The number of the chain that the visitor chose, or 0.")
    cells_chosen = param.Integer(0, doc="How often a click has set δ and τ. Each is a step for Back.")

    def __init__(
        self, site: Site, browser: Browser | None = None, offered: Collection[str] | None = None
    ) -> None:
        """`offered` names the studies that this visitor may see, if not all."""
        super().__init__(settings=Settings())
        self.site = site
        self.offered = [name for name in site.studies if offered is None or name in offered]
        site.visitors.add(self)
        self.own_files = OwnFiles(site.kept, browser)
        self.keeping = self.own_files.keeping
        self.results = site.results
        self.last_queries: dict[str, str] = {}
        """The latest link of each study that this page has shown."""
        self.actions: dict[str, Callable[[Click], Any]] = {}
        """What a click on a button in the page's plain HTML does, by the button's name."""
        self.to_clipboard: Callable[[str | None], None] = lambda _: None
        """The reply to the action "copy". None says that there is nothing to copy."""
        self._as_opened: Study | None = None
        self._asked_for: dict[str, str] = {}
        self._before_draft = self.settings
        self._on_leave: list[Callable[[], None]] = []
        self._folder: Path | None = None
        self.left_with_upload = threading.Event()
        """Work that outlasts the visit then empties the cache again, since it may have put more there."""

    @property
    def shows_upload(self) -> bool:
        return is_upload(self.name_of_study)

    @property
    def leaves_ranges_open(self) -> bool:
        """Whether δ or τ is for the answer to choose."""
        return None in (self.settings.delta_km, self.settings.tau_days)

    def can_open(self, name: str) -> bool:
        return name in self.offered or name in self.own_files.uploads

    def open(self, name: str) -> None:
        """Switch to a study on offer or to an upload, at its own ranges."""
        if not self.can_open(name):
            raise ClosePairsError("That study is no longer there. Choose another.")
        study = self.own_files.recall(UPLOAD, name) if is_upload(name) else self.site.study(name)
        self._open(name, study, with_stated_ranges(on_offer(for_study(self.settings, study), study), study))

    def _open(self, name: str, study: Study, settings: Settings) -> None:
        self.results = Results(_OWN_RESULTS_BYTES) if is_upload(name) else self.site.results
        self._as_opened = study
        if settings.distances != self.settings.distances:
            self.own_files.set_aside(MATRIX)
        self._before_draft = settings
        self._show(study, settings, name_of_study=name, applied={}, chain=0, keeping=self.own_files.keeping)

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
        return self.shows_upload or allows(self.study, WHOLE_STUDY)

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
        """Switch to the visitor's own study, with what they have entered. Nobody else sees it or its results."""
        study = self.site.protect(study)
        is_revision = self.study is not None and event_file(study) is event_file(self.study)
        entered = self._entered_for(study, is_revision=is_revision)
        settings = with_stated_ranges(still_apply(entered, self.study or study, study), study)
        self.own_files.drop(DRAFT)  # first, so that its room is free
        self.own_files.hold(UPLOAD, study, beside_earlier=not (is_revision and self.shows_upload))
        self.draft = None
        self._open(self.own_files.names[UPLOAD], study, settings)
        if lost := [f"{name} {text}" for name, text in taken_off(entered, settings)]:
            self.notify(f"These events do not allow {and_list(lost)}, so that was taken off.")

    def _entered_for(self, study: Study, *, is_revision: bool) -> Settings:
        """A saved study has its own settings, and another file starts afresh, but for changes made while it waited."""
        if is_revision:
            return self.settings
        if self.shows_upload and has_same_columns(self.study, study) and not has_saved_settings(study):
            return self.settings.but(distances=None)  # which are of the other file's rows
        before = vars(self._before_draft if self.draft else self.settings)
        since = {name: value for name, value in vars(self.settings).items() if value != before[name]}
        return for_study(self.settings, study).but(**since)

    def keep_draft(self, draft: Draft | None) -> None:
        """It stays, over a reload too, until it is analysed or this is given None."""
        if draft is None:
            self.own_files.drop(DRAFT)
        else:
            self.own_files.hold(DRAFT, draft)
        if self.draft is None:
            self._before_draft = self.settings
        self.param.update(draft=draft, keeping=self.own_files.keeping)

    def use_matrix(self, matrix: File) -> None:
        """For Mantel's test, in place of the distances on the map."""
        require_distances_allowed(self.study)
        try:
            path = self.folder() / f"{secrets.token_hex(8)}{'.npy' if matrix.suffix == '.npy' else '.csv'}"
            write_file(path, matrix.data, may_replace=False)
        except (ClosePairsError, OSError):  # whose words would name the server's folder
            raise ClosePairsError("The server could not store the matrix. Its disk may be full.") from None
        self.own_files.hold(MATRIX, matrix)
        self.change(distances=str(path))

    def change(self, **fields: Any) -> None:
        """Change some settings at once. A bad value raises an error, and leaves all as it was."""
        settings = self.settings.but(**fields)
        require_offered(self.study, Settings(**fields))
        if settings.distances is None:
            self.own_files.drop(MATRIX)
        updates = {"settings": with_stated_ranges(settings, self.study), "notices": [], "undo": None}
        if settings.where != self.settings.where:
            updates |= _subgroup_of(self.study, settings)
        self.param.update(**updates, keeping=self.own_files.keeping)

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

    def is_at(self, browser: str | None) -> bool:
        return (owner := self.own_files.owner) is not None and owner.browser == browser

    def has_login(self, login: str | None) -> bool:
        browser = self.own_files.browser
        return login is not None and browser is not None and browser.login == login

    def forget(self) -> None:
        """Drop what this browser has brought. Its pages that hold any of it end, since every view has a copy."""
        browser = owner.browser if (owner := self.own_files.owner) else None
        for visitor in list(self.site.visitors):
            if visitor is self or (visitor.keeping is not Keeping.NOTHING and visitor.is_at(browser)):
                visitor.end(Ending.FORGOTTEN)

    def end(self, ending: Ending) -> None:
        """Hang up, and keep nothing for this browser. `leave` follows once the page is discarded."""
        if owner := self.own_files.owner:
            self.site.kept.forget(owner.browser)
        if browser := self.own_files.browser:
            browser.hang_up(ending)
        self.own_files.browser = None

    def on_leave(self, callback: Callable[[], None]) -> None:
        self._on_leave.append(callback)

    def leave(self) -> None:
        """Cancel the visitor's work, and remove what they brought, except what is kept for a reload."""
        had_upload = self.own_files[UPLOAD] is not None
        self.own_files.release()
        self.actions.clear()
        while self._on_leave:
            self._on_leave.pop()()
        if self._folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)
        if had_upload:
            self.left_with_upload.set()
            forget_all()
