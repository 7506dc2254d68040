"""The Ranges tab: the size at every δ and τ of a grid, and the near-repeat table."""

from typing import Any

from markupsafe import Markup
from panel.viewable import Viewer

from analysis.errors import Notice, Remedy
from analysis.methods.one_pass import ONE_PASS_TESTS
from analysis.privacy.ranges import offered_distances, offered_durations
from analysis.ranges.bands import near_repeat
from analysis.ranges.grids import sweep_grid
from analysis.ranges.sweep import sweep_chosen
from analysis.ranges.sweep_result import SweepResult
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import spell_distance, spell_duration
from dashboard.features.ranges.entry import SWEEP
from dashboard.features.ranges.markup import heat_table
from dashboard.options import OPTIONS
from dashboard.page.jobs.live import Live
from dashboard.page.state import State
from dashboard.page.widgets.actions import notices_of
from dashboard.page.widgets.controls import option_control
from dashboard.page.widgets.parts import WORKING, Fold, Progress, Text, grid, opening, stack
from dashboard.text import markup
from dashboard.text.summaries import parts_html, sentences_html

TAB = "ranges"
_EDGES = {"Upper edge: (a, b]": "right", "Lower edge: [a, b)": "left"}
_METRICS = {"Straight line": "euclidean", "Along a street grid (Manhattan)": "manhattan"}
_NO_KNOX = Notice(
    "The size comes from Knox's test, which is not ticked",
    Remedy("tests", ONE_PASS_TESTS, button="Use Knox and K"),
    ".",
)


def _grid_hint(study: Study) -> str:
    if not study.aggregate_only:
        return "Give your own grid as a list, or as first:last:step, such as 25m:500m:25m."
    deltas = ", ".join(map(spell_distance, offered_distances(study)))
    taus = ", ".join(map(spell_duration, offered_durations(study)))
    return f"Give your own grid as a list. The distances on offer are {deltas}, and the times {taus}."


class Ranges(Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._sweep = Live(state, "sweep", sweep_chosen, tab=TAB)
        self._bands = Live(state, "bands", near_repeat, tab=TAB)
        self._answer = Text()
        self._heat = Text()
        self._table = Text()
        self.view = stack(
            self._answer,
            self._heat,
            Progress(self._sweep),
            self._table,
            Fold("Other ranges and bands", self._choices),
        )
        self._sweep.watch(self._show_sweep)
        self._bands.watch(self._show_bands)
        state.watch(self._show_sweep, "settings", "tab")

    def _choices(self) -> list[Any]:
        state = self._state
        deltas = option_control(state, "deltas", "Distances δ")
        taus = option_control(state, "taus", "Times τ")
        hint = Text()

        def show_defaults() -> None:
            hint.show(markup.note(_grid_hint(state.study)))
            for box, name, values in zip(
                (deltas, taus), ("deltas", "taus"), sweep_grid(state.study, Settings()), strict=True
            ):
                box.placeholder = OPTIONS[name].spell(values)

        state.watch(show_defaults, "study")
        return [
            hint,
            grid(
                deltas,
                taus,
                option_control(state, "metric", "A band's distance", _METRICS),
                option_control(state, "closed", "A band includes its", _EDGES),
                least=220,
            ),
        ]

    def _show_sweep(self) -> None:
        state = self._state
        live = self._sweep
        if state.tab != TAB or not live.is_current:
            return
        if live.result:
            answer = sentences_html(live.result.summarise())
        else:
            running = live.progress is not None
            answer = markup.answer(
                "Searching the grid of ranges…" if running else "The search has no result."
            )
        self._answer.show(opening(state, SWEEP.question, answer, height=82))
        result = live.result or live.partial
        self._heat.show(self._heat_map(result) if result else "")

    def _heat_map(self, result: SweepResult) -> Markup:
        state = self._state
        notices = [*result.errors.values(), *result.warnings]
        if "knox" not in result.grids:
            return notices_of(state, [_NO_KNOX, *notices])
        return heat_table(result, state.settings.ranges(state.study)) + notices_of(state, notices)

    def _show_bands(self) -> None:
        live = self._bands
        body = markup.notices([live.error], "error") or markup.note(WORKING)
        if live.result:
            summary = live.result.summarise()
            body = markup.tag("p", *summary.sentences, class_="summary") + parts_html(summary.parts)
        self._table.show(markup.tag("h2", "Near repeats, band by band") + body)

    def __panel__(self) -> Any:
        return self.view
