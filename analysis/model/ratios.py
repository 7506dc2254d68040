"""Coefficients on the log scale as rate ratios, with intervals that allow for regions which differ."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtrit

from analysis.arrays import Floats
from analysis.model.refit import endemic_only
from analysis.model.specification import Model

_MAX_EXPONENT = 700
"""`exp` overflows a little above this."""


class Dispersion(NamedTuple):
    """How much more the regions' counts vary than the endemic formula allows."""

    value: float
    """Pearson's χ² over its degrees of freedom: 1 if counts vary as Poisson counts do. NaN without any."""
    degrees_of_freedom: int
    """Regions less parameters."""
    regional: tuple[str, ...]
    """The endemic terms that differ between regions."""


def dispersion_of(model: Model) -> Dispersion:
    endemic = model.endemic
    inhabited = np.flatnonzero(endemic.people)
    expected = model.types * endemic.by_region(endemic_only(model).beta)[inhabited]
    observed = np.bincount(model.study.region, minlength=len(endemic.people))[inhabited]
    regional = endemic.regional_names
    degrees_of_freedom = len(inhabited) - 1 - len(regional)
    chi_squared = float(((observed - expected) ** 2 / expected).sum())
    return Dispersion(
        chi_squared / degrees_of_freedom if degrees_of_freedom > 0 else math.nan, degrees_of_freedom, regional
    )


def ratio_table(
    names: list[str], estimates: Floats, errors: Floats, dispersion: Dispersion | None
) -> pd.DataFrame:
    """Each ratio with Wald's 95% interval and two-sided p-value. With a dispersion, also the widened interval.

    Wald's interval takes every event as independent evidence, but a regional covariate has only as many values as
    there are regions. The widened one is √max(dispersion, 1) times as long, with t on regions less parameters.
    """

    def ratio(std_errors: Floats | float) -> Floats:
        """That many standard errors from each estimate."""
        return np.exp(np.minimum(estimates + std_errors * errors, _MAX_EXPONENT))

    z = ndtri(0.975)
    p_value = 2 * ndtr(-np.abs(estimates / errors))
    table = pd.DataFrame(
        {
            "ratio": np.exp(np.minimum(estimates, _MAX_EXPONENT)),
            "low": ratio(-z),
            "high": ratio(z),
            "p_value": p_value,
        },
        index=names,
    )
    if dispersion is None:
        return table
    t = stdtrit(dispersion.degrees_of_freedom, 0.975) * np.sqrt(np.maximum(dispersion.value, 1))
    wide = np.where([name.removeprefix("endemic.") in dispersion.regional for name in names], t, np.nan)
    return table.assign(wide_low=ratio(-wide), wide_high=ratio(wide))
