"""One visitor's choices. Every view reads them here, and changes them only through these methods."""

import shutil
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import param

from analysis.engine.memo import forget_all
from analysis.errors import ClosePairsError
from analysis.privacy import narrow
from analysis.settings import Settings, for_study, with_stated_ranges
from analysis.study.study import Study
from dashboard.visit.site import Results, Site

UPLOAD = "(upload)"
"""The name of the visitor's own study. No study on offer can have it."""
_OWN_RESULTS_BYTES = 64 * 2**20


class State(param.Parameterized):
    name_of_study = param.String()
    study = param.Parameter(doc="The whole Study. Its `aggregate_only` already includes the server's rule.")
    settings = param.Parameter(
        doc="Frozen Settings, with δ and τ filled in unless the answer is to search them."
    )
    subgroup = param.Parameter(doc="The Study narrowed to `settings.where`, or None if that fails.")
    problem = param.String(doc="Why there is no subgroup.")
    notices = param.List(doc="Messages about the last input, shown above every tab until the next change.")
    tab = param.String("overview")
    tiles = param.Boolean(False, doc="Whether maps fetch a background from the internet. Never in a link.")

    def __init__(self, site: Site) -> None:
        super().__init__(settings=Settings())
        self.site = site
        site.visitors.add(self)
        self.upload: Study | None = None
        self.results = site.results
        self._own_results = Results(_OWN_RESULTS_BYTES)
        self._on_leave: list[Callable[[], None]] = []
        self._folder: Path | None = None

    def open(self, name: str) -> None:
        """Switch to a study on offer, or back to the upload, at its default ranges."""
        study = self.upload if name == UPLOAD and self.upload else self.site.study(name)
        settings = for_study(self.settings, study)
        self.results = self._own_results if name == UPLOAD else self.site.results
        self.param.update(
            name_of_study=name, study=study, settings=settings, subgroup=study, problem="", notices=[]
        )

    def open_upload(self, study: Study) -> None:
        """Switch to the visitor's own study. Nobody else sees it or its results."""
        self.upload = self.site.protect(study)
        self._own_results = Results(_OWN_RESULTS_BYTES)
        self.open(UPLOAD)

    def change(self, **fields: Any) -> bool:
        """Change some settings at once. A bad value leaves all as it was, gives a notice and returns False."""
        try:
            settings = replace(self.settings, **fields)
        except ClosePairsError as error:
            self.notify(error.notice)
            return False
        updates = {"settings": with_stated_ranges(settings, self.study), "notices": []}
        if settings.where != self.settings.where:
            try:
                updates |= {"subgroup": narrow(self.study, settings.where), "problem": ""}
            except ClosePairsError as error:
                updates |= {"subgroup": None, "problem": error.notice}
        self.param.update(**updates)
        return True

    def notify(self, message: str) -> None:
        """Give an error as `error.notice`, which keeps its remedies."""
        self.notices = [message]

    def watch(self, callback: Callable[[], None], *names: str) -> None:
        """Call `callback` now, and once after each change to any of the named parameters."""
        self.param.watch(lambda *_: callback(), list(names))
        callback()

    def folder(self) -> Path:
        """A private folder for this visitor's files, removed when they leave."""
        if self._folder is None:
            self._folder = Path(tempfile.mkdtemp(prefix="closepairs-"))
        return self._folder

    def on_leave(self, callback: Callable[[], None]) -> None:
        self._on_leave.append(callback)

    def leave(self) -> None:
        """Cancel the visitor's work, and remove what they brought."""
        while self._on_leave:
            self._on_leave.pop()()
        if self._folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)
        if self.upload is not None:
            self.upload = None
            forget_all()
