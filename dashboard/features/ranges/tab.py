"""The Ranges tab: the reach and the lag, the size at every δ and τ of a grid, and the near-repeat table."""

from typing import Any

from markupsafe import Markup
from panel.viewable import Viewer

from analysis.compute.run import Run
from analysis.errors import Cancelled, Notice, Remedy
from analysis.methods.one_pass import ONE_PASS_TESTS
from analysis.nulls.scope import on_scope
from analysis.privacy.ranges import offered_distances, offered_durations
from analysis.ranges.bands import near_repeat
from analysis.ranges.grids import sweep_grid
from analysis.ranges.reach_summary import LIMITS, NO_ANSWER, how_far
from analysis.ranges.sweep import search_chosen, with_claims
from analysis.ranges.sweep_result import SweepResult
from analysis.ranges.sweep_summary import grid_in_sentences
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import spell_distance, spell_duration
from analysis.verdict.answer import find_answer
from analysis.wording import unbroken
from dashboard.features.ranges.curves import bars_of
from dashboard.features.ranges.entry import SWEEP
from dashboard.features.ranges.markup import heat_table
from dashboard.features.ranges.plots import curve_chart
from dashboard.options import OPTIONS
from dashboard.page.jobs.live import Live, live_with
from dashboard.page.jobs.live_question import LiveQuestion
from dashboard.page.state import State
from dashboard.page.widgets.actions import notices_of
from dashboard.page.widgets.controls import option_control
from dashboard.page.widgets.figure import Figure
from dashboard.page.widgets.parts import WORKING, Fold, Progress, Text, grid, no_answer_yet, opening, stack
from dashboard.text import markup
from dashboard.text.summaries import parts_html

TAB = "ranges"
_EDGES = {"Upper edge: (a, b]": "right", "Lower edge: [a, b)": "left"}
_METRICS = {"Straight line": "euclidean", "Along a street grid (Manhattan)": "manhattan"}
_NO_CURVES = " Aggregate-only mode rounds both up, and withholds their curves."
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


@reads(with_claims)
def _with_claims(study: Study, settings: Settings, run: Run, searched: SweepResult | None) -> SweepResult:
    if searched is None:  # the visitor has changed the grid since this work was asked for
        raise Cancelled
    return with_claims(study, settings, run, searched)


class Ranges(Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._answer = Live(state, "answer", find_answer, tab=TAB)
        self._question = LiveQuestion(state, TAB)
        self._search = Live(state, "search", search_chosen, tab=TAB)
        self._claims = live_with(
            state,
            "claims",
            _with_claims,
            lambda: self._search.result,
            tab=TAB,
            wanted=lambda: self._search.result is not None,
        )
        self._bands = Live(state, "bands", near_repeat, tab=TAB)
        self._headline = Text()
        self._figures = [Figure(title, height=210) for title in ("How far", "How long")]
        self._curves = grid(*self._figures, least=320, margin=0, max_width=940, visible=False)
        self._limits = Text()
        self._sentences = Text()
        self._heat = Text()
        self._table = Text()
        self.view = stack(
            self._headline,
            self._curves,
            self._limits,
            self._sentences,
            self._heat,
            Progress(self._search),
            self._table,
            Fold("Other ranges and bands", self._choices),
        )
        self._answer.watch(self._show_reach, progress=True)
        self._search.watch(self._claims.refresh)
        for live in (self._question, self._search, self._claims):
            live.watch(self._show_sweep)
        self._bands.watch(self._show_bands)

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

    def _show_reach(self) -> None:
        live = self._answer
        answer = live.result
        headline = (
            markup.answer(how_far(answer))
            if answer
            else no_answer_yet(live, "Finding the reach and the lag…", NO_ANSWER)
        )
        self._headline.show(opening(self._state, SWEEP.question, headline, height=40))
        if answer is None and not live.error:  # the charts keep their place, so that the grid does not jump
            for figure in self._figures:
                figure.wait_for(live)
            return
        reach = answer.reach if answer else None
        curves = bars_of(reach)
        for figure, bars in zip(self._figures, curves, strict=False):
            figure.show(curve_chart(bars))
        self._curves.visible = bool(curves)
        self._limits.show(markup.note(LIMITS, "" if curves else _NO_CURVES) if reach else "")

    def _show_sweep(self) -> None:
        search, claims = self._search, self._claims
        if self._state.tab != TAB or not search.is_current:
            return
        checked = claims.result if claims.is_current else None
        if checked:
            sentences = [*grid_in_sentences(checked), *on_scope(checked.scope)]
            words = markup.tag("p", unbroken(" ".join(sentences)), class_="summary")
        elif search.result:
            words = markup.notices([claims.error], "error") or markup.note(WORKING)
        else:
            running = search.progress is not None
            words = markup.note("Searching the grid of ranges…" if running else "The search has no result.")
        self._sentences.show(markup.tag("h2", "The size at each range") + markup.steady(words, height=48))
        result = checked or search.result or search.partial
        self._heat.show(self._heat_map(result) if result else "")

    def _heat_map(self, result: SweepResult) -> Markup:
        state = self._state
        notices = [*result.errors.values(), *result.warnings]
        if "knox" not in result.grids:
            return notices_of(state, [_NO_KNOX, *notices])
        question = self._question.question
        in_use = (question.delta_km, question.tau_days) if question else None
        return heat_table(result, in_use) + notices_of(state, notices)

    def _show_bands(self) -> None:
        live = self._bands
        body = markup.notices([live.error], "error") or markup.note(WORKING)
        if live.result:
            summary = live.result.summarise()
            body = markup.tag("p", " ".join(summary.sentences), class_="summary") + parts_html(summary.parts)
        self._table.show(markup.tag("h2", "Near repeats, band by band") + body)

    def __panel__(self) -> Any:
        return self.view
