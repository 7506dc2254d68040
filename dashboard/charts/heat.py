"""Heat maps over a grid of distances and times, for a notebook."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
from bokeh.models import HoverTool

from analysis.arrays import Floats
from analysis.methods.registry import TESTS
from analysis.ranges.bands import BandsResult
from analysis.ranges.evidence import survives
from analysis.ranges.sweep_result import Cell, GridResult, SweepResult
from analysis.units import show_distance, show_duration, spell_duration
from analysis.wording import capital, count, p_clause, show_number, show_p
from dashboard.charts.style import DIVERGING, INK, LINE, Chart, layer, styled
from dashboard.text.remedies import for_page

MAX_LABELLED = 8
"""In a grid with more steps, the cells are too small for their numbers."""


class _Axis(NamedTuple):
    title: str
    names: list[str]
    """Of each row, or each column."""
    ticks: list[tuple[int, str]]


class _Words(NamedTuple):
    """For one cell."""

    label: str
    detail: str
    """It shows under the pointer."""
    has_star: bool = False


def effect_chart(result: SweepResult, name: str) -> Chart:
    test = TESTS[name]
    grid = result.grids[name]
    stars = survives(grid)

    def describe(cell: Cell) -> _Words:
        effect = grid.effect[cell]
        if gap := grid.gaps.get(cell):
            label = gap.label if gap.is_withheld else "no pairs" if gap.no_close_pairs else "no fit"
            return _Words(label, for_page(gap.reason))
        if np.isnan(effect):
            return _Words("…", "Not computed yet")
        label = f"{effect:.2f}" if grid.is_ratio else f"{effect:z.3f}".replace("-", "−")
        detail = (
            f"{test.statistic} {show_number(grid.statistic.item(cell))}; "
            f"raw p {show_p(grid.p_value.item(cell))}; adjusted p {show_p(grid.p_adjusted.item(cell))}"
        )
        return _Words(label, detail, stars[cell])

    shade = _ratio_shade(grid.effect) if grid.is_ratio else grid.effect
    plot = _ranges_map(grid, shade, describe)
    overall = "" if np.isnan(grid.p_overall) else f" (overall {p_clause(grid.p_overall)})"
    return Chart(f"{test.title}{overall}", plot, f"{test.effect_label}.")


def bands_chart(result: BandsResult) -> Chart:
    ratios = result.ratios
    stars = result.starred

    def describe(cell: Cell) -> _Words:
        if np.isnan(ratios[cell]):
            return _Words(result.gap_label(cell), capital(result.gap_label(cell)))
        detail = (
            f"{count(int(result.counts[cell]), 'pair')}, where {show_number(result.expected.item(cell))} are "
            f"expected; raw p {show_p(result.p_values.item(cell))}; adjusted p {show_p(result.p_adjusted.item(cell))}"
        )
        return _Words(f"{ratios[cell]:.2f}", detail, stars[cell])

    distances = _Axis("Distance", result.distance_labels, _ticks(result.distance_labels, 14))
    two_lines = [label.replace(" to ", " to\n") for label in result.lag_labels]
    lags = _Axis("Lag", result.lag_labels, _ticks(two_lines, 8))
    plot = _heat_map(distances, lags, _ratio_shade(ratios), describe)
    return Chart("Observed over expected pairs", plot)


def _ratio_shade(ratios: Floats) -> Floats:
    return np.log(np.maximum(ratios, 0.25))


def _ticks(labels: list[str], most: int) -> list[tuple[int, str]]:
    return list(enumerate(labels))[:: math.ceil(len(labels) / most)]


def _ranges_map(grid: GridResult, shade: Floats, describe: Callable[[Cell], _Words]) -> Any:
    distances = list(map(show_distance, grid.deltas_km))
    short_times = list(map(_short_duration, grid.taus_days))
    rows = _Axis("Distance δ", distances, _ticks(distances, 10))
    columns = _Axis("Time τ", list(map(show_duration, grid.taus_days)), _ticks(short_times, 7))
    return _heat_map(rows, columns, shade, describe)


def _short_duration(days: float) -> str:
    return (
        show_duration(days)
        if math.isnan(days)
        else spell_duration(float(f"{days:.4g}") if days >= 1 else days)
    )


def _heat_map(rows: _Axis, columns: _Axis, shade: Floats, describe: Callable[[Cell], _Words]) -> Any:
    """Cell (row, column) lies at y = row and x = column. `shade` is centred on 0, and NaN is grey."""
    cells = [(row, column) for row, column in np.ndindex(shade.shape)]
    words = list(map(describe, cells))
    names = [f"{rows.names[row]}, {columns.names[column]}" for row, column in cells]
    scaled = np.clip(shade.ravel() / _colour_limit(shade), -1, 1)
    squares = layer(
        hv.Rectangles(
            (*_corners(cells), scaled, names, [word.detail for word in words]),
            vdims=["shade", "ranges", "detail"],
        ),
        color="shade",
        cmap=DIVERGING,
        clim=(-1, 1),
        clipping_colors={"NaN": LINE},
        line_color="white",
        tools=[HoverTool(tooltips="<b>@ranges</b><br>@detail")],
    )
    is_roomy = max(shade.shape) <= MAX_LABELLED
    texts = [f"{'★' if word.has_star else ''}{word.label if is_roomy else ''}" for word in words]
    y, x = np.transpose(cells)
    labels = layer(
        hv.Labels((x, y, texts), ["x0", "y0"], "text"),
        text_color=INK,
        text_font_size="11px" if is_roomy else "9px",
    )
    return styled(
        squares * labels,
        xlabel=columns.title,
        ylabel=rows.title,
        xticks=columns.ticks,
        yticks=rows.ticks,
        xlim=(-0.52, len(columns.names) - 0.48),
        ylim=(-0.52, len(rows.names) - 0.48),
    )


def _corners(cells: Sequence[Cell]) -> tuple[Floats, ...]:
    y, x = np.reshape(cells, (-1, 2)).T
    return x - 0.5, y - 0.5, x + 0.5, y + 0.5


def _colour_limit(shade: Floats) -> float:
    """One extreme cell, as the sparsest often is, must not wash out all others."""
    sizes = np.abs(shade[np.isfinite(shade)])
    return (1.15 * float(np.quantile(sizes, 0.95)) if sizes.size else 0) or 1
