"""The tests' null distributions as figures that stand alone."""

from analysis.methods.suite import TestResults
from analysis.nulls.result import TestResult
from analysis.results import with_origin
from analysis.units import show_ranges
from dashboard.charts.nulls import null_chart
from dashboard.charts.standalone import SMALL, ResultFigure, require_parts, standalone


def null_figure(result: TestResult) -> ResultFigure:
    return standalone(with_origin("What chance alone gives", result), [null_chart(result)], SMALL)


def nulls_figure(results: TestResults) -> ResultFigure:
    require_parts(results.tests, results.errors)
    heading = (
        f"What chance alone gives: {results.n:,} events, {show_ranges(results.delta_km, results.tau_days)}"
    )
    charts = [null_chart(result) for result in results.tests.values()]
    return standalone(with_origin(heading, results), charts, SMALL)
