"""The exact upper tail of a sum of independent hypergeometric counts."""

import math

import numpy as np

from analysis.arrays import Floats, Ints, compiled

_NEGLIGIBLE = 1e-17


@compiled
def upper_tails(counts: Ints, starts: Ints, others: Ints, marked: Ints, drawn: Ints) -> Floats:
    """P(X ≥ counts[i]), where X adds up the urns from starts[i] to before starts[i + 1].

    An urn's count is how many of `drawn` are among the `marked`, of `others` in all.
    """
    tails = np.ones(len(counts))
    for i in range(len(counts)):
        count = counts[i]
        if not count:
            continue
        # The distribution of the sum so far. Its last entry holds all from `count` up, so nothing cancels.
        so_far = np.zeros(count + 1)
        so_far[0] = 1
        for urn in range(starts[i], starts[i + 1]):
            if marked[urn] and drawn[urn]:
                so_far = _capped_sum(
                    so_far, _capped_hypergeometric(others[urn], marked[urn], drawn[urn], count)
                )
        tails[i] = min(so_far[count], 1.0)
    return tails


@compiled
def _capped_hypergeometric(others: int, marked: int, drawn: int, cap: int) -> Floats:
    """The distribution of min(X, cap)."""
    chances = np.zeros(cap + 1)
    least = max(marked + drawn - others, 0)
    most = min(marked, drawn)
    log_chance = (
        _log_choose(marked, least) + _log_choose(others - marked, drawn - least) - _log_choose(others, drawn)
    )
    for k in range(least, most + 1):
        chance = math.exp(log_chance)
        chances[min(k, cap)] += chance
        if k == most or chance < _NEGLIGIBLE * chances[cap]:
            break
        log_chance += math.log((marked - k) * (drawn - k) / ((k + 1) * (others - marked - drawn + k + 1)))
    return chances


@compiled
def _capped_sum(first: Floats, second: Floats) -> Floats:
    cap = len(first) - 1
    total = np.zeros(cap + 1)
    for a in range(cap + 1):
        for b in range(cap + 1 if first[a] else 0):
            total[min(a + b, cap)] += first[a] * second[b]
    return total


@compiled
def _log_choose(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
