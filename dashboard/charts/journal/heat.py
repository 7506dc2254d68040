"""Heat maps over distances and times. Each cell has its number where that fits, so colour is never alone."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from analysis.arrays import Bools, Floats
from analysis.findings import Findings
from analysis.nulls.scope import scope_of
from analysis.units import show_distance, show_duration
from analysis.wording import show_ratio
from dashboard.charts.colours import INK, PALE
from dashboard.charts.journal.canvas import (
    LETTER_MM,
    LINE_MM,
    colour_bar,
    coloured_by,
    is_narrow,
    legend_below,
    new_figure,
    plain_numbers,
)
from dashboard.charts.scales import Scale

_BESIDE_MM = 34
"""For the labels of the rows, and the colour bar."""
_BELOW_MM = 24
_MOST_ROWS_MM = 120


class Side(NamedTuple):
    title: str
    labels: Sequence[str]


def range_sides(deltas_km: Floats, taus_days: Floats) -> tuple[Side, Side]:
    return (
        Side("Distance δ", list(map(show_distance, deltas_km))),
        Side("Time τ", list(map(show_duration, taus_days))),
    )


def heat_map(
    values: Floats,
    scale: Scale,
    label: str,
    sides: tuple[Side, Side],
    width_mm: float,
    *,
    starred: Bools,
    withholds: bool,
    show: Callable[[float], str] = show_ratio,
) -> Figure:
    """Rows go upwards. NaN stands for a cell with no pairs or, if it `withholds`, for a hidden one."""
    rows, columns = values.shape
    cell_width = (width_mm - _BESIDE_MM) / columns
    rows_mm = min(max(rows * (9 if is_narrow(width_mm) else 12), 45), _MOST_ROWS_MM)
    cell_height = rows_mm / rows
    figure = new_figure(width_mm, rows_mm + _BELOW_MM)
    axes = figure.subplots()
    # A ratio of 0 has no logarithm, and takes the last colour.
    shades = np.clip(values, scale.low, scale.high)
    mesh = axes.pcolormesh(shades, edgecolor="white", linewidth=0.4, **coloured_by(scale))
    on_ratios = {"ticks": scale.log_ticks(0.12), "extend": "both"} if scale.is_log else {}
    colour_bar(axes, mesh, label, format=plain_numbers(), **on_ratios)
    _label_sides(axes, sides, cell_width, cell_height)

    texts = np.array([["–" if math.isnan(value) else show(value) for value in row] for row in values])
    has_numbers = np.char.str_len(texts).max() * LETTER_MM < cell_width and cell_height > 2 * LINE_MM
    keys: list[Artist] = []
    if has_numbers:
        for row, column in np.ndindex(values.shape):
            axes.text(column + 0.5, row + 0.45, texts.item(row, column), ha="center", va="center", color=INK)
    mark_pt = min(5, 2 * cell_width, 2 * cell_height)
    if not has_numbers:
        keys += _marks(axes, values < (1 if scale.is_log else 0), "_", mark_pt, 0.5, "Below chance")
    keys += _marks(axes, starred, "*", mark_pt, 0.8 if has_numbers else 0.5, "Passes the checks")
    if np.isnan(values).any():
        keys.append(Patch(color=PALE, label="Withheld" if withholds else "No pairs"))
    if keys:
        legend_below(figure, keys, 2 if is_narrow(width_mm) else 4)
    return figure


def _label_sides(axes: Axes, sides: tuple[Side, Side], cell_width: float, cell_height: float) -> None:
    rows, columns = sides
    stacked = [label.replace(" ", "\n") for label in columns.labels]
    for labels in (columns.labels, stacked):
        widest_mm = LETTER_MM * (0.5 + max(len(line) for label in labels for line in label.split("\n")))
        if widest_mm <= cell_width:
            break
    is_turned = widest_mm > cell_width
    if is_turned:
        labels = columns.labels
    across = math.ceil((LINE_MM + 1) / cell_width)
    turned: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if is_turned else {}
    axes.set_xticks(np.arange(len(labels))[::across] + 0.5, labels[::across], **turned)
    up = math.ceil((LINE_MM + 0.5) / cell_height)
    axes.set_yticks(np.arange(len(rows.labels))[::up] + 0.5, rows.labels[::up])
    axes.set(xlabel=columns.title, ylabel=rows.title)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def _marks(axes: Axes, cells: Bools, marker: str, size_pt: float, height: float, label: str) -> list[Artist]:
    """A mark at this height within each of the cells. It gives their key, if there are any."""
    if not cells.any():
        return []
    row, column = np.nonzero(cells)
    axes.scatter(column + 0.5, row + height, size_pt**2, INK, marker=marker, linewidths=0.4)
    return [
        Line2D([], [], linestyle="none", marker=marker, color=INK, markeredgewidth=0.4, ms=5, label=label)
    ]


def scope_clause(findings: Findings) -> str:
    """For a caption: which pairs count, and which shuffle, where they are not the usual ones."""
    scope = scope_of(findings.study, findings.settings)
    return f", {scope}" if scope else ""
