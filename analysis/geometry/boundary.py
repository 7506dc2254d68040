"""The window's edges as seen from a point: the basis of edge weights and of integrals over discs.

From a centre, each edge covers a range of directions φ, measured from its perpendicular, and lies at
distance h / cos φ. Summed with their signs, the triangles between the centre and the edges make up the
window, whatever its pieces and holes. So for any function of distance with F(r) = ∫₀ʳ f(u) u du,

    ∫ f over (window ∩ disc of radius R) = angle · F(R) − Σ sign · ∫ (F(R) − F(h / cos φ)) dφ,

where the sum needs only the parts of edges inside the disc, and `angle` is 2π for an interior centre.
"""

import math

import numpy as np
import shapely

from analysis.arrays import Floats, compiled
from analysis.compute.cache import remember
from analysis.study.study import Study

ON_EDGE_KM = 1e-9
"""A point this near to an edge lies on it."""
_X1, _Y1, _X2, _Y2, _MAX_X_SO_FAR = range(5)
"""The columns of `window_edges`."""
H, FIRST, LAST, SIGN, NEAREST = range(5)
"""The columns of a view: an edge's h, its first and last φ, its sign, and the distance to its nearest point."""
_VIEW_COLUMNS = 5


def edges_of(study: Study) -> Floats:
    return remember(("edges", study.fingerprint), lambda: window_edges(study.window))


def window_edges(window: shapely.Geometry) -> Floats:
    """Rows of x₁, y₁, x₂, y₂ and the largest x of all rows so far, with the window on each edge's left.

    They are sorted by their smaller x, so that the edges near a point form one run of rows.
    """
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(window)))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    in_one_ring = ring[:-1] == ring[1:]
    has_length = (corners[:-1] != corners[1:]).any(axis=1)
    edges = np.hstack([corners[:-1], corners[1:]])[in_one_ring & has_length]

    smaller_x = np.minimum(edges[:, _X1], edges[:, _X2])
    edges = edges[np.argsort(smaller_x, kind="stable")]
    larger_x = np.maximum(edges[:, _X1], edges[:, _X2])
    return np.column_stack([edges, np.maximum.accumulate(larger_x)])


@compiled
def area_and_diagonal(edges: Floats) -> tuple[float, float]:
    """The window's area, by the shoelace formula, and the diagonal of its bounding box."""
    # Measured from one corner, so that large coordinates cost no digits.
    x1 = edges[:, _X1] - edges[0, _X1]
    y1 = edges[:, _Y1] - edges[0, _Y1]
    x2 = edges[:, _X2] - edges[0, _X1]
    y2 = edges[:, _Y2] - edges[0, _Y1]
    area = (x1 * y2 - y1 * x2).sum() / 2
    return area, math.hypot(x1.max() - x1.min(), y1.max() - y1.min())


@compiled
def empty_view(edges: Floats) -> Floats:
    """Room for `view_edges` to write in. One serves any number of points in turn."""
    return np.empty((len(edges), _VIEW_COLUMNS))


@compiled
def view_edges(edges: Floats, x: float, y: float, radius: float, view: Floats) -> tuple[int, float]:
    """Describe the edges within `radius` (which may be inf) of a point in the window.

    Fills a row of `view` for each. Returns the number of rows, and the angle about the point that lies in
    the window.
    """
    count = 0
    on_edge = False
    # 1. Take the run of edges that reach the square about the disc, with the point as the origin.
    first_in_reach = np.searchsorted(edges[:, _MAX_X_SO_FAR], x - radius - ON_EDGE_KM)
    for edge in range(first_in_reach, len(edges)):
        x1, y1, x2, y2 = _ends_from(edges, edge, x, y)
        if min(x1, x2) > radius + ON_EDGE_KM:
            break
        if min(y1, y2) > radius + ON_EDGE_KM or max(y1, y2) < -radius - ON_EDGE_KM:
            continue

        # 2. Keep those that enter the disc. An edge in line with the point spans no angle.
        h, first, last = _edge_frame(x1, y1, x2, y2)
        nearest = math.sqrt(h * h + max(first, -last, 0.0) ** 2)
        on_edge |= nearest <= ON_EDGE_KM
        if nearest < radius and abs(h) > ON_EDGE_KM:
            view[count, H] = abs(h)
            view[count, FIRST] = math.atan(first / abs(h))
            view[count, LAST] = math.atan(last / abs(h))
            view[count, SIGN] = math.copysign(1.0, h)
            view[count, NEAREST] = nearest
            count += 1
    if not on_edge:
        return count, 2 * math.pi

    # 3. From the boundary, the window fills only the signed sum of the angles that all its edges span.
    angle = 0.0
    for edge in range(len(edges)):
        h, first, last = _edge_frame(*_ends_from(edges, edge, x, y))
        if abs(h) > ON_EDGE_KM:
            angle += math.atan(last / h) - math.atan(first / h)
    return count, angle


@compiled
def _ends_from(edges: Floats, edge: int, x: float, y: float) -> tuple[float, float, float, float]:
    """An edge's x₁, y₁, x₂ and y₂, measured from (x, y)."""
    return edges[edge, _X1] - x, edges[edge, _Y1] - y, edges[edge, _X2] - x, edges[edge, _Y2] - y


@compiled
def _edge_frame(x1: float, y1: float, x2: float, y2: float) -> tuple[float, float, float]:
    """An edge's signed distance h from the origin, and where its ends lie along it, from the perpendicular."""
    length = math.sqrt((x2 - x1) ** 2 + (y2 - y1) ** 2)
    along_x = (x2 - x1) / length
    along_y = (y2 - y1) / length
    h = x1 * along_y - y1 * along_x
    first = x1 * along_x + y1 * along_y
    return h, first, first + length
