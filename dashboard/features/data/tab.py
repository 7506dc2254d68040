"""The Data tab. An upload or a change makes a draft, and the other tabs keep their study until it is confirmed."""

from collections.abc import Callable
from functools import partial
from typing import Any
from urllib.parse import parse_qs

import panel as pn
from panel.viewable import Viewer

from analysis.compute.cache import forget_all
from analysis.describe.data_flow import data_flow, excluded_rows
from analysis.describe.own_rows import NoticedRows
from analysis.describe.positions import shows_places
from analysis.errors import ClosePairsError, FileError, Notice, Question
from analysis.files.limits import LIMITS, MB
from analysis.privacy.gate import Unread, allows, release
from analysis.privacy.mode import is_asked_for
from analysis.reading.draft import LAYERS, PLACES, Reading, attach, detach, read_draft
from analysis.reading.keywords import with_reading_keys
from analysis.reading.save import WHOLE_STUDY
from analysis.study.study import Study
from analysis.wording import count
from dashboard.charts import maps
from dashboard.charts.earth import has_tiles
from dashboard.charts.style import Chart
from dashboard.features.data.edits import Edit, answers
from dashboard.features.data.form import Form
from dashboard.page.jobs.job import Job
from dashboard.page.link import reading_in
from dashboard.page.state import Click, State
from dashboard.page.widgets.background import Background, Locator
from dashboard.page.widgets.controls import tiles_control
from dashboard.page.widgets.dropper import Dropper
from dashboard.page.widgets.figure import PAN, Figure
from dashboard.page.widgets.parts import BUTTON, CONTROL, SMALL_BUTTON, Fold, Text, grid, heading, stack
from dashboard.server.uploads import Draft
from dashboard.text import data as words
from dashboard.text import markup
from dashboard.text.markup import badges
from dashboard.text.notices import Offers, notice_lines, rows_html
from dashboard.text.tables import long_table, table_html

TAB = "data"
_MAP = "Where the events landed"
_REREAD = "reread draft"
_ROWS = "rows of draft"
_MOST_NOTICES = 8
_INVITATION = (
    "To bring your own, drop a file on the page: one row for each event, with its place and time. CSV, "
    f"a workbook, Stata, Parquet, a map layer or a zip will do, up to {LIMITS['bytes'] // MB} MB. Only you see it, "
    "and the server keeps it in memory."
)
_SUBJECT = "The subject is who or what an event belongs to, such as a patient who may come back."


def _asks_for_places(error: ClosePairsError | None) -> bool:
    return isinstance(error, FileError) and any(
        one.setting == "places" for one in Notice(error.remedy).remedies
    )


