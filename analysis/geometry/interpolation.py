"""A smooth map at many points, from its values at a few. Projecting each point would be a third of a large load."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.polynomial import polyvander2d

from analysis.arrays import Floats

_DEGREE = 7
_NODES = np.cos(np.linspace(0, np.pi, 24))
_BLOCK = 8192
"""So many points stay in the processor's cache."""


def interpolated(exact: Callable[[Floats], Floats], xy: Floats, within: float) -> Floats:
    """By a polynomial, if one is `within` of the map all over the points' bounding box, and otherwise exactly."""
    low, high = np.array([(np.nanmin(values), np.nanmax(values)) for values in xy.T]).T
    middle = (low + high) / 2
    radius = (high - low) / 2
    grid = np.column_stack([values.ravel() for values in np.meshgrid(_NODES, _NODES)])
    at_nodes = exact(middle + radius * grid)
    if not (radius.all() and np.isfinite(at_nodes).all()):
        return exact(xy)
    is_term = np.add.outer(range(_DEGREE + 1), range(_DEGREE + 1)) <= _DEGREE
    terms = polyvander2d(grid[:, 0], grid[:, 1], [_DEGREE, _DEGREE]) * is_term.ravel()
    fit, *_ = np.linalg.lstsq(terms, at_nodes)
    if np.abs(terms @ fit - at_nodes).max() > within:
        return exact(xy)

    mapped = np.empty(xy.shape)
    for start in range(0, len(xy), _BLOCK):
        block = slice(start, start + _BLOCK)
        u, v = ((xy[block, axis] - middle[axis]) / radius[axis] for axis in (0, 1))
        for axis, coefficients in enumerate(fit.T.reshape(2, *is_term.shape)):
            of_u = [_horner(list(row[: _DEGREE + 1 - power]), v) for power, row in enumerate(coefficients)]
            mapped[block, axis] = _horner(of_u, u)
    return mapped


def _horner(coefficients: list[Floats], x: Floats) -> Floats:
    """Unlike a product of matrices, it rounds a point alike wherever that stands, so equal places stay equal."""
    total = np.zeros_like(x) + coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total *= x
        total += coefficient
    return total
