"""The Model tab: choose a model, and see its fit, its test and its checks."""

from dataclasses import replace
from typing import Any

import panel as pn
from panel.viewable import Viewer

from analysis.diagnostics.cross_checks import cross_check
from analysis.engine.run import Run
from analysis.interaction.model_test import ModelResult, model_note
from analysis.reads import NO_GRID, reads
from analysis.settings import Settings
from analysis.study.study import Study
from analysis.units import round_range, show_distance
from dashboard.plots import model as plots
from dashboard.plots import residuals
from dashboard.plots.nulls import NullPlot
from dashboard.text import markup
from dashboard.text import model as text
from dashboard.text.results_html import study_line
from dashboard.views.model.choices import ModelChoices
from dashboard.views.model.fits import Comparison, FitHistory, comparable_marks, compare, shared_fit
from dashboard.visit.live import Live
from dashboard.visit.live_tests import live_cautions, live_test
from dashboard.visit.state import State
from dashboard.widgets.downloads import Downloads
from dashboard.widgets.parts import CONTROL, Figure, Text, fold, grid, stack

TAB = "model"
_PIXELS_ACROSS = (5, 10, 20, 40, 80)
_NO_EPIDEMIC = "This model has no epidemic part."
_TWO_LINES = "td { white-space: pre !important; } td, thead th { text-align: right !important; }"


@reads(shared_fit)
def _intensity(study: Study, settings: Settings, run: Run) -> plots.Intensity:
    return plots.intensity_of(shared_fit(study, settings, run))


