"""The paper's two checks of the model by simpler methods."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from analysis.compute.run import Run
from analysis.errors import ClosePairsError, ClusterError
from analysis.methods.k_function.inhomogeneous import InhomogeneousK, inhomogeneous_k
from analysis.model.checks.regression import RegionRegression, region_regression
from analysis.model.fit import Fit, fit_model
from analysis.model.specification import specify_endemic
from analysis.results import Result, bundle
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.wording import show_number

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

    def _heading(self) -> str:
        return "Cross-checks of the model by simpler methods"

    def _summary(self) -> pd.DataFrame:
        return self.to_frame().drop(columns="std_error").dropna(axis="columns", how="all")

    def _notes(self) -> list[str]:
        notes = [f"{name} was not run. {why}" for name, why in self.errors.items()]
        if self.regression:
            notes.append(f"The regression's dispersion is {show_number(self.regression.dispersion)}.")
        return [*notes, *super()._notes()]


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


@bundle
@dataclass(frozen=True, eq=False)
class CheckedFit:
    fit: Fit
    checks: CrossChecks | None
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return self.fit.to_dict() | (self.checks.to_dict() if self.checks else {})


def checked_fit(study: Study, settings: Settings, run: Run, *, with_checks: bool) -> CheckedFit:
    fit = fit_model(study, settings, run)
    if not with_checks:
        return CheckedFit(fit, None, fit.warnings)
    checks = cross_check(study, settings, run)
    return CheckedFit(fit, checks, (*fit.warnings, *checks.warnings, *checks.errors.values()))
