"""A cross-check that ignores time: the Poisson regression of each region's count on its covariates."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from analysis.errors import ClosePairsError
from analysis.model.endemic import endemic_design, region_table
from analysis.model.formula import columns_of, parse_formula, spell_formula
from analysis.model.ratios import Dispersion, LogRatios, dispersion_of
from analysis.model.refit import endemic_only
from analysis.model.specification import Model
from analysis.model.summary import ratios_parts
from analysis.results import Result, to_digits
from analysis.summary import Summary


@dataclass(frozen=True, eq=False)
class RegionRegression(Result):
    """The intercept is the log rate per person and day, as in the endemic part."""

    coefficients: dict[str, float]
    std_errors: dict[str, float]
    steps: dict[str, float]
    """For each covariate, the change for which a reader is given its ratio."""
    variation: Dispersion
    warnings: tuple[str, ...] = ()

    def aggregated(self, least: int) -> Self:
        return replace(
            self,
            coefficients=to_digits(self.coefficients),
            std_errors=to_digits(self.std_errors),
            variation=self.variation.rounded(),
        )

    @property
    def dispersion(self) -> float:
        return self.variation.value

    @property
    def log_ratios(self) -> LogRatios:
        ratios = LogRatios.of(self.steps, self.coefficients, self.std_errors, self.variation)
        return ratios._replace(names=[f"endemic.{name}" for name in ratios.names])

    def rate_ratios(self, *, widened: bool = True) -> pd.DataFrame:
        """For each covariate: the columns of `Fit.rate_ratios`."""
        return self.log_ratios.per_unit(widened=widened).set_axis(list(self.steps))

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("coefficients", "std_errors", "dispersion")}

    def to_frame(self) -> pd.DataFrame:
        """One row per coefficient: its `estimate` and `std_error`, and the columns of `rate_ratios`."""
        estimates = pd.DataFrame({"estimate": self.coefficients, "std_error": self.std_errors})
        return estimates.join(self.rate_ratios()).rename_axis("coefficient")

    def summarise(self) -> Summary:
        sentences = ["This Poisson regression of each region's count ignores time and interaction."]
        if len(self.coefficients) > 1:
            sentences.append("Its ratios should be close to the model's.")
        if not np.isnan(self.dispersion):
            beyond = ", so the regions differ in ways that the formula leaves out" * bool(
                self.dispersion > 1.5
            )
            sentences.append(
                f"Counts vary {self.dispersion:.1f} times as much as Poisson counts would{beyond}."
            )
        ratios = self.log_ratios.per_step()
        return Summary("Poisson regression of counts by region", sentences, ratios_parts(ratios))


def region_regression(model: Model) -> RegionRegression:
    """With the endemic formula's terms that depend on the region alone, and the population as offset.

    Its likelihood is that of the endemic-only model without calendar terms, so the same code maximises it.
    """
    study = model.study
    if len(study.regions) < 2:
        raise ClosePairsError(
            "A regression by region needs regions. Give them under [regions] in study.toml."
        )
    # 1. Fit the terms that do not change with time.
    of_regions = set(region_table(study.regions)) - set(study.calendar.by_region)
    formula = spell_formula(
        [term for term in parse_formula(model.formula) if set(columns_of([term])) <= of_regions]
    )
    endemic = endemic_design(study, formula)
    one_type = np.zeros(study.n, np.int64)
    by_region = Model(study, formula, endemic, one_type, epidemic=None, warnings=())
    beta = endemic_only(by_region).beta

    # 2. The covariates z and the expected count of each region in which people live.
    inhabited = np.flatnonzero(endemic.people)
    z = endemic.rows(inhabited, np.zeros_like(inhabited))
    expected = endemic.by_region(beta)[inhabited]

    # 3. The covariance is the inverse of Fisher's information zᵀ diag(expected) z, on the covariates' own scale.
    covariance = endemic.unscale @ np.linalg.inv((z.T * expected) @ z) @ endemic.unscale.T
    return RegionRegression(
        coefficients=dict(zip(endemic.names, (endemic.unscale @ beta).tolist(), strict=True)),
        std_errors=dict(zip(endemic.names, np.sqrt(np.diag(covariance)).tolist(), strict=True)),
        steps=dict(zip(endemic.names[1:], endemic.steps, strict=True)),
        variation=dispersion_of(by_region),
    )
