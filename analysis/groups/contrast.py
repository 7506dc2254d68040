"""Whether two groups differ: the difference of their shares, with its interval.

Their ratios cannot say it, since at the same spread a sparser group has the higher ratio.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from analysis.nulls.adjust import holm
from analysis.nulls.result import LEVEL
from analysis.results import to_digits
from analysis.verdict.share import Share
from analysis.verdict.size import Size

_LEAST_ERROR = 1e-9
"""Where every pair is close, two groups are equal with no error, but for rounding."""


class Side(NamedTuple):
    """What a contrast takes from a group."""

    size: Size | None = None
    share: Share | None = None
    holds: bool = False


class Contrast(NamedTuple):
    groups: tuple[str, str]
    share_difference: float | None = None
    """The first group's share less the second's."""
    share_difference_interval: tuple[float, float] | None = None
    share_p_value: float = math.nan
    """Two-sided."""
    share_p_adjusted: float = math.nan
    """Holm's, over the contrasts."""
    higher_holds: bool | None = None
    """Whether the group with the higher share has an excess of its own that holds."""
    ratio: float = math.nan
    """The first group's ratio over the second's. The fields below are of this."""
    ratio_interval: tuple[float, float] | None = None
    """None unless both sizes have a jackknife. The Poisson error that stands in for it is too small to compare by."""
    p_value: float = math.nan
    p_adjusted: float = math.nan

    def aggregated(self, least: int) -> "Contrast":
        return self._replace(
            share_difference=to_digits(self.share_difference, 2),
            share_difference_interval=_rounded(self.share_difference_interval, 2),
            ratio=to_digits(self.ratio),
            ratio_interval=_rounded(self.ratio_interval, 3),
        )

    def without_shares(self) -> "Contrast":
        return Contrast(
            self.groups,
            ratio=self.ratio,
            ratio_interval=self.ratio_interval,
            p_value=self.p_value,
            p_adjusted=self.p_adjusted,
        )

    @property
    def first_is_higher(self) -> bool:
        return (self.share_difference or 0) >= 0

    @property
    def is_beyond_chance(self) -> bool:
        return self.share_p_adjusted <= LEVEL

    @property
    def differs(self) -> bool | None:
        if self.share_difference_interval is None:
            return None
        return self.is_beyond_chance and bool(self.higher_holds)

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"differs": self.differs}


def _rounded(interval: tuple[float, float] | None, digits: int) -> tuple[float, float] | None:
    return interval and (to_digits(interval[0], digits), to_digits(interval[1], digits))


def contrasts_with(reference: str, sides: Mapping[str, Side]) -> list[Contrast]:
    """Each other group against the reference."""
    contrasts = [
        contrast((name, reference), side, sides[reference])
        for name, side in sides.items()
        if name != reference
    ]
    of_shares = holm(np.array([one.share_p_value for one in contrasts])).tolist()
    of_ratios = holm(np.array([one.p_value for one in contrasts])).tolist()
    return [
        one._replace(share_p_adjusted=share_p, p_adjusted=ratio_p)
        for one, share_p, ratio_p in zip(contrasts, of_shares, of_ratios, strict=True)
    ]


def contrast(groups: tuple[str, str], first: Side, second: Side) -> Contrast:
    return _with_shares(_of_ratios(groups, first.size, second.size), first, second)


def _with_shares(contrast: Contrast, first: Side, second: Side) -> Contrast:
    """The two intervals' margins add in squares, each side by itself, since that of a small group is lopsided."""
    one, other = first.share, second.share
    if one is None or other is None:
        return contrast
    difference = one.value - other.value
    below = math.hypot(one.value - one.interval[0], other.interval[1] - other.value)
    above = math.hypot(one.interval[1] - one.value, other.value - other.interval[0])
    # The error that gives the margin towards 0, so that p is under 0.05 just when the interval leaves out 0.
    degrees_of_freedom = min(share.degrees_of_freedom or math.inf for share in (one, other))
    std_error = (below if difference >= 0 else above) / stdtrit(degrees_of_freedom, 0.975)
    return contrast._replace(
        share_difference=difference,
        share_difference_interval=(difference - below, difference + above),
        share_p_value=_two_sided(difference, std_error, degrees_of_freedom),
        higher_holds=(first if difference >= 0 else second).holds,
    )


def _of_ratios(groups: tuple[str, str], first: Size | None, second: Size | None) -> Contrast:
    """The log ratios' squared standard errors add, and t has the smaller of their degrees of freedom."""
    if first is None or second is None or not second.ratio > 0:
        return Contrast(groups)
    ratio = first.ratio / second.ratio
    if not (first.is_jackknife and second.is_jackknife):
        return Contrast(groups, ratio=ratio)
    std_error = math.hypot(first.std_error, second.std_error)
    degrees_of_freedom = min(first.degrees_of_freedom, second.degrees_of_freedom)
    factor = math.exp(stdtrit(degrees_of_freedom, 0.975) * std_error)
    p_value = _two_sided(math.log(ratio), std_error, degrees_of_freedom)
    return Contrast(groups, ratio=ratio, ratio_interval=(ratio / factor, ratio * factor), p_value=p_value)


def _two_sided(estimate: float, std_error: float, degrees_of_freedom: float) -> float:
    return float(2 * stdtr(degrees_of_freedom, -abs(estimate) / max(std_error, _LEAST_ERROR)))
