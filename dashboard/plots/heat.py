"""Heat maps over the grid of δ and τ."""

from collections.abc import Callable, Sequence
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models import HoverTool

from analysis.arrays import Bools, Floats
from analysis.interaction.k_surface import KSurface
from analysis.interaction.registry import TESTS
from analysis.interaction.result import LEVEL
from analysis.ranges.sweep_result import SweepResult
from analysis.units import show_distance, show_duration, spell_duration
from analysis.wording import p_clause, show_number, show_p
from dashboard.plots.style import DIVERGING, INK, LINE, Chart, layer, styled
from dashboard.text.remedies import for_page

MAX_LABELLED = 8
"""In a grid with more steps, the cells are too small for their numbers."""


def _ticks(values: Floats, show: Callable[[float], str], most: int) -> list[tuple[int, str]]:
    return [(at, show(value)) for at, value in enumerate(values)][:: -(-len(values) // most)]


def heat_map(
    deltas_km: Floats,
    taus_days: Floats,
    shade: Floats,
    labels: Sequence[str],
    details: Sequence[str],
    *,
    starred: Bools | None = None,
    current: tuple[float, float] | None = None,
    hook: Any = None,
) -> Any:
    """Cell (row, column) lies at y = row and x = column. `shade` is centred on 0, and NaN is grey."""
    rows, columns = (index.ravel() for index in np.indices(shade.shape))
    ranges = [
        f"{show_distance(deltas_km[r])}, {show_duration(taus_days[c])}"
        for r, c in zip(rows, columns, strict=True)
    ]
    # One extreme cell, as the sparsest often is, must not wash out all others.
    finite = np.abs(shade[np.isfinite(shade)])
    limit = (float(np.quantile(finite, 0.95)) if finite.size else 0) * 1.15 or 1
    corners = (columns - 0.5, rows - 0.5, columns + 0.5, rows + 0.5)
    cells = layer(
        hv.Rectangles(
            (*corners, np.clip(shade.ravel() / limit, -1, 1), ranges, details),
            vdims=["shade", "ranges", "detail"],
        ),
        color="shade",
        cmap=DIVERGING,
        clim=(-1, 1),
        clipping_colors={"NaN": LINE},
        line_color="white",
        tools=[HoverTool(tooltips="<b>@ranges</b><br>@detail")],
    )
    stars = np.zeros(len(rows), bool) if starred is None else starred.ravel()
    roomy = max(shade.shape) <= MAX_LABELLED
    texts = [
        f"{'★' if star else ''}{label if roomy else ''}" for star, label in zip(stars, labels, strict=True)
    ]
    words = layer(
        hv.Labels((columns, rows, texts), ["x0", "y0"], "text"),
        text_color=INK,
        text_font_size="11px" if roomy else "9px",
    )
    here = (
        np.isclose(deltas_km[rows], current[0]) & np.isclose(taus_days[columns], current[1])
        if current
        else rows < 0
    )
    outline = layer(
        hv.Rectangles(tuple(corner[here] for corner in corners)), fill_alpha=0, line_color=INK, line_width=2
    )
    return styled(
        cells * words * outline,
        xlabel="Time τ",
        ylabel="Distance δ",
        xticks=_ticks(
            taus_days, lambda tau: spell_duration(float(f"{tau:.4g}")) if tau >= 1 else spell_duration(tau), 7
        ),
        yticks=_ticks(deltas_km, show_distance, 10),
        xlim=(-0.52, len(taus_days) - 0.48),
        ylim=(-0.52, len(deltas_km) - 0.48),
        hooks=[hook] if hook else [],
    )


def effect_chart(
    result: SweepResult, name: str, current: tuple[float, float] | None = None, hook: Any = None
) -> Chart:
    grid = result.grids[name]
    labels, details = [], []
    for row, column in np.ndindex(grid.effect.shape):
        at, effect = (row, column), grid.effect[row, column]
        if gap := grid.gaps.get(at):
            labels.append("no pairs" if gap.no_close_pairs else "no fit")
            details.append(for_page(gap.reason))
        elif np.isnan(effect):
            labels.append("…")
            details.append("Not computed yet")
        else:
            labels.append(
                f"{effect:.2f}"
                if grid.is_ratio
                else f"{effect:.3f}".replace("-0.000", "0.000").replace("-", "−")
            )
            details.append(
                f"{TESTS[name].statistic} {show_number(grid.statistic.item(at))}; "
                f"raw p {show_p(grid.p_value.item(at))}; adjusted p {show_p(grid.p_adjusted.item(at))}"
            )
    shade = np.log(np.maximum(grid.effect, 0.25)) if grid.is_ratio else grid.effect
    options = {"starred": grid.p_adjusted <= LEVEL, "current": current, "hook": hook}
    plot = heat_map(result.deltas_km, result.taus_days, shade, labels, details, **options)
    overall = "" if np.isnan(grid.p_overall) else f" (overall {p_clause(grid.p_overall)})"
    return Chart(f"{TESTS[name].title}{overall}", plot, f"{TESTS[name].effect_label}.")


SURFACES = {
    "d": ("Excess D", "K − Ks·Kt, in km² × days. It grows with the ranges."),
    "standardised": ("D over its standard error", "Above 2 is unusual for one cell chosen in advance."),
    "relative": ("Relative excess", "D / (Ks·Kt): 0.5 means 50% more pairs than chance."),
}


def surface_chart(
    surface: KSurface, kind: str, current: tuple[float, float] | None = None, hook: Any = None
) -> Chart:
    values = {
        "d": surface.excess,
        "standardised": surface.standardised_excess,
        "relative": surface.relative_excess,
    }[kind]
    labels = ["no pairs" if np.isnan(value) else _short(value) for value in values.ravel().tolist()]
    details = [
        "No close pairs" if np.isnan(value) else show_number(value) for value in values.ravel().tolist()
    ]
    plot = heat_map(surface.deltas_km, surface.taus_days, values, labels, details, current=current, hook=hook)
    return Chart(SURFACES[kind][0], plot, SURFACES[kind][1])


def _short(value: float) -> str:
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:.3g}{suffix}".replace("-", "−")
    return f"{value:.{0 if abs(value) >= 100 else 1 if abs(value) >= 10 else 2 if abs(value) >= 0.01 else 3}f}".replace(
        "-", "−"
    )
