"""What surrounds every computation, for the public functions and the command line alike."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from analysis.compute.run import Run
from analysis.errors import ranked
from analysis.methods.mantel.own_distances import require_distances_allowed
from analysis.privacy.gate import release, releasing_errors
from analysis.privacy.subgroups import narrow
from analysis.requirements import require_testable
from analysis.results import Origin, Result
from analysis.study.settings import Settings
from analysis.study.study import Study

Value = TypeVar("Value")
Function = Callable[[Study, Settings, Run], Value]


def compute(computation: Function[Value], study: Study, settings: Settings, run: Run) -> Value:
    """Narrow the study to its subgroup, check it, and compute. The result carries the study's warnings too."""
    subgroup = narrow(study, settings.where)
    with run.priority.under_way(), releasing_errors(subgroup):
        if settings.distances:
            require_distances_allowed(subgroup)
        require_testable(subgroup, settings)
        result: Any = computation(subgroup, settings, run)
    added: dict[str, Any] = {"warnings": ranked((*subgroup.warnings, *result.warnings))}
    if isinstance(result, Result):
        added["origin"] = Origin(
            subgroup.n, settings.seed, subgroup.where, subgroup.simulated, subgroup.read_facts
        )
    completed: Value = replace(result, **added)
    return release(subgroup, completed)
