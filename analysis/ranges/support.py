"""Which ranges describe an excess of close pairs as well as the best one does."""

import numpy as np
from scipy.special import xlogy

from analysis.arrays import Bools, Floats

LOGLIK_MARGIN = 4.0
"""Twice the usual 1.92, because the limit of an excess is a step and no smooth parameter."""


def supported_ranges(counts: Floats, expected: Floats) -> Bools:
    """The cells whose likelihood is near the best, for "a raised rate of pairs within δ and τ, and none beyond".

    `counts` has the observed order first, and then the permutations. Pairs are not independent, so each cell's
    Poisson log-likelihood is divided by its dispersion under the null.
    """
    observed = counts[0]
    has_excess = (observed > expected) & (expected > 0)
    ratio = np.divide(observed, expected, out=np.ones(expected.shape), where=has_excess)
    dispersion = (counts[1:].var(axis=0) + 1) / (expected + 1)  # the ones keep it near 1 in a sparse cell
    loglik = np.where(has_excess, xlogy(observed, ratio) - (observed - expected), 0) / dispersion
    return has_excess & (loglik.max() - loglik <= LOGLIK_MARGIN)
