"""The share: the part of all events that follow an earlier near one, beyond what the surrounding weeks explain.

Of an event's m neighbours in the surrounding weeks, x came in the τ before it. Among all events, at any distance,
that fraction is q, which carries the season and the epidemic curve. So λ = x / (m·q) has mean 1 by chance, and is
the likelihood ratio for "this event follows one of them". The share is the weight w of the mixture 1 − w + w·λ.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtrit

from analysis.arrays import Bools, Floats
from analysis.compute.run import Run
from analysis.results import to_digits
from analysis.study.read_only import read_only
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.verdict.neighbours import count_neighbours
from analysis.verdict.size import FEWEST_BLOCKS, FEWEST_PAIRS, blocks_of, poisson_interval
from analysis.verdict.stricter import surrounding_days

_LEAST_ARGUMENT = 0.001
"""Of a logarithm in the likelihood."""
_LOG_SCALES = 50


@dataclass(frozen=True, eq=False)
class Share:
    value: float
    """Chance can make it negative."""
    interval: tuple[float, float]
    degrees_of_freedom: int
    """0 where too few events have an earlier near one for the jackknife alone."""
    with_earlier: int
    """The events that have an earlier near one, by chance or not."""
    probabilities: Floats | None
    """That each event follows another. None in aggregate-only mode."""

    def coarsened(self, least: int) -> "Share | None":
        if self.with_earlier < least:
            return None
        value, low, high = (to_digits(one, 2) for one in (self.value, *self.interval))
        return replace(self, value=value, interval=(low, high), probabilities=None)


@reads(count_neighbours)
def share_at(study: Study, settings: Settings, delta_km: float, tau_days: float, run: Run) -> Share | None:
    """None if no event has neighbours to be judged by."""
    weeks = surrounding_days(tau_days)
    share = _share_against(weeks, study, settings, delta_km, tau_days, run)
    if share is None or weeks >= 4 * tau_days:
        return share
    # So few τ hold the later generations of an event's own chain, which raise the floor. The top must allow for that.
    against_more = _share_against(4 * tau_days, study, settings, delta_km, tau_days, run) or share
    return replace(share, interval=(share.interval[0], max(share.interval[1], against_more.interval[1])))


def _share_against(
    weeks_days: float, study: Study, settings: Settings, delta_km: float, tau_days: float, run: Run
) -> Share | None:
    neighbours = count_neighbours(study, settings, delta_km, tau_days, weeks_days, run)
    if neighbours is None:
        return None
    before, around, just_before, ever, all_before, all_around = neighbours
    is_used = (before + around > 0) & (all_before > 0) & (all_around > 0)
    if not is_used.any():
        return None

    x, m = before[is_used], (before + around)[is_used]
    q = all_before[is_used] / (all_before + all_around)[is_used]
    ratio = x / (m * q)
    # An event with more neighbours is likelier to follow one, so each class of m has its own weight.
    kind = np.ceil(np.log2(m))
    classes = kind == np.unique(kind)[:, None]

    def followers(among: Bools) -> float:
        return sum(np.count_nonzero(kept) * _mixture_weight(ratio[kept]) for kept in classes & among)

    value = float(followers(np.ones(len(ratio), bool)) / study.n)

    block = blocks_of(study)
    blocks = np.unique(block)
    without = [followers(block[is_used] != one) / max((block != one).sum(), 1) for one in blocks]
    degrees_of_freedom = len(blocks) - 1
    std_error = math.sqrt(degrees_of_freedom * np.var(without))
    margin = float(stdtrit(max(degrees_of_freedom, 1), 0.975) * std_error)
    low, high = value - margin, value + margin
    with_earlier = int(np.count_nonzero(x))
    if with_earlier < FEWEST_PAIRS or len(blocks) < FEWEST_BLOCKS:
        # A jackknife of next to nothing hardly varies. The count of such events, less its mean, bounds them then.
        by_chance = float((1 - (1 - q) ** m).sum())
        fewest, most = ((count - by_chance) / study.n for count in poisson_interval(with_earlier))
        low, high, degrees_of_freedom = min(low, fewest), max(high, most), 0
    probabilities = _probabilities(just_before / np.maximum(ever * all_before, 1), value * study.n)
    return Share(
        value,
        (max(low, -1.0), min(high, 1.0)),
        degrees_of_freedom,
        with_earlier,
        read_only(probabilities),
    )


def _mixture_weight(ratio: Floats) -> float:
    """The w from −1 to 1 that maximises Σ log(1 + w·(λ − 1)). The score falls with w."""
    if not len(ratio):
        return 0.0
    slopes = ratio[ratio > 0] - 1
    zeros = len(ratio) - len(slopes)
    room = 1 - _LEAST_ARGUMENT
    lowest = -room / max(slopes.max(initial=0), room)
    highest = room / max(1 - ratio.min(), room)

    def score(w: float) -> float:
        return float((slopes / (1 + w * slopes)).sum() - (zeros and zeros / (1 - w)))

    if score(lowest) <= 0:
        return float(lowest) if (ratio != 1).any() else 0.0
    return float(highest if score(highest) >= 0 else brentq(score, lowest, highest, xtol=1e-10))


def _probabilities(surprise: Floats, followers: float) -> Floats:
    """The odds that an event follows another are in proportion to its surprise, and the probabilities add up.

    The surprise is as λ, but with the neighbours of the whole period. The surrounding weeks hold too few to judge one
    event by, and among them its own chain.
    """

    def at(log_scale: float) -> Floats:
        probabilities: Floats = surprise / (surprise + math.exp(-log_scale))
        return probabilities

    if followers <= at(-_LOG_SCALES).sum():
        return np.zeros(len(surprise))
    if followers >= at(_LOG_SCALES).sum():
        return at(_LOG_SCALES)
    return at(brentq(lambda log_scale: at(log_scale).sum() - followers, -_LOG_SCALES, _LOG_SCALES))
