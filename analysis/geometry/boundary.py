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

_ON_EDGE_KM = 1e-9


def window_edges(window: shapely.Geometry) -> Floats:
    """Rows of x₁, y₁, x₂, y₂ and the largest x of all rows so far, with the window on each edge's left.

    They are sorted by their smaller x, so that the edges near a point form one run of rows.
    """
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(window)))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    edges = np.hstack([corners[:-1], corners[1:]])[ring[:-1] == ring[1:]]
    edges = edges[(edges[:, :2] != edges[:, 2:]).any(axis=1)]
    edges = edges[np.argsort(np.minimum(edges[:, 0], edges[:, 2]), kind="stable")]
    return np.column_stack([edges, np.maximum.accumulate(np.maximum(edges[:, 0], edges[:, 2]))])


@compiled
def view_edges(edges: Floats, x: float, y: float, radius: float, out: Floats) -> tuple[int, float]:
    """Describe the edges within `radius` (which may be inf) of a point in the window.

    Fills rows of `out` (edges × 5) with h, the edge's first and last φ, its sign, and its nearest distance.
    Returns the number of rows, and the angle about the point that lies in the window.
    """
    count, on_edge = 0, False
    for e in range(np.searchsorted(edges[:, 4], x - radius - _ON_EDGE_KM), len(edges)):
        ax, ay, bx, by = edges[e, 0] - x, edges[e, 1] - y, edges[e, 2] - x, edges[e, 3] - y
        if min(ax, bx) > radius + _ON_EDGE_KM:
            break
        if min(ay, by) > radius + _ON_EDGE_KM or max(ay, by) < -radius - _ON_EDGE_KM:
            continue
        h, first, last = _edge_frame(ax, ay, bx, by)
        nearest = math.sqrt(h * h + max(first, -last, 0.0) ** 2)
        on_edge |= nearest <= _ON_EDGE_KM
        if nearest < radius and abs(h) > _ON_EDGE_KM:
            out[count, 0] = abs(h)
            out[count, 1] = math.atan(first / abs(h))
            out[count, 2] = math.atan(last / abs(h))
            out[count, 3] = math.copysign(1.0, h)
            out[count, 4] = nearest
            count += 1
    if not on_edge:
        return count, 2 * math.pi
    angle = 0.0
    for e in range(len(edges)):
        h, first, last = _edge_frame(edges[e, 0] - x, edges[e, 1] - y, edges[e, 2] - x, edges[e, 3] - y)
        if abs(h) > _ON_EDGE_KM:
            angle += math.atan(last / h) - math.atan(first / h)
    return count, angle


@compiled
def _edge_frame(ax: float, ay: float, bx: float, by: float) -> tuple[float, float, float]:
    """An edge's signed distance from the origin, and where its ends lie along its line."""
    length = math.sqrt((bx - ax) ** 2 + (by - ay) ** 2)
    ux, uy = (bx - ax) / length, (by - ay) / length
    first = ax * ux + ay * uy
    return ax * uy - ay * ux, first, first + length
