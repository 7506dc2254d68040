"""Whether two groups differ: the ratio of their ratios, with its interval."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from analysis.nulls.adjust import holm
from analysis.nulls.result import LEVEL
from analysis.results import to_digits
from analysis.verdict.size import Size


class Contrast(NamedTuple):
    groups: tuple[str, str]
    ratio: float = math.nan
    """The first group's ratio over the second's."""
    ratio_interval: tuple[float, float] | None = None
    """None unless both sizes have a jackknife. The Poisson error that stands in for it is too small to compare by."""
    p_value: float = math.nan
    """Two-sided."""
    p_adjusted: float = math.nan
    """Holm's, over the contrasts."""

    def aggregated(self, least: int) -> "Contrast":
        interval = self.ratio_interval and (
            to_digits(self.ratio_interval[0]),
            to_digits(self.ratio_interval[1]),
        )
        return self._replace(ratio=to_digits(self.ratio), ratio_interval=interval)

    @property
    def differs(self) -> bool | None:
        return None if self.ratio_interval is None else self.p_adjusted <= LEVEL

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"differs": self.differs}


def contrasts_with(reference: str, sizes: Mapping[str, Size | None]) -> list[Contrast]:
    """Each other group against the reference."""
    contrasts = [
        contrast((name, reference), size, sizes[reference])
        for name, size in sizes.items()
        if name != reference
    ]
    adjusted = holm(np.array([one.p_value for one in contrasts])).tolist()
    return [one._replace(p_adjusted=p) for one, p in zip(contrasts, adjusted, strict=True)]


def contrast(groups: tuple[str, str], first: Size | None, second: Size | None) -> Contrast:
    """The log ratios' squared standard errors add, and t has the smaller of their degrees of freedom."""
    if first is None or second is None or not second.ratio > 0:
        return Contrast(groups)
    ratio = first.ratio / second.ratio
    if not (first.is_jackknife and second.is_jackknife):
        return Contrast(groups, ratio)
    std_error = math.hypot(first.std_error, second.std_error)
    degrees_of_freedom = min(first.degrees_of_freedom, second.degrees_of_freedom)
    factor = math.exp(stdtrit(degrees_of_freedom, 0.975) * std_error)
    # Where every pair is close, both ratios are 1 with no error, but for rounding.
    t = abs(math.log(ratio)) / max(std_error, 1e-9)
    return Contrast(groups, ratio, (ratio / factor, ratio * factor), float(2 * stdtr(degrees_of_freedom, -t)))
