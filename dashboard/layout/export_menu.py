"""The Export menu. A file's findings are computed on the cluster, and it is then written in a process of its own."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from panel.viewable import Viewer

from analysis.compute.run import Run
from analysis.computing import compute
from analysis.errors import ClosePairsError, Notice
from analysis.privacy.gate import allows, require_allowed
from analysis.study.settings import SAVED_MATRIX, has_saved_settings
from dashboard.export.catalogue import DELIVERABLES, FIGURES, LAYER_FILES, Deliverable
from dashboard.export.steps import findings_of
from dashboard.export.study_zip import ZIP_NAME
from dashboard.features.chains.layer_files import formats_for
from dashboard.features.entries import ANALYSES
from dashboard.page.jobs.job import NEWS_SECONDS, Job
from dashboard.page.jobs.live import Live
from dashboard.page.jobs.own_process import in_own_process
from dashboard.page.link import NOT_AS_SAVED
from dashboard.page.state import State
from dashboard.page.widgets.actions import waiting
from dashboard.page.widgets.components import FileSaver, TopBar
from dashboard.text.remedies import in_link

_ALL = "all"
_SHARE_OF_COMPUTING = 0.6
_FIGURE_OF_TAB = {one.tab.name: next(iter(one.figures), "") for one in ANALYSES.values() if one.tab}
_CHOICES = {"figures": {_ALL: DELIVERABLES["figures"]} | FIGURES, "layers": LAYER_FILES}
"""For the items with a list beside them."""


def _status(job: Job) -> str:
    """Empty at first, so that a file which takes no time shows nothing."""
    if not job.is_running or job.seconds < NEWS_SECONDS:
        return ""
    return job.waiting_for or f"writing… {job.progress_in_words}".strip()


class ExportMenu(Viewer):
    """It shows in the `bar`. A click on an item that is under way cancels it."""

    def __init__(self, state: State, bar: TopBar) -> None:
        super().__init__()
        self._state = state
        self._bar = bar
        self._saver = FileSaver(margin=0)
        self._on_request = {
            name: Live(state, one.tab.name, one.computation, tab=None, manual=True)
            for name, one in ANALYSES.items()
            if one.on_request and one.tab
        }
        """Never started here: a file takes in what the visitor has run on their tabs."""
        self._jobs = {key: Job(state, "An export", self._show) for key in DELIVERABLES}
        bar.on("export", self._click)
        state.watch(self._show, "study", "tab", "draft", "is_reading")

    def _show(self) -> None:
        reason = waiting(self._state)
        no_exports = reason and f"{reason} A file made now would be of other data."
        self._bar.param.update(exports=list(map(self._item, DELIVERABLES)), no_exports=no_exports)

    def _choices(self, key: str) -> dict[str, Deliverable]:
        """Those that this study can give."""
        study = self._state.study
        choices = _CHOICES.get(key, {key: DELIVERABLES[key]})
        if key == "layers":
            choices = {name: one for name, one in choices.items() if name.endswith(formats_for(study))}
        return {name: one for name, one in choices.items() if allows(study, one.export)}

    def _item(self, key: str) -> dict[str, Any]:
        state = self._state
        deliverable = DELIVERABLES[key]
        choices = self._choices(key)
        suggested = _FIGURE_OF_TAB.get(state.tab)
        return {
            "key": key,
            "title": "Journal figure" if key == "figures" else deliverable.title,
            "about": deliverable.about,
            "status": _status(self._jobs[key]),
            "choices": [
                {"name": name, "title": one.title, "has_events": one.has_events(state.study)}
                for name, one in choices.items()
            ],
            "suggested": suggested if suggested in choices else next(iter(choices), ""),
        }

    def _click(self, message: dict[str, Any]) -> None:
        key = message["key"]
        job = self._jobs[key]
        deliverable = _CHOICES.get(key, {}).get(message["choice"], DELIVERABLES[key])
        if _status(job):
            job.cancel()
            self._show()
        elif not job.is_running:
            self._start(job, deliverable)

    def _start(self, job: Job, deliverable: Deliverable) -> None:
        def save(content: bytes) -> None:
            self._show()
            self._saver.save(deliverable.file_name, content)

        def refuse(error: ClosePairsError) -> None:
            self._show()
            self._state.notify(Notice(f"{deliverable.file_name} was not written. ", error.notice))

        try:
            if reason := waiting(self._state):
                raise ClosePairsError(reason)
            require_allowed(self._state.study, deliverable.export, "Such files")
            job.start(self._writer(deliverable), save, refuse)
            job.later(self._show, NEWS_SECONDS)
        except ClosePairsError as error:
            refuse(error)

    def _writer(self, deliverable: Deliverable) -> Callable[[Run], bytes]:
        """It no longer depends on the state: the visitor asked for what is on screen now."""
        state = self._state
        whole, settings, results = state.study, state.settings, state.results
        key = ("findings", deliverable.needs, state.study_key, settings)
        source = self._source()
        requested = {name: result for name, live in self._on_request.items() if (result := live.finished())}

        def write(run: Run) -> bytes:
            findings = results.get(key)
            if findings is None:
                findings = compute(
                    findings_of(*deliverable.needs), whole, settings, run.stage(0, _SHARE_OF_COMPUTING)
                )
                results.put(key, findings)
            # The matrix's path is the server's. Only the saved study needs it, to take the file in.
            if findings.settings.distances not in (None, SAVED_MATRIX) and deliverable.file_name != ZIP_NAME:
                given, settled = (
                    one.but(distances="distances.csv") for one in (findings.settings, findings.settled)
                )
                findings = replace(findings, settings=given, settled=settled)
            findings = replace(findings, whole=whole, source=source)
            for name, result in requested.items():
                findings = findings.with_result(name, result)
            return in_own_process(partial(deliverable.write, findings), run.stage(_SHARE_OF_COMPUTING, 1))

        return write

    def _source(self) -> tuple[str, ...]:
        """The study as a command names it, with files as the reader would have them, and no path of the server."""
        state = self._state
        name = state.name_of_study
        if not state.site.is_bundled(name):
            name = ZIP_NAME if state.shows_upload else state.site.studies[name].name
        flags = [f"--{option}={value}" for option, value in in_link(state.applied).items()]
        if state.shows_upload and not has_saved_settings(state.study):  # as its zip will have
            flags.append(f"--{NOT_AS_SAVED}")
        return (name, *flags)

    def __panel__(self) -> Any:
        return self._saver
