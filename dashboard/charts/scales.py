"""Where a value lies on an axis, and which colour it takes, whatever then draws it."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from dashboard.charts.colours import DIVERGING, PALE, SEQUENTIAL

_ROUND_DIGITS = (1, 2, 5, 3, 1.5, 7)
"""Times a power of ten, in the order in which they get a tick."""
_FARTHEST_RATIO = 1e3
"""An interval that reaches beyond this, or its inverse, runs off the axis."""
_LEAST_TOP = 1.5
"""The colours reach at least this ratio, so that noise around 1 stays pale."""


class Scale(NamedTuple):
    """Its colours take equal steps from `low` to `high`, as those of Bokeh and of Matplotlib do."""

    low: float
    high: float
    is_log: bool = False
    colours: Sequence[str] = DIVERGING

    def clip(self, value: float) -> float:
        return min(max(value, self.low), self.high)

    def share(self, value: float) -> float:
        """From 0 at `low` or below, to 1 at `high` or above."""
        if self.is_log:
            return math.log(self.clip(value) / self.low) / math.log(self.high / self.low)
        return (self.clip(value) - self.low) / (self.high - self.low)

    def colour(self, value: float) -> str:
        steps = len(self.colours)
        return PALE if math.isnan(value) else self.colours[min(int(steps * self.share(value)), steps - 1)]

    @property
    def chance(self) -> float:
        """Where a forest plot has its dashed line."""
        return 1 if self.is_log else 0

    def even_ticks(self, least_gap: float) -> list[float]:
        """The multiples of the smallest round step that is at least this share of the scale."""
        least = least_gap * (self.high - self.low)
        power = 10.0 ** math.floor(math.log10(least))
        step = next(digit * power for digit in (1, 2, 5, 10) if digit * power >= least)
        return [step * at for at in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)]

    def log_ticks(self, least_gap: float) -> list[float]:
        """The roundest values that stand at least this share of the scale apart. 1 comes first."""
        powers = sorted(range(math.floor(math.log10(self.low)), int(math.log10(self.high)) + 1), key=abs)
        ticks: list[float] = []
        for tick in (float(f"{digit}e{power}") for digit in _ROUND_DIGITS for power in powers):
            has_room = all(abs(self.share(tick) - self.share(other)) >= least_gap for other in ticks)
            if has_room and self.low <= tick <= self.high:
                ticks.append(tick)
        return sorted(ticks)


RESIDUALS = Scale(-4, 4)
FAR_RESIDUAL = 2
"""A square whose Pearson residual lies beyond this gets a mark."""
CURVE_HEADROOM = 1.25
"""The axis of the residual curves reaches so many times as far as they or their band do."""


def ratio_colours(ratios: Floats) -> Scale:
    """A half lies as far from chance as a double."""
    # One extreme cell, as the sparsest often is, must not wash out all others.
    top = max(float(np.nanquantile(np.append(ratios, 1), 0.95)), _LEAST_TOP)
    return Scale(1 / top, top, is_log=True)


def excess_colours(excess: Floats) -> Scale:
    """For differences from chance."""
    limit = _largest(np.abs(excess))
    return Scale(-limit, limit)


def rate_colours(rates: Floats) -> Scale:
    return Scale(0, _largest(rates), colours=SEQUENTIAL)


def _largest(values: Floats) -> float:
    return float(values[np.isfinite(values)].max(initial=0)) or 1.0


def ratio_axis(intervals: Iterable[tuple[float, float]]) -> Scale:
    """For a forest plot. It always has some room around 1, so that a small effect looks small."""
    # An interval from 0 has no end on this axis, and must not squeeze the others.
    ends = [end for interval in intervals for end in interval if 0 < end < math.inf]
    low = max(min([*ends, 0.9]), 1 / _FARTHEST_RATIO)
    high = min(max([*ends, 1.6]), _FARTHEST_RATIO)
    margin = (high / low) ** 0.05
    return Scale(low / margin, high * margin, is_log=True)


def percent_axis(intervals: Iterable[tuple[float, float]]) -> Scale:
    """The same for shares and their differences, around 0."""
    ends = [0, 10, *(end for interval in intervals for end in interval)]
    margin = 0.08 * (max(ends) - min(ends))
    return Scale(min(ends) - margin, max(ends) + margin)


def chain_size_axis(largest: float) -> Scale:
    """A chain has at least two events."""
    return Scale(1.6, 1.4 * max(largest, 2), is_log=True)
