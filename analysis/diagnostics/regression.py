"""A cross-check that ignores time: the Poisson regression of each region's count on its covariates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis.errors import ClosePairsError
from analysis.model.endemic import endemic_design, region_table
from analysis.model.fit import ratio_table
from analysis.model.formula import columns_of, parse_formula, spell_formula
from analysis.model.refit import endemic_only
from analysis.model.specification import Model


@dataclass(frozen=True, eq=False)
class RegionRegression:
    """The intercept is the log rate per person and day, as in the endemic part."""

    coefficients: dict[str, float]
    std_errors: dict[str, float]
    dispersion: float
    """Pearson's χ² over its degrees of freedom: 1 if counts vary as Poisson counts do. NaN without any."""

    def rate_ratios(self) -> pd.DataFrame:
        estimates, errors = (np.array(list(of.values()))[1:] for of in (self.coefficients, self.std_errors))
        return ratio_table(list(self.coefficients)[1:], estimates, errors)

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("coefficients", "std_errors", "dispersion")}


def region_regression(model: Model) -> RegionRegression:
    """With the endemic formula's terms that depend on the region alone, and the population as offset.

    Its likelihood is that of the endemic-only model without calendar terms, so the same code maximises it.
    """
    study = model.study
    if len(study.regions) < 2:
        raise ClosePairsError(
            "A regression by region needs regions. Give them under [regions] in study.toml."
        )
    places = set(region_table(study.regions)) - set(study.calendar.by_region)
    formula = spell_formula(
        [term for term in parse_formula(model.formula) if set(columns_of([term])) <= places]
    )
    endemic = endemic_design(study, formula)
    beta = endemic_only(Model(study, formula, endemic, np.zeros(study.n, np.int64), None, ())).beta

    (region,) = np.nonzero(endemic.people)
    z, expected = endemic.rows(region, np.zeros_like(region)), endemic.by_region(beta)[region]
    observed = np.bincount(study.region, minlength=len(study.regions))[region]
    covariance = endemic.unscale @ np.linalg.inv((z.T * expected) @ z) @ endemic.unscale.T
    freedom = len(region) - len(beta)
    return RegionRegression(
        coefficients=dict(zip(endemic.names, (endemic.unscale @ beta).tolist(), strict=True)),
        std_errors=dict(zip(endemic.names, np.sqrt(np.diag(covariance)).tolist(), strict=True)),
        dispersion=float(((observed - expected) ** 2 / expected).sum() / freedom) if freedom else np.nan,
    )
