"""Climbing the likelihood when marks or kernel shapes are estimated.

This is BFGS, started from the outer product of the scores. SciPy's line searches cannot step back from the
−inf that the identity link meets, and its tolerances depend on the parameters' scales, which here differ
by ten orders of magnitude.
"""

import math
from collections.abc import Callable

import numpy as np

from analysis.arrays import Floats
from analysis.model.likelihood import Likelihood

_MAX_STEPS = 80
_AIM, _ENOUGH = 1e-9, 1e-5
"""For the squared distance to the maximum, in standard errors."""


def covariance(scores: Floats) -> Floats | None:
    """The inverse of Σᵢ ∇log λᵢ ∇log λᵢᵀ, or None if the events do not determine every parameter."""
    with np.errstate(all="ignore"):
        information = scores.T @ scores
        scale = np.outer(*[np.sqrt(np.diag(information))] * 2)
        correlation = information / scale
    if not np.isfinite(correlation).all():
        return None
    values, vectors = np.linalg.eigh(correlation)
    return (vectors / values) @ vectors.T / scale if values[0] > 1e-12 else None


def distance_left(scores: Floats, gradient: Floats) -> float:
    """The squared distance to the maximum, in standard errors.

    Unlike the gradient, this stays large while a parameter runs off to infinity.
    """
    inverse = covariance(scores)
    return math.inf if inverse is None else float(gradient @ inverse @ gradient)


def is_maximum(scores: Floats, gradient: Floats) -> bool:
    return bool(distance_left(scores, gradient) < _ENOUGH)


def ascend(evaluate: Callable[[Floats], Likelihood], start: Floats) -> Floats:
    """The highest point found. `is_maximum` says whether it is one."""
    vector, here, inverse = start, evaluate(start), None
    for _ in range(_MAX_STEPS):
        fresh = inverse is None
        inverse = covariance(here.scores) if inverse is None else inverse
        if inverse is None or not _AIM < distance_left(here.scores, here.gradient) < math.inf:
            break
        step = inverse @ here.gradient
        for _ in range(30):
            there = evaluate(vector + step)
            if there.value > here.value + 1e-4 * (step @ here.gradient):
                break
            step = step / 3
        else:
            if fresh:
                break
            inverse = None
            continue
        change = here.gradient - there.gradient
        if (bend := step @ change) > 0:
            turn = np.eye(len(step)) - np.outer(step, change) / bend
            inverse = turn @ inverse @ turn.T + np.outer(step, step) / bend
        else:
            inverse = None
        vector, here = vector + step, there
    return vector
