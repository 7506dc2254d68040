"""The Data tab. An upload or a change makes a draft, and the other tabs keep their study until it is confirmed."""

import logging
import math
import re
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn
from panel.viewable import Viewer

from analysis.engine.memo import forget_all
from analysis.errors import ClosePairsError
from analysis.formats.archives import File
from analysis.formats.limits import LIMITS, MB
from analysis.loading.find import open_file
from analysis.loading.save import save_study
from analysis.study.study import Study
from analysis.units import spell_distance, spell_duration
from analysis.wording import count
from dashboard.plots import maps
from dashboard.plots.canvas import show_tiles
from dashboard.plots.style import Chart
from dashboard.text import data as words
from dashboard.text import markup
from dashboard.text.downloads import labelled, to_csv
from dashboard.views.data.form import Edit, Form, answers
from dashboard.views.data.reading import LAYERS, Reading, attach, detach, read
from dashboard.visit.live import UNEXPECTED
from dashboard.visit.page_thread import PageThread
from dashboard.visit.state import UPLOAD, State
from dashboard.widgets.controls import tiles_control
from dashboard.widgets.downloads import save_buttons
from dashboard.widgets.dropper import Dropper
from dashboard.widgets.parts import BUTTON, CONTROL, SMALL_BUTTON, Figure, Text, fold, grid, stack

TAB = "data"
_MAP = "Where the events landed"
_log = logging.getLogger("closepairs")


