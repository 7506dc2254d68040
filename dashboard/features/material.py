"""What every file is made from."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from analysis.errors import ClosePairsError
from analysis.findings import Findings
from analysis.power.result import PowerResult
from analysis.privacy.gate import Export, release
from analysis.study.study import Study

POWER_NOT_RUN = "The power study was not run. Run it on the Power tab, or add --power to the command."


@dataclass(frozen=True, eq=False)
class Material:
    whole: Study
    """The study before it was narrowed."""
    findings: Findings
    source: list[str]
    """The study as the command line names it, with any flags for reading it."""
    power: PowerResult | None = None

    def released(self, file: str) -> "Material":
        """As it may go into the file of this name. Every writer starts with this."""
        findings, power, _ = release(self.findings.study, (self.findings, self.power, Export(file)))
        return replace(self, findings=findings, power=power)

    def required_power(self) -> PowerResult:
        if self.power is None:
            raise ClosePairsError(self.findings.missing.get("power", POWER_NOT_RUN))
        return self.power


def text_file(paragraphs: Iterable[str]) -> bytes:
    """With a byte-order mark, without which some editors garble δ and τ."""
    return ("\n\n".join(paragraphs) + "\n").encode("utf-8-sig", errors="replace")
