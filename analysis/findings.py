"""The results that go into a file, computed in one go: all of them, or only those that the file needs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any, NamedTuple

from analysis.compute.run import Run
from analysis.errors import ClosePairsError, ClusterError, ranked
from analysis.results import bundle
from analysis.study.reads import Computation, reads
from analysis.study.settings import Settings, with_stated_ranges
from analysis.study.study import Study


@bundle
@dataclass(frozen=True, eq=False)
class Findings:
    study: Study
    """The subgroup."""
    settings: Settings
    whole: Study
    """The study before it was narrowed."""
    source: tuple[str, ...] = ()
    """The study as the command line names it, with any flags for reading it."""
    found: dict[str, Any] = field(default_factory=dict)
    """By the name of their step."""
    missing: dict[str, str] = field(default_factory=dict)
    """Why a step has no result."""
    warnings: tuple[str, ...] = ()

    def __getitem__(self, name: str) -> Any:
        """The result of this step, or else an error that says why there is none."""
        if name not in self.found:
            raise ClosePairsError(self.missing[name])
        return self.found[name]

    def get(self, name: str) -> Any:
        return self.found.get(name)

    def with_result(self, name: str, result: Any) -> "Findings":
        """For one that was computed elsewhere."""
        missing = {step: why for step, why in self.missing.items() if step != name}
        return replace(self, found=self.found | {name: result}, missing=missing)


class Step(NamedTuple):
    compute: Callable[[Findings, Run], Any]
    """It takes the findings so far."""
    weight: float
    """Its usual share of the time, for the progress bar."""
    gives_caveats: bool
    """Whether its warnings are those of the whole file."""


def gathering(steps: Mapping[str, Step], left_out: Mapping[str, str]) -> Computation[[Run], Findings]:
    """The computation of these steps, in their order. `left_out` says why some others are absent."""
    # It reads every setting, since a file spells them all out in the command that reproduces it.
    return reads(*(one.name for one in fields(Settings)))(partial(_gather, steps, left_out))


def _gather(
    steps: Mapping[str, Step], left_out: Mapping[str, str], study: Study, settings: Settings, run: Run
) -> Findings:
    findings = Findings(study, with_stated_ranges(settings, study), study, missing=dict(left_out))
    warnings = list(study.warnings)
    stages = run.stages([step.weight for step in steps.values()]) if steps else []
    for (name, step), stage in zip(steps.items(), stages, strict=True):
        try:
            result = findings.found[name] = step.compute(findings, stage)
        except ClusterError:
            raise
        except ClosePairsError as error:
            findings.missing[name] = error.notice
        else:
            warnings += result.warnings if step.gives_caveats else ()
    return replace(findings, warnings=ranked(warnings))
