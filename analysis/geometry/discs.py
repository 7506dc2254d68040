"""Integrals over the part of each event's disc that lies in the window. `boundary.py` has the formula."""

import math
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, compiled
from analysis.geometry.boundary import FIRST, LAST, SIGN, H, area_and_diagonal, empty_view, view_edges

_MAX_DOUBLINGS = 20
"""How often the largest radius is halved. Each of these stretches has its own interpolating polynomial."""
_ORDER = 8
"""Interpolation points per doubling of the radius."""
_ANGLES = (np.arange(_ORDER) + 0.5) * np.pi / _ORDER
_CHEBYSHEV_POINTS = np.cos(_ANGLES)
_BARYCENTRIC_WEIGHTS = (-1.0) ** np.arange(_ORDER) * np.sin(_ANGLES)
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)
_PANEL_WIDTH = 0.4
"""The longest stretch of v = asinh(tan φ) that one Gauss–Legendre rule covers."""


class RadialRule(NamedTuple):
    """A quadrature: `weights @ F(knots_km)` integrates f over each point's disc in the window."""

    knots_km: Floats
    weights: Floats
    """Points × knots."""


@compiled
def disc_areas(edges: Floats, xy: Floats, radii: Floats) -> Floats:
    """The exact area of the window within a finite radius of each point."""
    areas = np.empty(len(xy))
    view = empty_view(edges)
    window_area, diagonal = area_and_diagonal(edges)
    for i in range(len(xy)):
        radius = radii[i]
        if radius >= diagonal * (1 - 1e-12):
            areas[i] = window_area
            continue
        # With f = 1, F(r) = r² / 2. Start from the whole disc, or the sector that faces the window.
        count, angle = view_edges(edges, xy[i, 0], xy[i, 1], radius, view)
        twice_area = angle * radius**2
        for edge in range(count):
            # Take off what lies beyond each edge: the sector that it spans, less the triangle before it.
            h, first, last = _inside_disc(view[edge], radius)
            sector = radius**2 * (last - first)
            triangle = h * h * (math.tan(last) - math.tan(first))
            twice_area -= view[edge, SIGN] * (sector - triangle)
        areas[i] = max(twice_area / 2, 0.0)
    return areas


def radial_rule(edges: Floats, xy: Floats, radii: Floats) -> RadialRule:
    """The rule for any smooth f, where F(r) is its integral over a whole disc of radius r.

    F is interpolated in log r, so the geometry is done once, and each step of a fit evaluates F at some
    hundred knots only.
    """
    largest = float(radii.max())
    weights = _radial_weights(edges, xy, radii, largest)
    halvings = np.arange(_MAX_DOUBLINGS)[:, None] + (_CHEBYSHEV_POINTS + 1) / 2
    knots = largest * 2.0 ** -halvings.ravel()
    used = weights.any(axis=0)
    return RadialRule(knots[used], np.ascontiguousarray(weights[:, used]))


@compiled
def _inside_disc(edge: Floats, radius: float) -> tuple[float, float, float]:
    """For one row of a view: h, and the first and last direction in which the edge lies inside the disc."""
    at_rim = math.acos(min(edge[H] / radius, 1.0))
    first = max(edge[FIRST], -at_rim)
    last = max(first, min(edge[LAST], at_rim))
    return edge[H], first, last


@compiled
def _radial_weights(edges: Floats, xy: Floats, radii: Floats, largest: float) -> Floats:
    """The formula, as (angle − Σ sign · ∫ dφ) · F(R) + Σ sign · ∫ F(h / cos φ) dφ, in weights on the knots."""
    weights = np.zeros((len(xy), _MAX_DOUBLINGS * _ORDER))
    view = empty_view(edges)
    for i in range(len(xy)):
        count, rim_angle = view_edges(edges, xy[i, 0], xy[i, 1], radii[i], view)
        for edge in range(count):
            # 1. In the directions that an edge spans, the region ends at the edge and not at the rim.
            h, first, last = _inside_disc(view[edge], radii[i])
            sign = view[edge, SIGN]
            rim_angle -= sign * (last - first)

            # 2. Integrate F along the edge, by Gauss–Legendre on panels of v. With r = h cosh v and
            #    dφ = dv / cosh v, the integrand stays smooth however near the edge is.
            first_v = math.asinh(math.tan(first))
            last_v = math.asinh(math.tan(last))
            panels = int((last_v - first_v) / _PANEL_WIDTH) + 1
            half_width = (last_v - first_v) / panels / 2
            for panel in range(panels):
                for node in range(len(_GAUSS_NODES)):
                    cosh_v = math.cosh(first_v + half_width * (2 * panel + 1 + _GAUSS_NODES[node]))
                    weight = sign * half_width * _GAUSS_WEIGHTS[node] / cosh_v
                    _add_to_knots(weights, i, h * cosh_v / largest, weight)

        # 3. All other directions reach the rim.
        _add_to_knots(weights, i, radii[i] / largest, rim_angle)
    # The formula's F is per radian, and a kernel's integral is over the whole circle.
    return weights / (2 * math.pi)


@compiled
def _add_to_knots(weights: Floats, i: int, share_of_largest: float, weight: float) -> None:
    """Hand the weight of F at one radius to the knots that interpolate it, in row i."""
    # 1. Find the doubling that holds the radius, and the place x in it, from −1 to 1.
    halvings = max(-math.log2(share_of_largest), 0.0)
    if halvings >= _MAX_DOUBLINGS:  # f is flat this near the centre, so F grows as r²
        weight *= 4.0 ** (_MAX_DOUBLINGS - halvings)
        halvings = _MAX_DOUBLINGS
    doubling = min(int(halvings), _MAX_DOUBLINGS - 1)
    first_knot = doubling * _ORDER
    x = 2 * (halvings - doubling) - 1

    # 2. By the barycentric formula, knot k has a share in proportion to wₖ / (x − xₖ).
    total = 0.0
    for k in range(_ORDER):
        if x == _CHEBYSHEV_POINTS[k]:
            weights[i, first_knot + k] += weight
            return
        total += _BARYCENTRIC_WEIGHTS[k] / (x - _CHEBYSHEV_POINTS[k])
    for k in range(_ORDER):
        weights[i, first_knot + k] += weight / total * _BARYCENTRIC_WEIGHTS[k] / (x - _CHEBYSHEV_POINTS[k])
