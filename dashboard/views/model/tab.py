"""The Model tab: choose a model, and see its fit, its test and its checks."""

from dataclasses import replace
from typing import Any

from panel.viewable import Viewer

from analysis.diagnostics.fit_history import FitHistory
from analysis.diagnostics.kernel_curves import kernel_curves
from analysis.diagnostics.side_by_side import shared_fit
from analysis.interaction.model_test import ModelResult, model_note
from analysis.model.fit import EVENT_TABLE, Fit
from analysis.privacy.gate import allows
from dashboard.plots import kernels
from dashboard.plots.nulls import NullPlot
from dashboard.text import markup
from dashboard.text import model as text
from dashboard.text.results_html import study_line
from dashboard.views.model.checks import cross_checks_row, intensity_row, residuals_row
from dashboard.views.model.choices import ModelChoices
from dashboard.views.model.ratios import ratios_row
from dashboard.visit.live import Live
from dashboard.visit.live_tests import live_cautions, live_test
from dashboard.visit.state import State
from dashboard.widgets.downloads import Downloads
from dashboard.widgets.parts import WORKING, Figure, Text, absent, fold, grid, heading, stack

TAB = "model"
_NULL_TITLE = "T_R against chance"
_NO_EPIDEMIC = "This model has no epidemic part."
_PER_EVENT = "Each event's expected offspring and probability of being endemic, by its row in the file:"


class Model(Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._history = FitHistory()
        self._fit = Live(state, "fit", shared_fit, tab=TAB)
        self._test = live_test(state, "model", TAB, lambda: not state.settings.endemic_only)
        self._cautions = live_cautions(state, TAB)

        self._answer = Text()
        self._warnings = Text()
        self._coefficients = Text()
        self._verdict = Text()
        self._ranking = Text()
        self._null = Figure(_NULL_TITLE, height=200)
        self._null_plot = NullPlot()
        self._kernels = [Figure(title, height=200) for title in (kernels.SPACE_TITLE, kernels.TIME_TITLE)]
        self._event_downloads = Downloads(
            state, EVENT_TABLE.name, lambda: self._fit.ready().events().reset_index()
        )
        self._per_event = stack(Text(markup.note(_PER_EVENT)), self._event_downloads)
        self._results = stack(
            heading("What changes the rate"),
            ratios_row(state, self._fit),
            fold("All parameters", self._coefficients, self._per_event),
            heading("How events trigger others"),
            self._verdict,
            grid(self._null, *self._kernels, least=240, margin=0),
            heading("What the model expects"),
            intensity_row(state, TAB),
            heading("Where it falls short"),
            residuals_row(state, TAB),
            heading("Fits made during this visit"),
            self._ranking,
            heading("Cross-checks by simpler methods"),
            cross_checks_row(state, TAB),
        )
        self.view = stack(self._answer, ModelChoices(state), self._warnings, self._results)
        self._cautions.watch(self._show_answer)
        self._fit.watch(self._show_fit)
        self._test.watch(self._show_test)
        state.watch(self._show_test, "settings")

    def _test_result(self) -> ModelResult | None:
        result = self._test.result
        return result if isinstance(result, ModelResult) and not self._state.settings.endemic_only else None

    def _show_fit(self) -> None:
        fit = self._fit.result
        self._show_answer()
        self._per_event.visible = allows(self._state.study, EVENT_TABLE)
        self._event_downloads.enable(fit is not None)
        if fit is None:
            self._coefficients.show(absent(self._fit))
            self._ranking.show(absent(self._fit))
            for figure in self._kernels:
                figure.wait_for(self._fit)
            return
        self._coefficients.show(markup.table(text.coefficients_text(fit)))
        self._show_kernels(fit)
        label = text.model_label(fit)
        self._history.add(fit, label)
        ranking = self._history.beside(fit)
        self._ranking.show(
            markup.note(f"The fit shown: {text.fit_figures(fit)} {text.ranking_note(ranking)}")
            + markup.table(text.ranking_text(ranking, label))
        )

    def _show_kernels(self, fit: Fit) -> None:
        if curves := kernel_curves(fit):
            for figure, curve in zip(self._kernels, curves, strict=True):
                figure.show(kernels.kernel_chart(curve), key="kernel")
        else:
            for figure in self._kernels:
                figure.cover(_NO_EPIDEMIC)

    def _show_answer(self) -> None:
        """The fit, and beside it what the test makes of it: T_R alone would mislead."""
        if not all(live.is_current for live in (self._fit, self._test, self._cautions)):
            return  # the change has not reached them all yet, and the last one calls again
        fit = self._fit.result
        error = self._fit.error
        test = self._test_result()
        top = study_line(self._state.subgroup)
        if fit is None:
            top += markup.answer("This model cannot be fitted." if error else "Fitting the model…")
            top += (
                markup.tag("p", "Its test needs no fit. ", text.test_answer(test)) if test and error else ""
            )
            top += markup.notices([error], "error")
        else:
            sentence, caution = text.fit_answer(fit, test)
            top += markup.answer(sentence) + markup.tag("p", caution)
        self._answer.show(markup.steady(top, height=124))
        warnings = [*fit.warnings, *(test.warnings if test else ())] if fit else []
        self._warnings.show(markup.notices([*warnings, *(self._cautions.result or ())]))
        self._results.visible = not error

    def _show_test(self) -> None:
        if not self._test.is_current:
            return
        self._show_answer()
        if result := self._test_result():
            self._verdict.show(markup.tag("p", model_note(result)))
            self._null.show(replace(self._null_plot.show(result), title=_NULL_TITLE))
        else:
            why = _NO_EPIDEMIC if self._state.settings.endemic_only else self._test.error or WORKING
            self._verdict.show(markup.note(why))
            self._null.cover(why)

    def __panel__(self) -> Any:
        return self.view