class Model(Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state, self._history = state, FitHistory()
        narrow_control = CONTROL | {"max_width": 220}
        self._mark = pn.widgets.Select(label="Side by side", **narrow_control)
        self._pixel = pn.widgets.Select(label="Size of the squares", **narrow_control)
        state.watch(self._offer, "subgroup")

        self._fit = Live(state, "fit", shared_fit, tab=TAB)
        self._groups = Live(
            state, "comparison", reads(shared_fit)(self._compare), tab=TAB, extra=lambda: self._mark.value
        )
        self._intensity = Live(state, "intensity", _intensity, tab=TAB)
        self._residuals = Live(
            state,
            "sized residuals",
            reads(shared_fit)(self._residuals_of),
            tab=TAB,
            extra=lambda: self._pixel.value,
        )
        self._test = live_test(state, "model", TAB, lambda: not state.settings.endemic_only)
        self._cautions = live_cautions(state, TAB)
        self._checks = Live(state, "cross-checks", cross_check.fixing(**NO_GRID), tab=TAB)
        self._mark.param.watch(lambda _: self._groups.refresh(), "value")
        self._pixel.param.watch(lambda _: self._residuals.refresh(), "value")

        self._answer, self._warnings, self._coefficients, self._fits = Text(), Text(), Text(), Text()
        self._ratios, self._verdict, self._regression, self._k = Text(), Text(), Text(), Text()
        self._ratios.pane.stylesheets = [*self._ratios.pane.stylesheets, _TWO_LINES]
        self._forest = Figure(plots.FOREST_TITLE, height=270)
        self._kernels = {
            in_space: Figure(title, height=200) for in_space, title in plots.KERNEL_TITLES.items()
        }
        self._null, self._null_plot = Figure("T_R against chance", height=200), NullPlot("model")
        self._over_time, self._map = Figure(plots.TIME_TITLE, height=320), Figure(plots.MAP_TITLE, height=320)
        in_space, in_time = (
            Figure(residuals.SPACE_TITLE, height=320),
            Figure(residuals.TIME_TITLE, height=320),
        )
        self._ratio_downloads = Downloads(state, "rate-ratios", lambda: self._groups.ready().data())
        self._event_downloads = Downloads(state, "offspring", self._events)
        self._per_event = stack(
            Text(
                markup.note(
                    "Each event's expected offspring and probability of being endemic, by its row in the file:"
                )
            ),
            self._event_downloads,
        )
        self._table = stack(self._mark, self._ratios, self._ratio_downloads)
        self._results = stack(
            _heading("What changes the rate"),
            grid(self._table, self._forest, least=420, margin=0),
            fold("All parameters", self._coefficients, self._per_event),
            _heading("How events trigger others"),
            self._verdict,
            grid(self._null, *self._kernels.values(), least=240, margin=0),
            _heading("What the model expects"),
            grid(self._over_time, self._map, least=380, margin=0),
            _heading("Where it falls short"),
            grid(stack(in_space, self._pixel), in_time, least=380, margin=0),
            _heading("Fits made during this visit"),
            self._fits,
            _heading("Cross-checks by simpler methods"),
            grid(self._regression, self._k, least=380, margin=0),
        )
        self.view = stack(self._answer, ModelChoices(state), self._warnings, self._results)
        self._cautions.watch(self._show_answer)
        self._fit.watch(self._show_fit)
        self._groups.watch(self._show_ratios)
        self._intensity.watch(self._show_intensity)
        self._test.watch(self._show_test)
        self._checks.watch(self._show_checks)
        state.watch(self._show_test, "settings")
        in_space.follow(self._residuals, residuals.SpacePlot().show)
        in_time.follow(self._residuals, residuals.TimePlot().show)

    def _offer(self) -> None:
        study = self._state.subgroup or self._state.study
        marks = comparable_marks(study)
        keep = self._mark.value in (*marks, "")
        self._mark.param.update(
            options={"(no subgroups)": ""} | {f"by {mark}": mark for mark in marks},
            value=self._mark.value
            if keep and self._mark.value
            else next(iter(marks), "")
            if not study.where
            else "",
            visible=bool(marks),
        )
        left, bottom, right, top = study.window.bounds
        sizes = [round_range(max(right - left, top - bottom) / across) for across in _PIXELS_ACROSS]
        if study.aggregate_only:  # the size is fixed, and a list of others would tell the window's extent
            self._pixel.param.update(options={"": None}, value=None, visible=False)
        elif sizes != self._pixel.values:
            self._pixel.param.update(
                options={show_distance(size): size for size in sizes}, value=sizes[2], visible=True
            )

    def _compare(self, study: Study, settings: Settings, run: Run) -> Comparison:
        result = compare(study, settings, self._mark.value, run)
        run.check()  # if the choice changed meanwhile, this may not be the result that its key names
        return result

    def _residuals_of(self, study: Study, settings: Settings, run: Run) -> residuals.FitResiduals:
        result = residuals.residuals_of(shared_fit(study, settings, run), self._pixel.value)
        run.check()
        return result

    def _events(self) -> Any:
        fit = self._fit.ready()
        return fit.events()[: 0 if fit.study.aggregate_only else None].reset_index()

    def _show_fit(self) -> None:
        state, live, fit = self._state, self._fit, self._fit.result
        self._show_answer()
        self._coefficients.show(markup.table(text.coefficients_text(fit)) if fit else _absent(live))
        self._per_event.visible = not state.study.aggregate_only
        self._event_downloads.enable(fit is not None)
        for in_space, figure in self._kernels.items():
            if fit and fit.model.epidemic:
                figure.show(plots.kernel_chart(fit, in_space), "kernel")
            else:
                figure.cover(_NO_EPIDEMIC if fit else live.error or "Working…")
        if fit is None:
            self._fits.show(_absent(live))
            return
        self._history.add(fit)
        table, others = self._history.beside(fit)
        rest = (
            f" {others} of your fits used other events or types, and cannot be compared with these."
            if others
            else ""
        )
        self._fits.show(
            markup.note("Lower AIC is better, and a gap under 2 means little.", rest) + markup.table(table)
        )

    def _show_answer(self) -> None:
        """The fit, and beside it what the test makes of it: T_R alone would mislead."""
        state, fit, error = self._state, self._fit.result, self._fit.error
        if not all(live.is_current for live in (self._fit, self._test, self._cautions)):
            return  # the change has not reached them all yet, and the last one calls again
        test = None if state.settings.endemic_only else self._test.result
        top = study_line(state.subgroup) if state.subgroup else markup.joined([])
        if fit is None:
            top += markup.answer("This model cannot be fitted." if error else "Fitting the model…")
            top += markup.notices([error], "error")
        else:
            sentence, caution = text.fit_answer(fit)
            top += markup.answer(sentence) + markup.tag("p", text.verdict(test) if test else caution)
            top += markup.note(text.fit_figures(fit))
        self._answer.show(markup.tag("div", top, style="min-height: 124px"))
        warnings = [warning for result in (fit, test) if result for warning in result.warnings]
        self._warnings.show(markup.notices([*warnings, *(self._cautions.result or ())]))
        self._results.visible = not error

    def _show_ratios(self) -> None:
        live, groups = self._groups, self._groups.result
        self._ratio_downloads.enable(groups is not None)
        if groups is None:
            self._ratios.show(_absent(live))
            self._forest.cover(live.error or "Working…")
            return
        self._ratios.show(
            markup.table(groups.text())
            + markup.tag("p", text.RATIO_NOTE, class_="muted", style="margin-top: 6px")
            + markup.notices(groups.errors)
        )
        width = {"min-width": "0", "grid-column": "1 / -1" if len(groups.fits) > 3 else "auto"}
        self._table.styles = self._forest.view.styles = width
        if any(len(table) for table in groups.ratios.values()):
            self._forest.show(plots.forest_chart(groups.ratios))
        else:
            self._forest.cover("The model has no covariates, and so no rate ratios.")

    def _show_intensity(self) -> None:
        live, intensity = self._intensity, self._intensity.result
        if intensity is None:
            for figure in (self._over_time, self._map):
                figure.cover(live.error or "Working…")
            return
        self._over_time.show(plots.time_intensity_chart(intensity), self._state.study)
        if intensity.by_pixel is None:
            self._map.cover("In aggregate-only mode, this map needs regions.")
        else:
            self._map.show(plots.intensity_map(intensity))

    def _show_test(self) -> None:
        live, result = self._test, self._test.result
        if not live.is_current:
            return
        self._show_answer()
        if not isinstance(result, ModelResult) or self._state.settings.endemic_only:
            why = _NO_EPIDEMIC if self._state.settings.endemic_only else live.error or "Working…"
            self._verdict.show(markup.note(why))
            self._null.cover(why)
            return
        self._verdict.show(markup.tag("p", model_note(result)))
        self._null.show(replace(self._null_plot.show(result), title="T_R against chance"))

    def _show_checks(self) -> None:
        live, checks = self._checks, self._checks.result
        regression = k = _absent(live)
        if checks:
            regression, k = (
                markup.note(checks.errors.get(name, "")) for name in ("regression", "inhomogeneous_k")
            )
        if checks and checks.regression:
            regression = markup.note(text.regression_note(checks.regression))
            if len(checks.regression.coefficients) > 1:
                regression += markup.table(text.regression_text(checks.regression))
        if checks and checks.inhomogeneous_k:
            k = markup.note(text.k_note(checks.inhomogeneous_k))
        self._regression.show(markup.tag("h3", "Counts by region") + regression)
        self._k.show(markup.tag("h3", "The inhomogeneous K-function") + k)

    def __panel__(self) -> Any:
        return self.view


def _heading(title: str) -> Text:
    return Text(markup.tag("h2", title))


def _absent(live: Live[Any]) -> Any:
    return markup.note("No result." if live.error else "Working…")
