"""The Model tab: the reproduction number and the rate ratios, the choice of a model, and then its checks."""

from dataclasses import replace
from typing import Any

from panel.viewable import Viewer

from analysis.methods.checked_fit import test_answer, tested_sentences
from analysis.methods.model_test import ModelResult, likelihood_ratio_caution
from analysis.model.checks.kernel_curves import kernel_curves
from analysis.model.fit import Fit, shared_fit
from analysis.model.fit_history import FitHistory, model_label, ranking_note, ranking_text
from analysis.model.summary import coefficients_table
from analysis.model.terms import parameter_label
from analysis.summary import Summary
from dashboard.charts.nulls import NullPlot
from dashboard.features.model import plots
from dashboard.features.model.checks import cross_checks_row, intensity_row, residuals_row
from dashboard.features.model.choices import ModelChoices
from dashboard.features.model.entry import FIT
from dashboard.features.tests.live import live_cautions, live_test
from dashboard.page.jobs.live import Live
from dashboard.page.state import State
from dashboard.page.widgets.actions import notices_of
from dashboard.page.widgets.figure import Figure
from dashboard.page.widgets.parts import (
    WORKING,
    Fold,
    Text,
    absent,
    grid,
    heading,
    opening,
    stack,
    when_reached,
)
from dashboard.text import markup
from dashboard.text.summaries import parts_html, sentences_html
from dashboard.text.tables import table_html

TAB = "model"
_NULL_TITLE = "The reproduction number against chance"
_TICK_COVARIATES = "Tick some below to see how they change the rate."
_NO_EPIDEMIC = "In this model no event triggers another."


class Model(Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._history = FitHistory()
        self._summarised: tuple[Fit, Summary] | None = None
        self._fit = Live(state, "fit", shared_fit, tab=TAB)
        self._test = live_test(state, "model", TAB, lambda: not state.settings.endemic_only)
        self._cautions = live_cautions(state, TAB)

        self._answer = Text()
        self._warnings = Text()
        self._ratios = Text(styles={"min-width": "0"})
        self._kernel_note = Text()
        self._figures = Text()
        self._coefficients = Text()
        self._ranking = Text()
        self._null = Figure(_NULL_TITLE, height=180)
        self._null_plot = NullPlot()
        self._kernels = [Figure(title, height=200) for title in (plots.DISTANCE_TITLE, plots.LAG_TITLE)]
        self._results = grid(self._ratios, self._null, least=380, margin=0)
        self._checks = stack(
            grid(*self._kernels, least=240, margin=0),
            self._kernel_note,
            heading("Does the model fit?"),
            self._figures,
            when_reached(lambda: [residuals_row(state, TAB)], height=400),
            Fold("What the model expects, over time and on a map", lambda: [intensity_row(state, TAB)]),
            Fold("All parameters, and the fits made so far", lambda: [self._coefficients, self._ranking]),
            Fold("Cross-checks by simpler methods", lambda: [cross_checks_row(state, TAB)]),
        )
        self.view = stack(self._answer, self._results, self._warnings, ModelChoices(state), self._checks)
        self._cautions.watch(self._show_answer)
        self._fit.watch(self._show_fit)
        self._test.watch(self._show_test)
        state.watch(self._show_test, "settings")

    def _test_result(self) -> ModelResult | None:
        result = self._test.result
        return result if isinstance(result, ModelResult) and not self._state.settings.endemic_only else None

    def _summary_of(self, fit: Fit) -> Summary:
        """It is made once, though the fit, its test and the cautions each call for it as they arrive."""
        if self._summarised is None or self._summarised[0] is not fit:
            self._summarised = fit, fit.summarise()
        return self._summarised[1]

    def _show_fit(self) -> None:
        fit = self._fit.result
        self._show_answer()
        if fit is None:
            self._ratios.show(absent(self._fit))
            self._kernel_note.show("")
            self._coefficients.show(absent(self._fit))
            self._ranking.show("")
            for figure in self._kernels:
                figure.wait_for(self._fit)
            return
        ratios, kernels, _ = self._summary_of(fit).parts
        hint = [] if fit.log_ratios.names else [_TICK_COVARIATES]
        self._ratios.show(parts_html([ratios, *hint]))
        self._kernel_note.show(parts_html([kernels]))
        self._coefficients.show(table_html(coefficients_table(fit, parameter_label)))
        self._show_kernels(fit)
        label = model_label(fit)
        self._history.add(fit, label)
        ranking = self._history.beside(fit)
        note = markup.tag("p", ranking_note(ranking), class_="muted spaced")
        self._ranking.show(note + table_html(ranking_text(ranking, label)))

    def _show_kernels(self, fit: Fit) -> None:
        """A shape that is only assumed has nothing to show."""
        estimated = {curve.in_space: curve for curve in kernel_curves(fit) if curve.is_estimated}
        for figure, in_space in zip(self._kernels, (True, False), strict=True):
            figure.view.visible = in_space in estimated
            if in_space in estimated:
                figure.show(plots.kernel_chart(estimated[in_space]), key="kernel")

    def _show_answer(self) -> None:
        """The fit, and beside it what the test makes of it: the reproduction number alone would mislead."""
        if not all(live.is_current for live in (self._fit, self._test, self._cautions)):
            return  # the change has not reached them all yet, and the last one calls again
        fit = self._fit.result
        error = self._fit.error
        test = self._test_result()
        if fit is None:
            top = markup.answer("This model cannot be fitted." if error else "Fitting the model…")
            top += markup.tag("p", "Its test needs no fit. ", test_answer(test)) if test and error else ""
            top += markup.notices([error], "error")
            self._figures.show("")
        else:
            summary = self._summary_of(fit)
            if test:
                summary = summary._replace(sentences=tested_sentences(fit, test))
            top = sentences_html(summary)
            *_, figures = summary.parts
            self._figures.show(parts_html([figures, likelihood_ratio_caution(test) if test else ""]))
        self._answer.show(opening(self._state, FIT.question, top, height=84))
        warnings = [*fit.warnings, *(test.warnings if test else ())] if fit else []
        self._warnings.show(notices_of(self._state, [*warnings, *(self._cautions.result or ())]))
        self._results.visible = self._checks.visible = not error

    def _show_test(self) -> None:
        if not self._test.is_current:
            return
        self._show_answer()
        if result := self._test_result():
            self._null.show(replace(self._null_plot.show(result), title=_NULL_TITLE))
        else:
            self._null.cover(
                _NO_EPIDEMIC if self._state.settings.endemic_only else self._test.error or WORKING
            )

    def __panel__(self) -> Any:
        return self.view