class Data(Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state, self._page = state, PageThread()
        self._reading: Reading | None = None
        self._followed: Study | None = None
        self._has_drafted = False
        self._queue: list[Callable[[], Reading | None]] = []
        self._generation = 0
        self._figure: Any = None
        self._form = Form(self._edit)

        self._status, self._refusal, self._notes = Text(), Text(), Text()
        self._preview, self._flow, self._summary = Text(), Text(), Text()
        self._actions = pn.FlexBox(sizing_mode="stretch_width", margin=0)
        self._attached = pn.FlexBox(sizing_mode="stretch_width", margin=0)
        self._map = Figure(_MAP, height=300)
        self._tiles = tiles_control(state, "Background map, fetched from OpenStreetMap")
        self._confirm = pn.widgets.Button(label="Analyse these events", color="primary", **BUTTON)
        self._confirm.on_click(lambda _: self._analyse())
        self._discard = pn.widgets.Button(label="Discard", **BUTTON)
        self._discard.on_click(lambda _: self._follow(again=True))
        self._save = save_buttons(state, {"Save study": self._zip}, **BUTTON)
        self._excluded = save_buttons(state, {"↓ Rows left out": self._excluded_rows}, **SMALL_BUTTON)
        self._adding = stack()
        self.view = self._lay_out()
        state.watch(self._follow, "study", "tab")
        state.watch(self._show_tiles, "tiles")
        state.on_leave(self._forget)

    def _lay_out(self) -> Any:
        form = self._form
        top: Any = Text(markup.note("Uploads are switched off on this server."))
        if self._state.site.uploads:
            invitation = markup.tag("h3", "Bring your own events, or a saved study") + markup.note(
                "One row per event, with its place and time: CSV, xlsx, Parquet, GeoJSON, GeoPackage or a zipped "
                f"shapefile, up to {LIMITS['bytes'] // MB} MB. Only you see it, and it is removed when you leave."
            )
            top = grid(
                Text(invitation, margin=(8, 0)), Dropper("events", self._upload, self._refuse), margin=0
            )
            kind = pn.widgets.Select(label="Add a file as", options=list(LAYERS), **CONTROL)
            layers = Dropper(
                "layer", lambda file: self._edit(partial(attach, kind=kind.value, file=file)), self._refuse
            )
            self._adding.objects = [grid(kind, layers, margin=0)]
        subject = markup.note(
            "The subject is who or what an event belongs to, such as a patient who may come back."
        )
        return stack(
            top,
            self._refusal,
            self._status,
            self._actions,
            grid(
                stack(
                    Text(markup.tag("h3", "Columns")),
                    grid(*form.columns, least=170, margin=0),
                    Text(subject),
                    self._notes,
                ),
                stack(self._map, self._tiles),
            ),
            self._preview,
            fold("How the file is written", grid(*form.writing, least=240, margin=0)),
            fold(
                "Window, regions, population and period",
                self._attached,
                self._adding,
                grid(*form.ground, least=240),
            ),
            Text(markup.tag("h2", "From rows to events")),
            grid(stack(*form.ticks, *form.filters), stack(self._flow, self._excluded), margin=0),
            self._summary,
        )

    # Drafts

    def _follow(self, *, again: bool = False) -> None:
        """Show the study that the other tabs use, in place of any draft."""
        study = self._state.study
        if self._state.tab != TAB or (study is self._followed and not again):
            return
        spec, earlier = study.spec, self._reading
        self._followed, self._generation, self._queue = study, self._generation + 1, []
        own = self._state.name_of_study == UPLOAD
        self._run(lambda: read(spec, earlier, study, own=own))

    def _upload(self, file: File) -> None:
        def work() -> Reading:
            reading = read(open_file(file), None, own=True)
            if reading.error and reading.table is None and not answers(reading.error):
                raise reading.error
            return reading

        self._run(work)

    def _edit(self, edit: Edit) -> None:
        def work() -> Reading | None:
            earlier = self._reading
            return (
                read(edit(earlier.spec), earlier, own=earlier.own)
                if earlier and self._is_editable()
                else None
            )

        self._run(work)

    def _run(self, work: Callable[[], Reading | None]) -> None:
        """Read off the page's thread, one change after another, so that each builds on the last."""
        self._queue.append(work)
        self._refusal.show("")
        self._status.show(markup.answer("Reading…", "A million rows take about ten seconds."))
        self._confirm.disabled = self._save.disabled = True
        if len(self._queue) == 1:
            self._start()

    def _start(self) -> None:
        work, generation = self._queue[0], self._generation

        def attempt() -> None:
            outcome: Reading | ClosePairsError | None
            try:
                outcome = work()
                if outcome:
                    self._finish_reading(outcome)
            except ClosePairsError as error:
                outcome = error.with_traceback(None)
            except Exception:
                _log.exception("Reading a study failed")
                outcome = ClosePairsError(UNEXPECTED)
            if generation == self._generation:
                self._page.call(partial(self._finished, generation, outcome))

        threading.Thread(target=attempt, name="closepairs data", daemon=True).start()

    def _finish_reading(self, reading: Reading) -> None:
        """The slow parts of showing a study."""
        if reading.study is not None:
            reading.study = study = self._state.site.protect(reading.study)
            reading.summary = words.covariate_summary(study)
            if study.n > maps.MAX_POINTS and not study.aggregate_only:
                reading.density = maps.rasterise(study)

    def _finished(self, generation: int, outcome: Reading | ClosePairsError | None) -> None:
        if generation != self._generation:
            return
        self._queue.pop(0)
        if isinstance(outcome, ClosePairsError):
            self._refuse(outcome)
        elif outcome:
            self._reading = outcome
            self._has_drafted |= outcome.is_draft
        if self._queue:
            self._start()
        elif self._reading:
            self._show(self._reading)

    def _refuse(self, error: ClosePairsError) -> None:
        message = words.explain(error, discreet=self._is_discreet())
        self._refusal.show(markup.notices([f"{message} Nothing has changed."], "error"))

    def _analyse(self) -> None:
        if self._reading and self._reading.study and self._is_draft and not self._queue:
            with pn.io.hold():
                self._state.tab = "overview"
                self._state.open_upload(self._reading.study)

    def _forget(self) -> None:
        self._generation += 1
        self._reading, self._followed, self._queue = None, None, []
        if self._has_drafted:
            forget_all()

    # Rules

    def _is_discreet(self) -> bool:
        asked = self._reading is not None and self._reading.spec["privacy"].get("aggregate_only", False)
        return bool(self._state.site.aggregate_only or asked)

    def _is_editable(self) -> bool:
        """Filters of one's choice could single out a person in a study that shows only aggregates."""
        own = self._reading is not None and self._reading.own
        return self._state.site.uploads and (own or not self._is_discreet())

    @property
    def _is_draft(self) -> bool:
        return self._reading is not None and self._reading.is_draft

    # What is seen

    def _show(self, reading: Reading) -> None:
        study, discreet, editable = reading.study, self._is_discreet(), self._is_editable()
        self._form.show(reading, editable=editable)
        self._show_status(reading)
        replies = [self._button(label, edit, BUTTON) for label, edit in answers(reading.error).items()]
        self._actions.objects = [*replies, self._confirm, self._discard, self._save]
        self._confirm.param.update(visible=self._is_draft and study is not None, disabled=False)
        self._discard.visible = self._is_draft
        self._save.param.update(visible=study is not None and not discreet, disabled=False)
        self._adding.visible = editable
        self._attached.objects = [
            self._button(
                f"Remove {kind.lower()}: {reading.spec.files[file].name}",
                partial(detach, kind=kind),
                SMALL_BUTTON,
            )
            for kind, (table, key) in LAYERS.items()
            if editable and (file := reading.spec[table].get(key))
        ]
        self._preview.show(
            markup.tag("h2", f"The first rows of {reading.table.name}")
            + markup.table(words.preview(reading.table))
            if reading.table and not discreet
            else ""
        )
        self._notes.show(markup.notices(study.warnings if study else ()))
        self._flow.show(markup.table(words.flow(study)) if study else "")
        self._excluded.visible = study is not None and study.n < study.rows_read and not discreet
        self._summary.show(
            markup.tag("h2", "Covariates and marks") + markup.table(reading.summary) if study else ""
        )
        self._show_map(reading)

    def _show_status(self, reading: Reading) -> None:
        if (study := reading.study) is None:
            assert reading.error is not None
            message = words.explain(reading.error, discreet=self._is_discreet())
            self._status.show(
                markup.answer("One thing needs your answer.") + markup.notices([message], "error")
            )
            return
        badges = {"Simulated data": study.simulated, "Aggregate only": study.aggregate_only}
        title = markup.note(
            study.title, *(" " + markup.tag("span", b, class_="badge") for b, on in badges.items() if on)
        )
        sentence = f"{count(study.rows_read, 'row')} read, {count(study.n, 'event')} "
        sentence += "ready. Check the columns and the map." if self._is_draft else "analysed."
        self._status.show(
            title + markup.answer(sentence, "" if study.aggregate_only else words.period_line(study))
        )

    def _button(self, label: str, edit: Edit, look: dict[str, Any]) -> Any:
        button = pn.widgets.Button(label=label, **look)
        button.on_click(lambda _: self._edit(edit))
        return button

    def _show_map(self, reading: Reading) -> None:
        study = reading.study
        self._tiles.visible = study is not None and study.crs is not None
        if study is None:
            self._figure = None
            self._map.show(Chart(_MAP, None))
            self._map.cover("The map appears once the events can be read.")
            return
        drawn = maps.EventMap(study, large=reading.density is not None, hook=self._equip_map)
        drawn.show_density(reading.density)
        note = maps.map_note(study, None) if study.aggregate_only else words.whereabouts(study)
        self._map.show(Chart(_MAP, drawn.plot, note))

    def _equip_map(self, figure: Any) -> None:
        self._figure = figure
        self._show_tiles()

    def _show_tiles(self) -> None:
        if self._figure is not None:
            show_tiles(self._figure, self._state.tiles and self._tiles.visible)

    # Downloads. A hidden button can still be triggered from the browser, so each checks the rules itself.

    def _downloadable(self) -> Study:
        if self._is_discreet() or self._reading is None or self._reading.study is None:
            raise ClosePairsError("This study's rows cannot be downloaded.")
        return self._reading.study

    def _zip(self) -> tuple[str, Callable[[], bytes]]:
        study = self._downloadable()
        spec = study.spec
        assert spec is not None
        delta, tau = self._state.settings.ranges(study)
        if not self._is_draft and math.isfinite(delta + tau):  # So that it opens at the ranges on screen.
            spec = spec.change("defaults", delta=spell_distance(delta), tau=spell_duration(tau))
        name = re.sub(r"\W+", "-", study.title.lower()).strip("-")[:60]
        return f"{name or 'study'}.zip", partial(save_study, spec)

    def _excluded_rows(self) -> tuple[str, Callable[[], bytes]]:
        study = self._downloadable()
        return "rows-left-out.csv", lambda: to_csv(labelled(words.excluded_rows(study), study))

    def __panel__(self) -> Any:
        return self.view
