"""Ripley's isotropic edge correction, exact for any window."""

import math

import numpy as np

from analysis.arrays import Floats, Ints, compiled
from analysis.geometry.boundary import view_edges

MAX_WEIGHT = 100.0
"""A circle that only touches the window would have an infinite weight. spatstat has the same cap."""


@compiled
def edge_weights(edges: Floats, xy: Floats, centre: Ints, radius: Floats) -> Floats:
    """For each circle about xy[centre], 1 over the share of it that lies in the window; 1 at radius 0.

    `edges` come from `window_edges`. The directions in which an edge lies inside the circle are those in
    which the circle has crossed it, so their signed sum is the angle that the circle spends outside.
    """
    # Circles are grouped by centre, so that the edges near each centre are looked up once.
    ends = np.zeros(len(xy) + 1, np.int64)
    for c in centre:
        ends[c + 1] += 1
    ends = np.cumsum(ends)
    circles, filled = np.empty(len(centre), np.int64), ends[:-1].copy()
    for circle, c in enumerate(centre):
        circles[filled[c]] = circle
        filled[c] += 1

    weights = np.ones(len(centre))
    view = np.empty((len(edges), 5))
    for c in range(len(xy)):
        own = circles[ends[c] : ends[c + 1]]
        if len(own) == 0:
            continue
        own = own[np.argsort(radius[own])]
        radii = radius[own]
        count, angle = view_edges(edges, xy[c, 0], xy[c, 1], radii[-1], view)
        outside = np.zeros(len(own))
        beyond = np.zeros(len(own) + 1)  # from this circle on, edges that lie wholly inside
        for e in range(count):
            h, first, last, sign, nearest = view[e]
            whole = np.searchsorted(radii, h / math.cos(max(-first, last)), side="right")
            beyond[whole] += sign * (last - first)
            for k in range(np.searchsorted(radii, nearest, side="right"), whole):
                half = math.acos(min(h / radii[k], 1.0))
                outside[k] += sign * max(min(last, half) - max(first, -half), 0.0)
        for k in range(len(own)):
            angle -= beyond[k]
            if radii[k] > 0:
                weights[own[k]] = 1 / max((angle - outside[k]) / (2 * math.pi), 1 / MAX_WEIGHT)
    return weights
