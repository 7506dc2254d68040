"""Integrals over the part of each event's disc that lies in the window. `boundary.py` has the formula."""

import math

import numpy as np

from analysis.arrays import Floats, compiled
from analysis.geometry.boundary import view_edges

_ORDER = 8
"""Interpolation points per doubling of the radius."""
_MAX_DOUBLINGS = 20
_ANGLES = (np.arange(_ORDER) + 0.5) * np.pi / _ORDER
_POINTS = np.cos(_ANGLES)
_BARYCENTRIC = (-1.0) ** np.arange(_ORDER) * np.sin(_ANGLES)
_GAUSS_X, _GAUSS_W = np.polynomial.legendre.leggauss(4)
_PANEL = 0.4


@compiled
def disc_areas(edges: Floats, xy: Floats, radii: Floats) -> Floats:
    """The exact area of the window within a finite radius of each point."""
    areas = np.empty(len(xy))
    seen = np.empty((len(edges), 5))
    x, y = edges[:, 0] - edges[0, 0], edges[:, 1] - edges[0, 1]
    whole = (x * (edges[:, 3] - edges[0, 1]) - y * (edges[:, 2] - edges[0, 0])).sum() / 2
    across = math.hypot(x.max() - x.min(), y.max() - y.min())
    for i in range(len(xy)):
        radius = radii[i]
        if radius >= across * (1 - 1e-12):
            areas[i] = whole
            continue
        count, angle = view_edges(edges, xy[i, 0], xy[i, 1], radius, seen)
        twice = angle * radius**2
        for e in range(count):
            h, first, last = _inside_disc(seen[e], radius)
            twice -= seen[e, 3] * (radius**2 * (last - first) - h * h * (math.tan(last) - math.tan(first)))
        areas[i] = max(twice / 2, 0.0)
    return areas


def radial_rule(edges: Floats, xy: Floats, radii: Floats) -> tuple[Floats, Floats]:
    """Knots and weights such that `weights @ F(knots)` integrates f over each point's disc in the window.

    F(r) is the integral of a smooth f over a whole disc of radius r. It is interpolated in log r, so the
    geometry is done once, and each step of a fit evaluates F at some hundred knots only.
    """
    top = float(radii.max())
    weights = _radial_weights(edges, xy, radii, top)
    knots = top * 2.0 ** -(np.arange(_MAX_DOUBLINGS)[:, None] + (_POINTS + 1) / 2).ravel()
    used = weights.any(axis=0)
    return knots[used], np.ascontiguousarray(weights[:, used])


@compiled
def _inside_disc(edge: Floats, radius: float) -> tuple[float, float, float]:
    """An edge's distance, and the directions between which it lies inside the disc."""
    limit = math.acos(min(edge[0] / radius, 1.0))
    first = max(edge[1], -limit)
    return edge[0], first, max(first, min(edge[2], limit))


@compiled
def _radial_weights(edges: Floats, xy: Floats, radii: Floats, top: float) -> Floats:
    weights = np.zeros((len(xy), _MAX_DOUBLINGS * _ORDER))
    seen = np.empty((len(edges), 5))
    for i in range(len(xy)):
        count, rim = view_edges(edges, xy[i, 0], xy[i, 1], radii[i], seen)
        for e in range(count):
            h, first, last = _inside_disc(seen[e], radii[i])
            rim -= seen[e, 3] * (last - first)
            # With r = h cosh v and dφ = dv / cosh v, the integrand stays smooth however near the edge is.
            begin, end = math.asinh(math.tan(first)), math.asinh(math.tan(last))
            panels = int((end - begin) / _PANEL) + 1
            half = (end - begin) / panels / 2
            for panel in range(panels):
                for node in range(len(_GAUSS_X)):
                    stretch = math.cosh(begin + half * (2 * panel + 1 + _GAUSS_X[node]))
                    _spread(weights, i, h * stretch / top, seen[e, 3] * half * _GAUSS_W[node] / stretch)
        _spread(weights, i, radii[i] / top, rim)
    return weights / (2 * math.pi)


@compiled
def _spread(weights: Floats, i: int, share_of_top: float, weight: float) -> None:
    """Hand the weight of F at one radius to the knots that interpolate it."""
    depth = max(-math.log2(share_of_top), 0.0)
    if depth >= _MAX_DOUBLINGS:  # f is flat this near the centre, so F grows as r²
        weight *= 4.0 ** (_MAX_DOUBLINGS - depth)
        depth = _MAX_DOUBLINGS
    doubling = min(int(depth), _MAX_DOUBLINGS - 1)
    x = 2 * (depth - doubling) - 1
    total = 0.0
    for k in range(_ORDER):
        if x == _POINTS[k]:
            weights[i, doubling * _ORDER + k] += weight
            return
        total += _BARYCENTRIC[k] / (x - _POINTS[k])
    for k in range(_ORDER):
        weights[i, doubling * _ORDER + k] += weight / total * _BARYCENTRIC[k] / (x - _POINTS[k])
