"""Climbing the likelihood when marks or kernel shapes are estimated.

This is BFGS, started from the outer product of the scores. SciPy's line searches cannot step back from the
−inf that the identity link meets, and its tolerances depend on the parameters' scales, which here differ
by ten orders of magnitude.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.model.likelihood import Likelihood

Evaluate = Callable[[Floats], Likelihood]

_MAX_STEPS = 80
_MAX_BACKTRACKS = 30
_SUFFICIENT_RISE = 1e-4
"""Armijo's rule: a step must gain this share of what the gradient promises."""
_STOP_WITHIN = 1e-9
"""The squared distance to the maximum, in standard errors, at which the climb ends."""
_ACCEPT_WITHIN = 1e-5
"""The same distance, within which a point counts as the maximum."""


class _Step(NamedTuple):
    change: Floats
    reached: Likelihood


def covariance(scores: Floats) -> Floats | None:
    """The inverse of Σᵢ ∇log λᵢ ∇log λᵢᵀ, or None if the events do not determine every parameter."""
    # It is inverted as a correlation matrix, so that the parameters' scales do not decide its rank.
    with np.errstate(all="ignore"):
        information = scores.T @ scores
        norms = np.sqrt(np.diag(information))
        scale = np.outer(norms, norms)
        correlation = information / scale
    if not np.isfinite(correlation).all():
        return None
    eigenvalues, eigenvectors = np.linalg.eigh(correlation)
    if not eigenvalues.min() > 1e-12:
        return None
    return (eigenvectors / eigenvalues) @ eigenvectors.T / scale


def is_maximum(scores: Floats, gradient: Floats) -> bool:
    return bool(_distance_left(scores, gradient) < _ACCEPT_WITHIN)


def ascend(evaluate: Evaluate, start: Floats) -> Floats:
    """The highest point found. `is_maximum` says whether it is one."""
    vector = start
    here = evaluate(start)
    inverse = None  # of minus the Hessian, as far as the steps have shown it
    for _ in range(_MAX_STEPS):
        is_restart = inverse is None
        if is_restart:
            inverse = covariance(here.scores)
        if inverse is None or not _STOP_WITHIN < _distance_left(here.scores, here.gradient) < math.inf:
            break
        step = _line_search(evaluate, vector, here, inverse @ here.gradient)
        if step is None:
            if is_restart:
                break
            inverse = None
            continue
        inverse = _updated(inverse, step.change, here.gradient - step.reached.gradient)
        vector = vector + step.change
        here = step.reached
    return vector


def _distance_left(scores: Floats, gradient: Floats) -> float:
    """The squared distance to the maximum, in standard errors.

    Unlike the gradient, this stays large while a parameter runs off to infinity.
    """
    inverse = covariance(scores)
    return math.inf if inverse is None else float(gradient @ inverse @ gradient)


def _line_search(evaluate: Evaluate, vector: Floats, here: Likelihood, change: Floats) -> _Step | None:
    """The change, cut by thirds until the likelihood rises enough. None if it never does."""
    for _ in range(_MAX_BACKTRACKS):
        there = evaluate(vector + change)
        if there.value > here.value + _SUFFICIENT_RISE * (change @ here.gradient):
            return _Step(change, there)
        change = change / 3
    return None


def _updated(inverse: Floats, step: Floats, gradient_fall: Floats) -> Floats | None:
    """BFGS's update for a step s and a fall y of the gradient: (I − syᵀ/sᵀy) H (I − ysᵀ/sᵀy) + ssᵀ/sᵀy.

    None where the likelihood was not concave along the step.
    """
    curvature = step @ gradient_fall
    if not curvature > 0:
        return None
    projection = np.eye(len(step)) - np.outer(step, gradient_fall) / curvature
    return projection @ inverse @ projection.T + np.outer(step, step) / curvature
