"""Bounds on how often a thing happens in simulated data, such as a false alarm or an interval that misses.

A true rate stays within its bound 999 times in 1,000. Seeds count up from 0, and none is chosen.
"""

import numpy as np
from scipy.stats import binom

RUNS = 200
"""For a claim of 5%: up to 21 pass, and a true rate of 15% fails 96 times in 100."""
_SURE = 0.999


def most_of(runs, rate):
    """The largest count that passes. It refuses so few runs that three times the rate could well pass too."""
    most = int(binom.ppf(_SURE, runs, rate))
    assert binom.cdf(most, runs, min(3 * rate, 1)) < 0.05, f"{runs} runs are too few for a rate of {rate:.0%}"
    return most


def assert_at_most(rate, outcomes):
    outcomes = list(outcomes)
    count, most = sum(outcomes), most_of(len(outcomes), rate)
    assert count <= most, f"{count} in {len(outcomes)}, and a rate of {rate:.0%} gives at most {most}"


def assert_at_least(rate, outcomes):
    assert_at_most(1 - rate, (not outcome for outcome in outcomes))


def assert_keeps_its_level(p_values):
    """Under the null, p ≤ α has a chance of at most α. The larger α show a smaller fault in the same runs."""
    p_values = np.array(list(p_values))
    assert ((p_values > 0) & (p_values <= 1)).all()
    for level in (0.05, 0.2, 0.5):
        assert_at_most(level, p_values <= level)
