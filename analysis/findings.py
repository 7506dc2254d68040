"""The results that go into a file: all of them, or only those that the file needs."""

from dataclasses import dataclass, field, replace
from typing import Any

from analysis.errors import ClosePairsError
from analysis.results import bundle
from analysis.study.settings import Settings
from analysis.study.study import Study


@bundle
@dataclass(frozen=True, eq=False)
class Findings:
    study: Study
    """The subgroup."""
    settings: Settings
    """As they were given."""
    settled: Settings
    """The same at the answer's ranges."""
    whole: Study
    """The study before it was narrowed."""
    source: tuple[str, ...] = ()
    """The study as the command line names it, with any flags for reading it."""
    found: dict[str, Any] = field(default_factory=dict)
    """By the name of their step."""
    missing: dict[str, str] = field(default_factory=dict)
    """Why a step has no result."""
    warnings: tuple[str, ...] = ()
    follows_data: bool = False
    """Whether the excess itself chose the ranges."""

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
