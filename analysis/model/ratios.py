"""Coefficients on the log scale as rate ratios, with intervals that allow for regions which differ."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import nnls
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from analysis.arrays import Floats, Ints
from analysis.model.cells import Cells
from analysis.model.formula import columns_of, parse_formula
from analysis.model.refit import endemic_only
from analysis.model.specification import Model
from analysis.model.terms import step_label
from analysis.results import to_digits

_MAX_EXPONENT = 700
"""`exp` overflows a little above this."""
_FULL_LEVERAGE = 1 - 1e-6
"""A region with a coefficient of its own has no residual."""


class Dispersion(NamedTuple):
    """How much more the regions' counts vary than the endemic formula allows."""

    value: float
    """Pearson's χ² over its degrees of freedom: 1 if counts vary as Poisson counts do. NaN without any."""
    degrees_of_freedom: int
    """Regions less parameters."""
    widening: dict[str, float]
    """For each endemic term that differs between regions, the factor on its standard error. NaN like `value`."""

    def rounded(self) -> "Dispersion":
        return self._replace(value=to_digits(self.value), widening=to_digits(self.widening))


def dispersion_of(model: Model) -> Dispersion:
    """Each widening is the root of the largest of 1, Pearson's dispersion, and the term's own inflation."""
    endemic = model.endemic
    beta = endemic_only(model).beta
    inhabited = np.flatnonzero(endemic.people)
    expected = model.types * endemic.by_region(beta)[inhabited]
    observed = np.bincount(model.study.region, minlength=len(endemic.people))[inhabited]
    regional = endemic.regional_names
    degrees_of_freedom = len(inhabited) - 1 - len(regional)
    if degrees_of_freedom <= 0:
        # A formula that names `region` asks about these very regions, and leaves out nothing about them.
        names_regions = "region" in columns_of(parse_formula(model.formula))
        return Dispersion(math.nan, 0, {} if names_regions else dict.fromkeys(regional, math.nan))
    pearson_squares = (observed - expected) ** 2 / expected
    value = float(pearson_squares.sum()) / degrees_of_freedom
    inflation = _inflation(endemic.cells, beta, inhabited, expected, pearson_squares)
    widening = {name: math.sqrt(max(1, value, inflation[endemic.names.index(name)])) for name in regional}
    return Dispersion(value, degrees_of_freedom, widening)


def _inflation(
    cells: Cells, beta: Floats, inhabited: Ints, expected: Floats, pearson_squares: Floats
) -> Floats:
    """For each column of block a: its coefficient's variance, over that with Poisson counts.

    A region that expects μ events is given the variance μ (1 + a + bμ). Events that come in clumps give a. A rate
    that differs for other reasons gives b, and matters most in the largest regions, which also weigh most in
    the fit. Pearson's dispersion averages over all regions, and so misses much of it.
    """
    # 1. Fisher's information, and each region's covariates as a mean over its expected events.
    z = cells.z_a
    events = cells.weight_a * np.exp(z @ beta[: z.shape[1]])
    events *= expected.sum() / events.sum()
    poisson_covariance = np.linalg.pinv((z.T * events) @ z, hermitian=True)
    rows_each = cells.a_of_interval.max() + 1
    firsts = np.arange(0, len(z), rows_each)
    means = np.add.reduceat(z * events[:, None], firsts) / np.add.reduceat(events, firsts)[:, None]
    z_of_region = means[cells.a_of_region[inhabited] // rows_each]

    # 2. How far one more event in a region moves each coefficient, and the region's own fitted count.
    influence = z_of_region @ poisson_covariance
    leverage = expected * (influence * z_of_region).sum(axis=1)

    # 3. a and b, neither below 0, from the squared residuals. The fit has shrunk each by 1 − leverage.
    powers = np.column_stack([np.ones(len(expected)), expected])
    tells = leverage < _FULL_LEVERAGE
    a_and_b, _ = nnls(powers[tells], pearson_squares[tells] / (1 - leverage[tells]) - 1)
    extra_variance = expected * (powers @ a_and_b)
    inflation: Floats = 1 + extra_variance @ influence**2 / np.diag(poisson_covariance)
    return inflation


class LogRatios(NamedTuple):
    """The coefficients that multiply a rate."""

    names: list[str]
    """With their part of the model, as in endemic.income."""
    estimates: Floats
    errors: Floats
    """Wald's."""
    steps: Floats
    """The change in each covariate for which a reader is given its ratio."""
    dispersion: Dispersion

    @classmethod
    def of(
        cls,
        steps: Mapping[str, float],
        coefficients: Mapping[str, float],
        std_errors: Mapping[str, float],
        dispersion: Dispersion,
    ) -> "LogRatios":
        """Those that `steps` names."""
        estimates, errors, own_steps = (
            np.array([values[name] for name in steps], float) for values in (coefficients, std_errors, steps)
        )
        return cls(list(steps), estimates, errors, own_steps, dispersion)

    def per_unit(self, *, widened: bool = True) -> pd.DataFrame:
        """Each ratio for a change of 1 in its covariate, with its 95% interval and two-sided p-value.

        Wald's take every event as independent evidence, but a regional covariate has only as many values as there
        are regions. So its standard error is widened, and has Student's t on regions less parameters.
        """
        estimates, errors = self.estimates, self.errors
        terms = [name.removeprefix("endemic.") for name in self.names]
        is_widened = np.array([widened and term in self.dispersion.widening for term in terms], bool)
        wide_errors = errors * [self.dispersion.widening.get(term, math.nan) for term in terms]
        freedom = self.dispersion.degrees_of_freedom

        wald_margin = ndtri(0.975) * errors
        wald_p = 2 * ndtr(-np.abs(estimates / errors))
        margin = np.where(is_widened, stdtrit(freedom, 0.975) * wide_errors, wald_margin)
        low, high = _exp(estimates - margin), _exp(estimates + margin)
        columns = {
            "ratio": _exp(estimates),
            "low": low,
            "high": high,
            "p_value": np.where(is_widened, 2 * stdtr(freedom, -np.abs(estimates / wide_errors)), wald_p),
            "wide_low": np.where(is_widened, low, math.nan),
            "wide_high": np.where(is_widened, high, math.nan),
            "wald_low": _exp(estimates - wald_margin),
            "wald_high": _exp(estimates + wald_margin),
            "wald_p_value": wald_p,
            "step": self.steps,
        }
        return pd.DataFrame(columns, index=self.names)

    def per_step(self) -> pd.DataFrame:
        """For a reader: the same for each covariate's step, with a `label` that names it, and `is_widened`."""
        stepped = self._replace(estimates=self.estimates * self.steps, errors=self.errors * self.steps)
        return stepped.per_unit().assign(
            label=list(map(step_label, self.names, self.steps)),
            is_widened=[name.removeprefix("endemic.") in self.dispersion.widening for name in self.names],
        )

    def in_steps_of(self, other: "LogRatios") -> "LogRatios":
        """So that the ratios of two fits can stand side by side."""
        theirs = dict(zip(other.names, other.steps, strict=True))
        return self._replace(steps=np.array(list(map(theirs.get, self.names, self.steps)), float))


def _exp(exponents: Floats) -> Floats:
    return np.exp(np.minimum(exponents, _MAX_EXPONENT))
