"""What maps share: the frame, outlines and the scale bar. They are drawn in the study's own plane, in km."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.patches import Patch
from matplotlib.path import Path

from analysis.units import round_range, show_distance
from dashboard.charts.colours import GREY, INK

MOST_VECTOR_MARKS = 5_000
"""More are drawn as an image, or the file would be slow to open."""
HIDDEN: dict[str, Any] = {"facecolor": "white", "edgecolor": GREY, "hatch": "////", "linewidth": 0.2}
"""How an area with a hidden count is drawn."""
_DETAILS_ACROSS = 700
_MARGIN = 0.02
_SCALE_BAR_STRIP = 0.07
"""Of the map's longer side. The bar has a strip of its own, so that it covers nothing."""


def frame_map(axes: Axes, bounds: Sequence[float]) -> None:
    """`bounds` are left, bottom, right and top. The axes give no coordinates."""
    left, bottom, right, top = bounds
    side = max(right - left, top - bottom)
    margin = _MARGIN * side
    strip = _SCALE_BAR_STRIP * side
    axes.set(xlim=(left - margin, right + margin), ylim=(bottom - strip, top + margin), aspect="equal")
    axes.set_axis_off()
    length = round_range(side / 6)
    y = bottom - 0.6 * strip
    axes.plot([left, left + length], [y, y], color=INK, marker="|", markersize=4, clip_on=False)
    axes.annotate(
        show_distance(length),
        (left + length, y),
        (4, 0),
        textcoords="offset points",
        va="center",
        annotation_clip=False,
    )


def map_height_mm(bounds: Sequence[float], width_mm: float, most_mm: float) -> float:
    left, bottom, right, top = bounds
    return float(np.clip(width_mm * ((top - bottom) / (right - left) + _SCALE_BAR_STRIP), 30, most_mm))


def add_shapes(axes: Axes, shapes: Any, **style: Any) -> PathCollection:
    """Polygons, thinned to what print can show."""
    left, bottom, right, top = shapely.total_bounds(shapes) if len(shapes) else (0, 0, 0, 0)
    thinned = shapely.orient_polygons(
        shapely.simplify(shapes, max(right - left, top - bottom) / _DETAILS_ACROSS)
    )
    is_heavy = shapely.get_num_coordinates(thinned).sum() > 4 * MOST_VECTOR_MARKS
    collection = PathCollection(list(map(_path_of, thinned)), rasterized=bool(is_heavy), **style)
    axes.add_collection(collection, autolim=False)
    return collection


def _path_of(shape: shapely.Geometry) -> Path:
    rings = shapely.get_rings(shapely.get_parts(shape))
    return Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))


def hidden_key(hidden: str) -> Patch:
    """`hidden` says what a hidden count is."""
    return Patch(label=f"Withheld: {hidden}", **HIDDEN)
