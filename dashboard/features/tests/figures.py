"""Each test's null distribution, with the observed value marked."""

import math
from string import ascii_lowercase

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from analysis.errors import ClosePairsError, Notice
from analysis.findings import Findings
from analysis.methods.null_histogram import null_histogram
from analysis.methods.registry import in_sentence
from analysis.nulls.result import TestResult
from analysis.units import show_ranges
from analysis.verdict.question import CHOSEN_BY_SEARCH
from analysis.wording import capital, p_clause
from dashboard.charts.colours import GREY, ORANGE
from dashboard.charts.journal.canvas import (
    Drawing,
    is_narrow,
    legend_below,
    new_figure,
    plain_numbers,
    wrapped,
)
from dashboard.charts.journal.heat import scope_clause
from dashboard.text.remedies import for_page

_PANEL_MM = 36
_LEGEND_MM = 6


def draw(findings: Findings, width_mm: float) -> Drawing:
    results = findings["tests"]
    tests = results.tests
    if not tests:
        raise ClosePairsError(Notice("No test could be run. ", next(iter(results.errors.values()))))
    across = 1 if is_narrow(width_mm) else min(len(tests), 2)
    down = math.ceil(len(tests) / across)
    figure = new_figure(width_mm, down * _PANEL_MM + _LEGEND_MM)
    for at, (letter, result) in enumerate(zip(ascii_lowercase, tests.values(), strict=False), 1):
        axes = figure.add_subplot(down, across, at)
        _histogram(axes, result)
        axes.set_title(
            wrapped(f"({letter}) {result.title}, {p_clause(result.p_value)}", 0.75 * width_mm / across)
        )
    keys = [
        Patch(color=GREY, label="Without interaction"),
        Line2D([], [], color=ORANGE, lw=1.5, label="Observed"),
    ]
    legend_below(figure, keys, 2)
    draws = "; ".join(
        f"{in_sentence(name)}, {f'{result.permutations:,} draws' if result.permutations else 'a normal approximation'}"
        for name, result in tests.items()
    )
    sentences = [
        f"Each test's statistic against its distribution without space-time interaction ({draws}), with ranges of "
        f"{show_ranges(results.delta_km, results.tau_days)}{scope_clause(findings)}.",
        "P-values are one-sided, and not adjusted for the number of tests.",
        *[CHOSEN_BY_SEARCH] * findings.follows_data,
        *(
            capital(f"{in_sentence(name)} was not run. {for_page(why)}")
            for name, why in results.errors.items()
        ),
    ]
    return Drawing(figure, " ".join(sentences))


def _histogram(axes: Axes, result: TestResult) -> None:
    edges, percentages = null_histogram(result)
    axes.stairs(percentages, edges, fill=True, color=GREY)
    axes.axvline(result.statistic, color=ORANGE, linewidth=1.5)
    axes.set(xlabel=capital(result.measure), ylabel="% of draws")
    axes.locator_params(nbins=4)
    axes.xaxis.set_major_formatter(plain_numbers())
