"""Each result as a figure that can be read alone. `Result.plot()` comes here."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from functools import partial, singledispatch
from html import escape
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
import pandas as pd
from bokeh.embed import file_html
from bokeh.models import GridPlot, Legend, LegendItem, Plot, SaveTool, Title
from bokeh.resources import INLINE
from holoviews.plotting.bokeh import LayoutPlot

from analysis.chains.chains import ChainsResult
from analysis.chains.picture import ChainPicture
from analysis.chains.summary import sentences
from analysis.compute.run import Run
from analysis.errors import ClosePairsError, Notice
from analysis.groups.compare import Comparison
from analysis.methods.cross_checks import CrossChecks
from analysis.methods.local_knox import LocalKnoxResult
from analysis.methods.suite import TestResults
from analysis.model.checks.kernel_curves import kernel_curves
from analysis.model.checks.rates import intensity_of
from analysis.model.checks.regression import RegionRegression
from analysis.model.checks.residuals import residuals_of
from analysis.model.fit import Fit
from analysis.nulls.result import TestResult
from analysis.power.result import PowerResult
from analysis.privacy.gate import release
from analysis.ranges.bands import BandsResult
from analysis.ranges.sweep_result import SweepResult
from analysis.results import Result, with_origin
from analysis.units import show_ranges
from analysis.verdict.answer import Answer
from analysis.wording import p_clause, shorten
from dashboard.charts import heat, maps, residuals
from dashboard.charts.forest import forest_chart
from dashboard.charts.nulls import NullPlot
from dashboard.charts.style import INK, MUTED, Chart
from dashboard.features.answer.markup import rows_of
from dashboard.features.chains.plots import ChainMap, ChainTimeline
from dashboard.features.model.plots import intensity
from dashboard.features.model.plots.kernels import kernel_chart
from dashboard.features.power.plots import power_chart
from dashboard.text import readings
from dashboard.text.chains import LABELS
from dashboard.text.markup import unbroken

_LETTER_PIXELS = 5.2
"""About the mean width of a letter in a note."""
_HEADING_PIXELS = 50
_GAP_PIXELS = 14


class _Size(NamedTuple):
    width: int
    height: int


_SMALL = _Size(400, 280)
_HALF = _Size(420, 380)
_WIDE = _Size(720, 440)
_MAP = _Size(640, 620)


class ResultFigure(hv.Layout):
    """A Layout that shows in a notebook with no `holoviews.extension()`, and fetches nothing to do so."""

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> dict[str, str]:
        # Bokeh's script is inside each figure's own frame. So a figure outlives the clearing of another cell,
        # and does not clash with any other Bokeh in the notebook.
        drawn = hv.render(self, backend="bokeh")
        drawn.select_one({"type": GridPlot}).toolbar.logo = None
        page = file_html(drawn, INLINE, "Close Pairs")
        rows, _ = self.shape
        tallest = max(plot.height for plot in drawn.select({"type": Plot}))
        height = _HEADING_PIXELS + rows * (tallest + _GAP_PIXELS)
        style = f"width: 100%; height: {height}px; border: 0; background: white"
        return {"text/html": f'<iframe title="Figure" style="{style}" srcdoc="{escape(page)}"></iframe>'}


hv.Store.register({ResultFigure: LayoutPlot}, "bokeh")


@singledispatch
def plot(result: Result) -> ResultFigure:
    """A HoloViews Layout of a fixed size, with its titles and keys."""
    raise ClosePairsError(f"A {type(result).__name__} has no figure.")


@plot.register
def _answer(answer: Answer) -> ResultFigure:
    table = answer.to_frame().assign(label=[row.label for row in rows_of(answer)]).dropna(subset="ratio")
    _require(len(table), {"": answer.summary})
    chart = _sizes_chart(table.set_index("label"), "The size under each check", answer.summary)
    return _figure(with_origin(answer.title, answer), [chart], _WIDE)


@plot.register
def _comparison(comparison: Comparison) -> ResultFigure:
    table = comparison.to_frame().query("finding != 'too_few'")
    _require(len(table), {"": comparison.summary})
    chart = _sizes_chart(table, f"The size for each {comparison.by}", comparison.summary)
    return _figure(with_origin("The groups side by side", comparison), [chart], _WIDE)


@plot.register
def _chains(result: ChainsResult) -> ResultFigure:
    if result.members is None:
        tests = [
            replace(result.test(name), title=LABELS[name], measure="events")
            for name in ("followers", "largest")
        ]
        charts = [NullPlot().show(test) for test in tests]
    else:
        picture = ChainPicture.of(result, Run())
        charts = [drawn(result.study).show(picture) for drawn in (ChainMap, ChainTimeline)]
    heading = f"Chains within {show_ranges(result.delta_km, result.tau_days)}"
    return _figure(
        with_origin(heading, result), [_with_note(charts[0], sentences(result)[0]), charts[1]], _HALF
    )


@plot.register
def _one_test(result: TestResult) -> ResultFigure:
    return _figure(with_origin("What chance alone gives", result), [_null_chart(result)], _SMALL)


@plot.register
def _tests(results: TestResults) -> ResultFigure:
    _require(results.tests, results.errors)
    heading = (
        f"What chance alone gives: {results.n:,} events, {show_ranges(results.delta_km, results.tau_days)}"
    )
    charts = [_null_chart(result) for result in results.tests.values()]
    return _figure(with_origin(heading, results), charts, _SMALL)


@plot.register
def _sweep(result: SweepResult) -> ResultFigure:
    _require(result.grids, result.errors)
    charts = [_with_note(heat.effect_chart(result, name), readings.HEAT_KEY) for name in result.grids]
    size = _HALF if len(charts) > 1 else _WIDE
    return _figure(with_origin(f"The tests over a grid of ranges: {result.n:,} events", result), charts, size)


@plot.register
def _bands(result: BandsResult) -> ResultFigure:
    chart = _with_note(
        heat.bands_chart(result),
        f"Red cells hold more pairs than chance, and blue ones fewer. {readings.STAR_KEY}",
    )
    return _figure(with_origin(f"Near repeats: {result.n:,} events", result), [chart], _WIDE)


@plot.register
def _local(result: LocalKnoxResult) -> ResultFigure:
    chart = maps.still_map(result.study).show_local(result)
    chart = replace(chart, title="Local Knox", note=readings.local_answer(result))
    return _figure(readings.heading(result.study), [chart], _MAP)


@plot.register
def _fit(fit: Fit) -> ResultFigure:
    ratios = fit.rate_ratios(widened=True)
    expected, misfit = release(fit.study, (intensity_of(fit), residuals_of(fit)))
    charts = [replace(forest_chart({"all events": ratios}), key={})] if len(ratios) else []
    if expected.in_time:
        charts.append(intensity.time_chart(expected.in_time))
    charts += [kernel_chart(curve) for curve in kernel_curves(fit) if curve.is_estimated]
    if expected.in_space:
        charts.append(intensity.map_chart(expected.in_space))
    charts += [residuals.SpacePlot().show(misfit), residuals.TimePlot().show(misfit)]
    return _figure(readings.heading(fit.study, fit.n), charts, _HALF)


@plot.register
def _power(result: PowerResult) -> ResultFigure:
    heading = f"Power within {show_ranges(result.delta_km, result.tau_days)}, from simulated data sets"
    return _figure(with_origin(heading, result), [power_chart(result)], _WIDE)


@plot.register
def _regression(result: RegionRegression) -> ResultFigure:
    if result.rate_ratios().empty:
        raise ClosePairsError(
            "There is nothing to plot: the endemic formula has no covariate of the regions."
        )
    heading = with_origin("Poisson regression of counts by region", result)
    return _figure(heading, [_regression_chart(result)], _SMALL)


@plot.register
def _cross_checks(checks: CrossChecks) -> ResultFigure:
    charts = []
    if checks.regression and len(checks.regression.rate_ratios()):
        charts.append(_regression_chart(checks.regression))
    if checks.inhomogeneous_k:
        charts.append(_null_chart(checks.inhomogeneous_k))
    _require(charts, checks.errors)
    return _figure(with_origin("Cross-checks by simpler methods", checks), charts, _SMALL)


def _require(parts: Any, errors: dict[str, str]) -> None:
    if not parts:
        raise ClosePairsError(Notice("There is nothing to plot. ", next(iter(errors.values()), "")))


def _sizes_chart(sizes: pd.DataFrame, title: str, note: str) -> Chart:
    ratios = sizes.assign(wide_low=np.nan, wide_high=np.nan)
    measure = "Observed over expected pairs (1 is chance)"
    chart = forest_chart({"all events": ratios}, label_of=shorten, measure=measure, most=len(ratios))
    return replace(chart, title=f"{title}, with 95% intervals", note=note, key={})


def _null_chart(result: TestResult) -> Chart:
    return replace(NullPlot().show(result), title=f"{result.title}: {p_clause(result.p_value)}")


def _regression_chart(regression: RegionRegression) -> Chart:
    ratios = regression.rate_ratios(widened=True).add_prefix("endemic.", axis="index")
    return replace(
        forest_chart({"all events": ratios}), title="Rate ratios by region, with 95% intervals", key={}
    )


def _with_note(chart: Chart, more: str) -> Chart:
    return replace(chart, note=f"{chart.note} {more}".strip())


def _figure(heading: str, charts: Sequence[Chart], size: _Size) -> ResultFigure:
    # HoloViews takes a Layout's title as HTML, and as a format string.
    title = escape(heading).replace("{", "&#123;").replace("}", "&#125;")
    layout = ResultFigure([_framed(chart, size) for chart in charts]).cols(2)
    return layout.opts(title=title, fontsize={"title": "15px"}, shared_axes=False, toolbar="right")


def _framed(chart: Chart, size: _Size) -> Any:
    """The plot with its words inside it, so that a saved picture has them too."""
    hooks = [
        *chart.plot.opts.get("plot").kwargs["hooks"],
        partial(_add_words, replace(chart, plot=None), size),
    ]
    return chart.plot.opts(responsive=False, width=size.width, height=size.height, hooks=hooks)


def _add_words(chart: Chart, size: _Size, plot: Any, _: Any) -> None:
    figure = plot.state
    figure.title = Title(text=chart.title, text_color=INK, text_font_size="13px")
    figure.add_tools(SaveTool())
    figure.margin = (_GAP_PIXELS, 0, 0, 0)
    if chart.key:
        figure.add_layout(_legend(figure, chart, size), "above")
    if chart.note:
        text = textwrap.fill(unbroken(chart.note), int((size.width - 100) / _LETTER_PIXELS))
        look = {"text_color": MUTED, "text_font_size": "11px", "text_font_style": "normal"}
        figure.add_layout(Title(text=text, text_line_height=1.2, **look), "below")


def _legend(figure: Any, chart: Chart, size: _Size) -> Legend:
    """Each colour gets a glyph of its own, which lies nowhere."""
    items = [
        LegendItem(
            label={"value": label},
            renderers=[figure.scatter([np.nan], [np.nan], marker="square", size=10, color=colour)],
        )
        for label, colour in chart.key.items()
    ]
    widest = max(map(len, chart.key)) * _LETTER_PIXELS + 30
    return Legend(
        items=items,
        ncols=max(min(len(items), int((size.width - 80) / widest)), 1),
        location="left",
        margin=0,
        padding=2,
        spacing=4,
        glyph_width=12,
        glyph_height=12,
        label_height=12,
        label_text_color=MUTED,
        label_text_font_size="11px",
        border_line_color=None,
    )
