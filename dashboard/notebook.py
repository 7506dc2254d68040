"""Each result's figure. `Result.plot()` comes here."""

from collections.abc import Callable
from typing import Any

from analysis.chains.chains import ChainsResult
from analysis.errors import ClosePairsError
from analysis.groups.compare import Comparison
from analysis.methods.cross_checks import CrossChecks
from analysis.methods.local_knox import LocalKnoxResult
from analysis.methods.suite import TestResults
from analysis.model.checks.regression import RegionRegression
from analysis.model.fit import Fit
from analysis.nulls.result import TestResult
from analysis.power.result import PowerResult
from analysis.ranges.bands import BandsResult
from analysis.ranges.sweep_result import SweepResult
from analysis.results import Result
from analysis.verdict.answer import Answer
from dashboard.charts.standalone import (
    ResultFigure,
)
from dashboard.features.answer.plots import answer_figure
from dashboard.features.chains.plots import chains_figure, local_knox_figure
from dashboard.features.groups.plots import comparison_figure
from dashboard.features.model.plots import cross_checks_figure, fit_figure, regression_figure
from dashboard.features.power.plots import power_figure
from dashboard.features.ranges.plots import bands_figure, sweep_figure
from dashboard.features.tests.plots import null_figure, nulls_figure

FIGURES: dict[type[Result], Callable[[Any], ResultFigure]] = {
    Answer: answer_figure,
    TestResult: null_figure,
    TestResults: nulls_figure,
    SweepResult: sweep_figure,
    BandsResult: bands_figure,
    ChainsResult: chains_figure,
    LocalKnoxResult: local_knox_figure,
    Comparison: comparison_figure,
    Fit: fit_figure,
    RegionRegression: regression_figure,
    CrossChecks: cross_checks_figure,
    PowerResult: power_figure,
}


def plot(result: Result) -> ResultFigure:
    """A HoloViews Layout of a fixed size, with its titles and keys."""
    for kind, figure_of in FIGURES.items():
        if isinstance(result, kind):
            return figure_of(result)
    raise ClosePairsError(f"A {type(result).__name__} has no figure.")
