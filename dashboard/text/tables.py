"""Results as tables: of numbers for downloads, and of rounded text for reading."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from analysis.methods.evidence import is_borderline
from analysis.methods.registry import TESTS
from analysis.nulls.result import TestResult
from analysis.ranges.bands import BandsResult
from analysis.ranges.evidence import survives
from analysis.ranges.sweep_result import Cell, SweepResult
from analysis.units import show_distance, show_duration
from analysis.wording import show_number, show_p
from dashboard.text.readings import reading
from dashboard.text.remedies import for_page


def results_data(results: Mapping[str, TestResult]) -> pd.DataFrame:
    table = pd.DataFrame(result.table_row() for result in results.values())
    return table.assign(reading=[reading(name, result) for name, result in results.items()])


def sweep_data(result: SweepResult) -> pd.DataFrame:
    """`to_frame()`, with its notes in the page's words."""
    return result.to_frame().assign(note=[cell["note"] and for_page(cell["note"]) for cell in result.cells()])


def p_interval(result: TestResult) -> str:
    low, high = result.p_interval
    return f"{show_p(low) if low >= 1e-4 else 0}–{show_p(high)}" if result.permutations else "approximate"


def results_text(results: Mapping[str, TestResult]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Test": f"{TESTS[name].title}: {TESTS[name].statistic}",
            "Observed": show_number(result.statistic),
            "By chance": show_number(result.expected),
            "p": show_p(result.p_value),
            "Monte Carlo 95%": p_interval(result),
            "Reading": reading(name, result) + (" (borderline)" if is_borderline(result) else ""),
        }
        for name, result in results.items()
    )


def numbers_as_text(table: pd.DataFrame) -> pd.DataFrame:
    return table.map(lambda cell: cell if isinstance(cell, str) else show_number(cell))


def sweep_text(result: SweepResult, name: str) -> pd.DataFrame:
    """Each cell's effect, raw p and adjusted p."""
    grid = result.grids[name]
    stars = survives(grid)

    def cell(at: Cell) -> str:
        if gap := grid.gaps.get(at):
            return gap.label
        star = "*" if stars[at] else " "
        effect = f"{grid.effect[at]:.2f}" if grid.is_ratio else show_number(grid.effect[at])
        return f"{effect} ({show_p(grid.p_value[at])}, {show_p(grid.p_adjusted[at])}){star}"

    rows = range(len(grid.deltas_km))
    columns = {show_duration(tau): [cell((row, at)) for row in rows] for at, tau in enumerate(grid.taus_days)}
    return pd.DataFrame({"δ \\ τ": list(map(show_distance, grid.deltas_km))} | columns)


def bands_text(result: BandsResult) -> dict[str, pd.DataFrame]:
    """A table for each of counts, ratios and p-values, by its caption."""
    ratios = result.ratios

    def ratio(row: int, column: int) -> str:
        at = (row, column)
        star = "*" if result.starred[at] else ""
        return result.gap_label(at) if np.isnan(ratios[at]) else f"{star}{ratios[at]:.2f}"

    cells = {
        "Pairs": np.vectorize(show_number)(result.counts),
        "Observed over expected": np.vectorize(ratio)(*np.indices(ratios.shape)),
        "Raw p": np.vectorize(show_p)(result.p_values),
        "Adjusted p": np.vectorize(show_p)(result.p_adjusted),
    }
    return {
        caption: pd.DataFrame(
            np.column_stack([result.distance_labels, values]), columns=[caption, *result.lag_labels]
        )
        for caption, values in cells.items()
    }
