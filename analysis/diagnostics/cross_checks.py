"""The paper's two checks of the model by simpler methods."""

from dataclasses import dataclass
from typing import Any

from analysis.diagnostics.inhomogeneous_k import InhomogeneousK, inhomogeneous_k
from analysis.diagnostics.regression import RegionRegression, region_regression
from analysis.engine.run import Run
from analysis.errors import ClosePairsError, ClusterError
from analysis.model.specification import specify_endemic
from analysis.reads import reads
from analysis.settings import Settings
from analysis.study.study import Study


@dataclass(frozen=True, eq=False)
class CrossChecks:
    """A check that cannot run is None, and `errors` says why."""

    regression: RegionRegression | None
    inhomogeneous_k: InhomogeneousK | None
    errors: dict[str, str]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        checks = {"regression": self.regression, "inhomogeneous_k": self.inhomogeneous_k}
        return {name: check and check.to_dict() for name, check in checks.items()}


@reads(specify_endemic, inhomogeneous_k)
def cross_check(study: Study, settings: Settings, run: Run) -> CrossChecks:
    """Both use every event and the endemic formula, and neither uses types or marks."""
    model = specify_endemic(study, settings)
    regression, k, errors = None, None, {}
    try:
        regression = region_regression(model)
    except ClosePairsError as error:
        errors["regression"] = str(error)
    try:
        k = inhomogeneous_k(study, settings, run)
    except ClusterError:
        raise
    except ClosePairsError as error:
        errors["inhomogeneous_k"] = str(error)
    return CrossChecks(regression, k, errors, k.warnings if k else model.warnings)
