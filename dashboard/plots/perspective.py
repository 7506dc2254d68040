"""D(δ, τ) as a surface in perspective, as Meyer et al. (2016) draw it."""

from typing import Any

import holoviews as hv
import numpy as np

from analysis.arrays import Floats
from analysis.interaction.k_surface import KSurface
from analysis.units import show_distance, show_duration
from analysis.wording import show_number
from dashboard.plots.style import DIVERGING, GREY, MUTED, Chart, layer, styled

TITLE = "D in perspective"


def _view(delta: Any, tau: Any, height: Any) -> tuple[Any, Any]:
    """A point of the unit cube on the screen, seen from above the corner of the smallest ranges."""
    return 0.85 * tau - 0.62 * delta, 0.22 * tau + 0.3 * delta + 0.75 * height


def _facets(x: Floats, y: Floats, shade: Floats) -> list[dict[str, Any]]:
    """A quadrilateral between each four neighbouring points of the grid, from the back to the front."""
    rows, columns = shade.shape
    facets = []
    for row, column in np.ndindex(rows - 1, columns - 1):
        corners = ([row, row + 1, row + 1, row], [column, column, column + 1, column + 1])
        facets.append({"x": x[corners], "y": y[corners], "shade": shade[corners].mean()})
    return facets[::-1]


def perspective_chart(surface: KSurface) -> Chart:
    deltas = surface.deltas_km
    taus = surface.taus_days
    d = surface.d
    # D is 0 at a range of 0, unless the grid has a value of its own there.
    if deltas[0] > 0 or len(deltas) == 1:
        deltas = np.append(0, deltas)
        d = np.insert(d, 0, 0, axis=0)
    if taus[0] > 0 or len(taus) == 1:
        taus = np.append(0, taus)
        d = np.insert(d, 0, 0, axis=1)
    low = min(d.min(), 0)
    high = max(d.max(), 0)
    height = (d - low) / (high - low or 1)
    x, y = _view(deltas[:, None] / (deltas[-1] or 1), taus / (taus[-1] or 1), height)
    facets = _facets(x, y, shade=d / (max(high, -low) or 1))
    sheet = layer(
        hv.Polygons(facets, vdims="shade"),
        color="shade",
        cmap=DIVERGING,
        clim=(-1, 1),
        line_color=MUTED,
        line_width=0.5,
    )

    floor = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 0)]
    walls = [(1, 0, 0), (1, 0, 1), (1, 1, 1), (0, 1, 1), (0, 1, 0)]
    far_corner = [(1, 1, 0), (1, 1, 1)]
    lines = [np.column_stack(_view(*np.transpose(path))) for path in (floor, walls, far_corner)]
    box = layer(hv.Path(lines), color=GREY, line_width=1)
    marks = {
        (0.75, -0.12, -0.1): f"δ to {show_distance(deltas[-1])}",
        (-0.12, 0.72, -0.12): f"τ to {show_duration(taus[-1])}",
        (0, 0, -0.07): "0",
        (1, -0.19, 1.04): show_number(high),
        (1, -0.19, 0.08): show_number(low),
        (1, -0.19, 0.55): "D",
    }
    words = hv.Labels([(*_view(*place), text) for place, text in marks.items()], vdims="text")
    layers = box * sheet * layer(words, text_color=MUTED, text_font_size="11px")
    plot = styled(layers, xaxis=None, yaxis=None, xlim=(-1.0, 0.95), ylim=(-0.12, 1.32))
    return Chart(TITLE, plot, "A flat sheet at 0 is what chance gives.")
