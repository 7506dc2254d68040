"""The Overview: the answer first, then the tests, the events, the null distributions and the residuals."""

from functools import partial
from typing import Any

import panel as pn
from panel.viewable import Viewer

from analysis.diagnostics.evidence import more_permutations
from analysis.errors import ranked
from analysis.interaction.registry import TESTS, chosen_tests
from analysis.interaction.result import TestResult
from analysis.units import show_ranges
from analysis.verdict.answer import find_answer
from dashboard.plots.nulls import NullPlot
from dashboard.text import markup, readings, tables
from dashboard.text.answer import answer_html
from dashboard.text.results_html import results_table, study_line
from dashboard.views.overview.detail import Detail
from dashboard.views.overview.events import Events
from dashboard.views.overview.report_button import ReportButton
from dashboard.views.overview.residuals import residual_figures
from dashboard.visit.live import Live
from dashboard.visit.live_tests import live_cautions, live_test
from dashboard.visit.state import State
from dashboard.widgets.downloads import Downloads
from dashboard.widgets.parts import SMALL_BUTTON, Figure, Text, grid, heading, no_answer_yet, stack

TAB = "overview"
_TOP_HEIGHT = 150
_CHECK_HEIGHT = 26
"""In pixels: the answer's words, and each row of its forest plot."""


class Overview(Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        quick = {
            name: live_test(state, name, TAB, partial(self._is_chosen, name))
            for name, test in TESTS.items()
            if test.is_quick
        }
        self._quick = list(quick.values())
        self._tests = {
            name: quick.get(name) or live_test(state, name, TAB, partial(self._is_chosen, name), self._quick)
            for name in TESTS
        }
        self._cautions = live_cautions(state, TAB)
        self._answer = Live(state, "answer", find_answer, tab=TAB, behind=self._quick)
        self._top = Text()
        self._top_height = _TOP_HEIGHT
        self._summary = Text()
        self._more = pn.widgets.Button(label="Settle borderline p with more permutations", **SMALL_BUTTON)
        self._more.on_click(self._add_permutations)
        self._downloads = Downloads(state, "results", lambda: tables.results_data(self._results()))
        self._details = {
            name: Detail(state, name, test.table, self._tests[name])
            for name, test in TESTS.items()
            if test.table
        }
        self._nulls = {name: Figure(test.title, height=190) for name, test in TESTS.items()}
        self._events = stack()
        self._checks = stack()
        actions = pn.FlexBox(
            self._downloads, ReportButton(state), self._more, margin=(2, 0, 0, 0), align_items="center"
        )
        self.view = stack(self._top, self._summary, actions, self._events, self._checks)
        self._lives: list[Live[Any]] = [*self._tests.values(), self._cautions]
        for live in self._lives:
            live.watch(self._show_summary, progress=True)
        self._answer.watch(self._show_answer, progress=True)
        self._answer.watch(self._show_summary)
        state.watch(self._show_choice, "settings")
        # The answer is sent with the page, and the plots follow once the browser has drawn it.
        pn.state.onload(self._add_events)

    def _add_events(self) -> None:
        with pn.io.hold():
            self._events.append(Events(self._state, TAB, self._quick))
        # In two parts, so that the browser draws the first while the second is made.
        pn.state.curdoc.add_timeout_callback(self._add_checks, 10)

    def _add_checks(self) -> None:
        with pn.io.hold():
            for name, figure in self._nulls.items():
                figure.follow(self._tests[name], NullPlot().show)
            nulls = markup.tag("h2", "What chance alone gives") + markup.note(
                "Each test repeats its statistic with the dates shuffled among the places. "
                "The further right the observed value lies, the smaller p is."
            )
            self._checks.objects = [
                Text(nulls),
                grid(*self._nulls.values(), least=200),
                heading("Behind the tests"),
                grid(*self._details.values(), *residual_figures(self._state, TAB, self._quick), least=280),
            ]

    def _is_chosen(self, name: str) -> bool:
        return name in chosen_tests(self._state.settings.tests)

    def _results(self) -> dict[str, TestResult]:
        return {
            name: live.result for name, live in self._tests.items() if self._is_chosen(name) and live.result
        }

    def _show_choice(self) -> None:
        for name, figure in self._nulls.items():
            figure.view.visible = self._is_chosen(name)
        for name, detail in self._details.items():
            detail.view.visible = self._is_chosen(name)
        self._show_summary()

    def _show_answer(self) -> None:
        state = self._state
        live = self._answer
        if live.result:
            body = answer_html(live.result)
        elif live.error and state.problem:
            body = markup.answer(state.problem)
        else:
            body = no_answer_yet(live, "Working out the answer…", "There is no answer with these settings.")
        # While the next answer is worked out, its box keeps about the last one's height, so the page does not jump.
        if live.result:
            self._top_height = _TOP_HEIGHT + _CHECK_HEIGHT * (
                len(live.result.checks) + 2 if live.result.checks else 0
            )
        self._top.show(markup.steady(study_line(state.subgroup), body, height=self._top_height))

    def _show_summary(self) -> None:
        state = self._state
        lives = {name: live for name, live in self._tests.items() if self._is_chosen(name)}
        if not all(live.is_current for live in self._lives):
            return  # the change has not reached them all yet, and the last one calls again
        results = self._results()
        waiting = any(live.result is None and not live.error for live in lives.values())
        ranges = show_ranges(*state.settings.ranges(state.study))
        rows = {
            name: live.result or live.error or markup.progress(live.progress or 0, live.status)
            for name, live in lives.items()
        }
        notes = map(markup.note, readings.notes(results))
        warnings = [
            *state.study.warnings,
            *(self._answer.result.warnings if self._answer.result else ()),
            *(warning for result in results.values() for warning in result.warnings),
            *(self._cautions.result or ()),
        ]
        self._summary.show(
            markup.tag("h2", f"Each test by itself, within {ranges}")
            + markup.note(readings.BY_ITSELF)
            + results_table(rows)
            + markup.tag("div", *notes, style="min-height: 26px; padding-top: 6px")
            + markup.notices(ranked(warnings))
        )
        self._downloads.enable(bool(results) and not waiting)
        self._more.visible = bool(more_permutations(results, state.settings))

    def _add_permutations(self, _: Any) -> None:
        with pn.io.hold():
            self._state.change(**more_permutations(self._results(), self._state.settings))

    def __panel__(self) -> Any:
        return self.view