class Data(Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._job = Job(state, "Reading a study")
        self._reading: Reading | None = None
        self._has_drafted = False
        self._followed: Study | None = None
        """The study on show, or None for a draft."""
        self._will_analyse = False
        self._background = Background(state)
        self._locator = Locator(state)
        self._form = Form(self._edit)

        self._status = Text()
        self._notes = Text()
        self._rows = Text()
        self._preview = Text()
        self._flow = Text()
        self._summary = Text()
        self._actions = pn.FlexBox(sizing_mode="stretch_width", margin=0)
        self._attached = pn.FlexBox(sizing_mode="stretch_width", margin=0)
        self._map = Figure(_MAP, height=300, keys=PAN)
        self._mapped: Study | None = None
        self._tiles = tiles_control(state, "Background map, fetched from OpenStreetMap")
        self._confirm = pn.widgets.Button(label="Analyse these events", color="primary", **BUTTON)
        self._confirm.on_click(lambda _: self._analyse())
        self._discard = pn.widgets.Button(label="Discard", **BUTTON)
        self._discard.on_click(lambda _: state.keep_draft(None))
        self._excluded = Text()
        self._adding = stack()
        self._kind_of_file = pn.widgets.Select(label="Add a file as", options=list(LAYERS), **CONTROL)
        self._other_files = Fold(
            "Window, regions, places, population and period",
            lambda: [self._attached, self._adding, grid(*self._form.window_and_period, least=240)],
        )
        self._body = stack()
        self.view = stack(self._status, self._body)
        state.actions |= {_REREAD: self._reread, _ROWS: self._show_rows}
        state.watch(self._follow, "dropped", "study", "tab")
        state.watch(self._follow_draft, "draft")
        state.on_leave(self._forget)

    def _lay_out(self) -> list[Any]:
        form = self._form
        if self._state.site.uploads:
            kind = self._kind_of_file
            layers = Dropper(
                "layer",
                "Drop that file, or browse",
                lambda file: self._edit(partial(attach, kind=kind.value, file=file)),
                self._refuse,
            )
            self._adding.objects = [grid(kind, layers, margin=0, styles={"align-items": "end"})]
        return [
            self._notes,
            self._rows,
            self._actions,
            grid(
                stack(
                    Text(markup.tag("h3", "Columns")),
                    grid(*form.columns, least=170, margin=0),
                    Text(markup.note(_SUBJECT)),
                ),
                stack(self._map, self._tiles, self._locator),
            ),
            Fold("How the file is written", lambda: [grid(*form.writing, least=240, margin=0)]),
            self._other_files,
            self._preview,
            heading("From rows to events"),
            grid(self._flow, stack(*form.ticks, *form.filters), margin=0),
            self._excluded,
            Fold("Covariates and marks", lambda: [self._summary]),
        ]

    # Drafts

    def _follow(self) -> None:
        """Show the draft if one waits, and otherwise the study that the other tabs use."""
        state = self._state
        protect = state.site.protect
        if reading := state.dropped:
            state.dropped = None
            self._start(lambda: reading, None)
        elif state.tab != TAB:
            return
        elif draft := state.draft:
            if self._reading is None and not self._job.is_running:  # after a reload
                self._start(partial(read_draft, draft.spec, protect, is_own=draft.is_own), None)
        elif (study := state.study) is not self._followed:
            earlier = self._reading
            self._start(
                partial(
                    read_draft, study.spec, protect, is_own=state.shows_upload, earlier=earlier, known=study
                ),
                study,
            )

    def _start(self, read: Callable[[], Reading], followed: Study | None) -> None:
        self._followed = followed
        self._will_analyse = False
        self._job.cancel()
        self._run(read)

    def _follow_draft(self) -> None:
        """One that is discarded or analysed elsewhere must not come back with a reading that was under way."""
        if self._state.draft is None and self._followed is None:
            self._job.cancel()
        self._follow()

    def _reread(self, click: Click) -> None:
        self._edit(partial(with_reading_keys, keys=reading_in(parse_qs(click.value))))

    def _show_rows(self, click: Click) -> None:
        """Those of the notice with this topic, or none."""
        reading = self._reading
        if reading and reading.study and click.value in reading.study.noticed_rows:
            self._rows.show(rows_html(NoticedRows.of(reading.study, click.value), _ROWS))
        else:
            self._rows.show("")

    def _edit(self, edit: Edit) -> None:
        def read() -> Reading | None:
            earlier = self._reading
            if earlier is None or not self._is_editable():
                return None
            return read_draft(
                edit(earlier.spec), self._state.site.protect, is_own=earlier.is_own, earlier=earlier
            )

        self._state.notices = []
        self._run(read)

    def _run(self, read: Callable[[], Reading | None]) -> None:
        """One change after another, so that each builds on the last. None leaves the draft as it is."""
        self._say(markup.answer("Reading…", "A million rows take about ten seconds."))
        self._job.start(lambda _: read(), self._take, self._fail)

    def _fail(self, error: ClosePairsError) -> None:
        self._refuse(error)
        self._take(None)

    def _take(self, latest: Reading | None) -> None:
        reading = self._reading = latest or self._reading
        self._has_drafted |= self._is_draft
        if reading is None or self._job.is_running:
            return
        if reading.is_draft:
            self._followed = None
            self._state.keep_draft(Draft(reading.spec, reading.is_own))
        self._show(reading)
        if self._will_analyse:
            self._analyse()

    def _refuse(self, error: ClosePairsError) -> None:
        self._will_analyse = False
        self._state.notify(f"{words.explain(release(self._rules, error))} Nothing has changed.")

    def _analyse(self) -> None:
        """The click that ends an entry comes while that entry is still being read."""
        self._will_analyse = self._job.is_running
        if self._reading and self._reading.study and self._is_draft and not self._job.is_running:
            self._state.tab = "overview"
            self._state.open_upload(self._reading.study)

    def _forget(self) -> None:
        self._reading = None
        self._followed = None
        self._background.clear()
        if self._has_drafted:
            forget_all()

    # Rules

    @property
    def _rules(self) -> Unread:
        """For the gate. Rows and errors are the file's, and so come before any study."""
        spec = self._reading.spec if self._reading else None
        return Unread(is_asked_for(self._state.site.aggregate_only, None, spec))

    def _is_editable(self) -> bool:
        """Filters of one's choice could single out a person in a study that shows only aggregates."""
        own = self._reading is not None and self._reading.is_own
        return self._state.site.uploads and (own or allows(self._rules, WHOLE_STUDY))

    @property
    def _is_draft(self) -> bool:
        return self._reading is not None and self._reading.is_draft

    # What is seen

    def _show(self, reading: Reading) -> None:
        study = reading.study
        shows_rows = allows(self._rules, WHOLE_STUDY)
        editable = self._is_editable()
        problem = words.explain(release(self._rules, reading.error)) if reading.error else ""
        self._form.show(reading, problem, editable=editable, with_conditions=shows_rows or reading.is_own)
        self._show_status(reading, problem)
        replies = [self._button(label, edit, BUTTON) for label, edit in answers(reading.error).items()]
        self._actions.objects = [*replies, self._confirm, self._discard]
        self._confirm.visible = self._is_draft and study is not None
        self._discard.visible = self._is_draft
        self._adding.visible = editable
        if editable and _asks_for_places(reading.error):
            self._kind_of_file.value = PLACES
            self._other_files.heading.is_open = True
        self._attached.objects = [
            self._button(
                f"Remove {kind.lower()}: {reading.spec.files[file].name}",
                partial(detach, kind=kind),
                SMALL_BUTTON,
            )
            for kind, (table, key) in LAYERS.items()
            if editable and (file := reading.spec[table].get(key))
        ]
        if reading.table and shows_rows:
            title = markup.tag("h2", f"The first rows of {reading.table.name}")
            self._preview.show(title + long_table(words.preview(reading.table), "The first rows"))
        else:
            self._preview.show("")
        topics = study.noticed_rows if study and shows_rows else ()
        offers = Offers(topics, _ROWS, _REREAD if editable else "")
        self._notes.show(notice_lines(study.warnings if study else (), offers, most=_MOST_NOTICES))
        if reading.table and shows_rows and isinstance(reading.error, Question) and reading.error.rows:
            asked_about = words.preview(reading.table, reading.error.rows)
            self._rows.show(long_table(asked_about, "The first of the rows in question"))
        else:
            self._rows.show("")
        self._flow.show(table_html(words.flow_text(data_flow(study, study))) if study else "")
        has_gaps = study and shows_rows and any(len(step.rows) for step in study.exclusions)
        self._excluded.show(words.left_out_html(excluded_rows(study)) if study and has_gaps else "")
        self._summary.show(table_html(words.columns_text(reading.columns)) if study else "")
        self._show_map(reading)
        # Not before: Bokeh fails on a list whose value changes while it is first drawn.
        if not len(self._body):
            self._body.objects = self._lay_out()

    def _show_status(self, reading: Reading, problem: str) -> None:
        if (study := reading.study) is None:
            self._say(markup.answer("One thing needs your answer.") + markup.notices([problem], "error"))
            return
        rows_read = data_flow(study, study).rows_read
        sentence = f"{count(rows_read, 'row')} read, " if rows_read else ""
        sentence += f"{count(study.n, 'event')} "
        sentence += "ready. Check the columns and the map." if self._is_draft else "analysed."
        self._say(markup.answer(sentence, study.read_line), markup.tag("b", study.title) + badges(study))

    def _say(self, answer: str, title: str = "") -> None:
        invitation = _INVITATION if self._state.site.uploads else "Uploads are switched off on this server."
        question = markup.question("Was the file read as you meant it?")
        self._status.show(
            markup.note(title) + question + answer + markup.note("" if self._is_draft else invitation)
        )

    def _button(self, label: str, edit: Edit, look: dict[str, Any]) -> Any:
        button = pn.widgets.Button(label=label, **look)
        button.on_click(lambda _: self._edit(edit))
        return button

    def _show_map(self, reading: Reading) -> None:
        study = reading.study
        self._tiles.visible = study is not None and has_tiles(study)
        self._locator.show(study)
        mapped, self._mapped = self._mapped, study
        if study and mapped and maps.are_alike(mapped, study):  # as after most changes, so its zoom survives
            return
        if study is None:
            self._background.clear()
            self._map.show(Chart(_MAP, None))
            self._map.cover("The map appears once the events can be read.")
            return
        drawn = maps.EventMap(study, is_large=reading.density is not None, hook=self._equip_map)
        drawn.show_density(reading.density)
        plain = drawn.show_pairs(None)
        key = {} if shows_places(study) else plain.key
        self._map.show(Chart(_MAP, drawn.plot, key=key, description=plain.description))

    def _equip_map(self, figure: Any) -> None:
        if self._reading and self._reading.study:
            self._background.put_behind(self._reading.study, figure)

    def __panel__(self) -> Any:
        return self.view
