"""The paper's two checks of the model by simpler methods."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from analysis.compute.run import Run
from analysis.errors import ClosePairsError, ClusterError
from analysis.methods.k_function.inhomogeneous import InhomogeneousK, inhomogeneous_k, k_note
from analysis.model.checks.regression import RegionRegression, region_regression
from analysis.model.specification import specify_endemic
from analysis.results import Result, bundle
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.summary import Part, Section, Summary

_COLUMNS = [
    "check",
    "term",
    "estimate",
    "std_error",
    "ratio",
    "low",
    "high",
    "null_mean",
    "p_value",
    "wide_low",
    "wide_high",
    "wald_low",
    "wald_high",
    "wald_p_value",
    "step",
]


@bundle
@dataclass(frozen=True, eq=False)
class CrossChecks(Result):
    """A check that cannot run is None, and `errors` says why."""

    regression: RegionRegression | None
    inhomogeneous_k: InhomogeneousK | None
    errors: dict[str, str]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        checks = {"regression": self.regression, "inhomogeneous_k": self.inhomogeneous_k}
        return {name: check and check.to_dict() for name, check in checks.items()}

    def to_frame(self) -> pd.DataFrame:
        """A row for each coefficient of the regression, and one for K. A figure that does not apply is NaN."""
        rows = []
        if self.regression:
            coefficients = self.regression.to_frame().reset_index(names="term")
            rows += coefficients.assign(check="regression").to_dict("records")
        if k := self.inhomogeneous_k:
            figures = {"estimate": k.statistic, "null_mean": k.null_mean, "p_value": k.p_value}
            rows.append({"check": "inhomogeneous_k", "term": "sum of K"} | figures)
        return pd.DataFrame(rows, columns=_COLUMNS)

    def summarise(self) -> Summary:
        """It has a section for each check."""
        by_region: list[Part] = [self.errors.get("regression", "")]
        if self.regression:
            own = self.regression.summarise()
            by_region = [" ".join(own.sentences), *own.parts]
        k = self.inhomogeneous_k
        of_k = [k_note(k), *k.summarise().parts] if k else [self.errors["inhomogeneous_k"]]
        return Summary(
            "Cross-checks of the model",
            ["Two simpler methods look at the same events."],
            [Section("Counts by region", by_region), Section("The inhomogeneous K-function", of_k)],
        )


@reads(specify_endemic, inhomogeneous_k)
def cross_check(study: Study, settings: Settings, run: Run) -> CrossChecks:
    """Both use every event and the endemic formula, and neither uses types or marks."""
    model = specify_endemic(study, settings)
    regression = None
    k = None
    errors: dict[str, str] = {}
    try:
        regression = region_regression(model)
    except ClosePairsError as error:
        errors["regression"] = error.notice
    try:
        k = inhomogeneous_k(study, settings, run)
    except ClusterError:
        raise
    except ClosePairsError as error:
        errors["inhomogeneous_k"] = error.notice
    return CrossChecks(regression, k, errors, k.warnings if k else model.warnings)
