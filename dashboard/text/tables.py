"""Results as tables: of numbers for downloads, and of rounded text for reading."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from analysis.interaction.knox import KnoxResult
from analysis.interaction.registry import TESTS
from analysis.interaction.result import LEVEL, TestResult
from analysis.local.local_knox import LocalKnoxResult
from analysis.ranges.bands import BandsResult
from analysis.ranges.sweep import SweepResult
from analysis.units import show_distance, show_duration
from analysis.wording import show_number, show_p
from dashboard.text.readings import is_borderline, reading


def results_data(results: Mapping[str, TestResult]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "test": TESTS[name].title,
            "statistic": TESTS[name].statistic,
            "observed": result.statistic,
            "expected": result.expected,
            "p_value": result.p_value,
            "p_low": result.p_interval[0],
            "p_high": result.p_interval[1],
            "null_mean": result.null_mean,
            "null_sd": result.null_sd,
            "permutations": result.permutations,
            **{key: getattr(result, key) for key in ("effect", "lr_statistic") if hasattr(result, key)},
            "reading": reading(name, result),
        }
        for name, result in results.items()
    )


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


def knox_data(result: KnoxResult) -> pd.DataFrame:
    table = pd.DataFrame(result.table, columns=["Close in space", "Far in space"])
    table.insert(0, "Pairs", ["Close in time", "Far in time"])
    return table


def knox_text(result: KnoxResult) -> pd.DataFrame:
    return knox_data(result).map(lambda cell: cell if isinstance(cell, str) else f"{cell:,}")


def sweep_data(result: SweepResult) -> pd.DataFrame:
    return pd.DataFrame(result.cells()).drop(columns="p_interval", errors="ignore")


def sweep_text(result: SweepResult, name: str) -> pd.DataFrame:
    """Each cell's effect, raw p and adjusted p."""
    grid = result.grids[name]

    def cell(at: tuple[int, int]) -> str:
        if at in grid.notes:
            return "no close pairs" if "no close pairs" in grid.notes[at].lower() else "no result"
        star = "*" if grid.p_adjusted[at] <= LEVEL else " "
        effect = f"{grid.effect[at]:.2f}" if grid.is_ratio else show_number(grid.effect[at])
        return f"{effect} ({show_p(grid.p_value[at])}, {show_p(grid.p_adjusted[at])}){star}"

    rows = range(len(result.deltas_km))
    columns = {
        show_duration(tau): [cell((row, at)) for row in rows] for at, tau in enumerate(result.taus_days)
    }
    return pd.DataFrame({"δ \\ τ": list(map(show_distance, result.deltas_km))} | columns)


def bands_data(result: BandsResult) -> pd.DataFrame:
    names = {
        "pairs": "counts",
        "expected": "expected",
        "ratio": "ratios",
        "p_value": "p_values",
        "p_adjusted": "p_adjusted",
    }
    bands = pd.MultiIndex.from_product([result.distance_labels, result.lag_labels], names=["distance", "lag"])
    return pd.DataFrame(
        {name: getattr(result, field).ravel() for name, field in names.items()}, bands
    ).reset_index()


def bands_text(result: BandsResult) -> dict[str, pd.DataFrame]:
    """A table for each of counts, ratios and p-values, by its caption."""
    cells = {
        "Pairs": np.vectorize("{:,}".format)(result.counts),
        "Observed over expected": np.vectorize(lambda r: "no pairs" if np.isnan(r) else f"{r:.2f}")(
            result.ratios
        ),
        "Raw p": np.vectorize(show_p)(result.p_values),
        "Adjusted p": np.vectorize(show_p)(result.p_adjusted),
    }
    return {
        caption: pd.DataFrame(
            np.column_stack([result.distance_labels, values]), columns=[caption, *result.lag_labels]
        )
        for caption, values in cells.items()
    }


def local_data(result: LocalKnoxResult) -> pd.DataFrame:
    values = result.to_dict()
    names = {
        "close_neighbours": "counts",
        "expected": "expected",
        "p_value": "p_values",
        "q_value": "q_values",
        "flagged": "flagged",
    }
    return pd.DataFrame({"data_row": values["row"]} | {name: values[key] for name, key in names.items()})
