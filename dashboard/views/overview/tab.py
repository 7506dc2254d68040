"""The Overview: the answer first, then the tests, the events, the null distributions and the residuals."""

from functools import partial
from typing import Any

import panel as pn
from panel.viewable import Viewer

from analysis.interaction.jacquez import JacquezResult
from analysis.interaction.knox import KnoxResult
from analysis.interaction.registry import TESTS, chosen_tests
from analysis.interaction.result import TestResult
from analysis.settings import MAX_PERMUTATIONS
from dashboard.plots.nulls import NullPlot
from dashboard.text import markup, readings, tables
from dashboard.text.results_html import results_table, study_line
from dashboard.views.overview.events import Events
from dashboard.views.overview.report_button import ReportButton
from dashboard.views.overview.residuals import residual_figures
from dashboard.visit.live import Live
from dashboard.visit.live_tests import live_cautions, live_test
from dashboard.visit.state import State
from dashboard.widgets.downloads import Downloads
from dashboard.widgets.parts import SMALL_BUTTON, Figure, Text, grid, stack

TAB = "overview"
_QUICK = ("knox", "k")


class Overview(Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        quick = {name: live_test(state, name, TAB, partial(self._is_chosen, name)) for name in _QUICK}
        self._quick = list(quick.values())
        self._tests = {
            name: quick.get(name) or live_test(state, name, TAB, partial(self._is_chosen, name), self._quick)
            for name in TESTS
        }
        self._cautions = live_cautions(state, TAB)
        self._summary, self._knox = Text(), Text()
        self._more = pn.widgets.Button(label="Settle borderline p with more permutations", **SMALL_BUTTON)
        self._more.on_click(self._add_permutations)
        self._downloads = Downloads(state, "results", lambda: tables.results_data(self._results()))
        self._knox_downloads = Downloads(state, "knox-table", lambda: tables.knox_data(self._knox_result()))
        self._knox_view = stack(self._knox, self._knox_downloads)
        self._nulls = {name: Figure(test.title, height=190) for name, test in TESTS.items()}
        self._events, self._checks = stack(), stack()
        actions = pn.FlexBox(
            self._downloads, ReportButton(state), self._more, margin=(2, 0, 0, 0), align_items="center"
        )
        self.view = stack(self._summary, actions, self._events, self._checks)
        self._lives: list[Live[Any]] = [*self._tests.values(), self._cautions]
        for live in self._lives:
            live.watch(self._show_summary, progress=True)
        state.watch(self._show_choice, "settings")
        self._tests["knox"].watch(self._show_knox)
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
                figure.follow(self._tests[name], NullPlot(name).show)
            nulls = markup.tag("h2", "What chance alone gives") + markup.note(
                "Each test repeats its statistic with the dates shuffled among the places. "
                "The further right the observed value lies, the smaller p is."
            )
            self._checks.objects = [
                Text(nulls),
                grid(*self._nulls.values(), least=200),
                Text(markup.tag("h2", "Behind the tests")),
                grid(self._knox_view, *residual_figures(self._state, TAB, self._quick), least=280),
            ]

    def _is_chosen(self, name: str) -> bool:
        return name in chosen_tests(self._state.settings.tests)

    def _results(self) -> dict[str, TestResult]:
        return {
            name: live.result for name, live in self._tests.items() if self._is_chosen(name) and live.result
        }

    def _knox_result(self) -> KnoxResult:
        result = self._tests["knox"].result
        assert isinstance(result, KnoxResult)
        return result

    def _show_choice(self) -> None:
        for name, figure in self._nulls.items():
            figure.view.visible = self._is_chosen(name)
        self._knox_view.visible = self._is_chosen("knox")
        self._show_summary()

    def _show_summary(self) -> None:
        state = self._state
        lives = {name: live for name, live in self._tests.items() if self._is_chosen(name)}
        if not all(live.is_current for live in self._lives):
            return  # the change has not reached them all yet, and the last one calls again
        results = self._results()
        waiting = any(live.result is None and not live.error for live in lives.values())
        ranges = state.settings.ranges(state.study)
        if state.subgroup is None:
            top = markup.answer(state.problem)
        elif waiting:
            top = study_line(state.subgroup) + markup.answer(f"Testing within {readings.within(*ranges)}…")
        else:
            top = study_line(state.subgroup) + markup.answer(*readings.answer(results, *ranges))
        rows = {
            name: live.result or live.error or markup.progress(live.progress or 0, live.status)
            for name, live in lives.items()
        }
        notes = (
            [markup.note(f"Model-based: {readings.model_note(results['model'])}")]
            if "model" in results
            else []
        )
        if isinstance(jacquez := results.get("jacquez"), JacquezResult):
            notes.append(markup.note(f"Jacquez: {readings.jacquez_note(jacquez)}"))
        warnings = [
            *(self._cautions.result or ()),
            *(w for r in results.values() for w in r.warnings),
            *state.study.warnings,
        ]
        self._summary.show(
            markup.tag("div", top, style="min-height: 118px")
            + results_table(rows)
            + markup.tag("div", *notes, style="min-height: 26px; padding-top: 6px")
            + markup.notices(warnings)
        )
        self._downloads.enable(bool(results) and not waiting)
        self._more.visible = bool(self._raised())

    def _raised(self) -> dict[str, int]:
        """Ten times the permutations, for the tests whose p is borderline."""
        fields = {
            "model_permutations" if "model_permutations" in TESTS[name].reads else "permutations"
            for name, result in self._results().items()
            if readings.is_borderline(result)
        }
        counts = {field: getattr(self._state.settings, field) for field in fields}
        return {
            field: min(10 * count + 9, MAX_PERMUTATIONS)
            for field, count in counts.items()
            if count < MAX_PERMUTATIONS
        }

    def _add_permutations(self, _: Any) -> None:
        with pn.io.hold():
            self._state.change(**self._raised())

    def _show_knox(self) -> None:
        live = self._tests["knox"]
        if isinstance(result := live.result, KnoxResult):
            body = markup.note(readings.knox_note(result)) + markup.table(tables.knox_text(result))
        else:
            body = markup.note(live.error or "Working…")
        self._knox.show(markup.tag("h3", "Knox's table of all pairs") + body)
        self._knox_downloads.enable(live.result is not None)

    def __panel__(self) -> Any:
        return self.view
