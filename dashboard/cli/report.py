"""closepairs report, and what it shares with closepairs export"""

import os
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis.computing import Function
from analysis.errors import ClosePairsError
from analysis.files.writing import require_writable, write_file
from analysis.findings import Findings
from analysis.study.reading_options import READING_OPTIONS
from analysis.study.study import Study
from analysis.summary import Summary
from dashboard.export.catalogue import DELIVERABLES
from dashboard.export.document import is_document
from dashboard.export.steps import findings_of
from dashboard.features.task import Task
from dashboard.text.downloads import unwatched

_IN_JSON = {"answer": "answer", "chains": "chains", "comparison": "compare"}
"""With their steps. The tests' keys stand beside them."""


class FileTask(Task):
    """Its result is the `Findings`."""

    def take(self, study: Study) -> None:
        self._whole = study

    def with_source(self, findings: Findings) -> Findings:
        """With the study as it was named, for the command that a file records."""
        given = {name.replace("_", "-"): getattr(self.arguments, name) for name in READING_OPTIONS}
        given["leave-out"] = self.arguments.leave_out and ",".join(self.arguments.leave_out)
        flags = (f"--{name}={value}" for name, value in given.items() if value is not None)
        return replace(findings, whole=self._whole, source=(self.arguments.study, *flags))

    def deliver(self, result: Findings) -> dict[str, Any]:
        keys = {key: result.get(step) and result[step].to_dict() for key, step in _IN_JSON.items()}
        return (result["tests"].to_dict() if result.get("tests") else {}) | keys

    def summarise(self, result: Findings) -> Summary | None:
        if "answer" in result.missing:
            return Summary("The answer", ["There is no answer."], [result.missing["answer"]])
        return result.get("answer") and result["answer"].summarise()._replace(parts=())


class WriteReport(FileTask):
    def __init__(self, arguments: Namespace, _: Function[Any]) -> None:
        self._name = "briefing" if arguments.brief else "report"
        deliverable = DELIVERABLES[self._name]
        super().__init__(arguments, findings_of(*deliverable.needs))
        out = Path(arguments.out or deliverable.file_name)
        if os.path.isdir(out):  # noqa: PTH112 (pathlib raises where it may not look)
            out /= deliverable.file_name
        if out.suffix.lower() not in (".html", ".htm"):
            raise ClosePairsError(
                f"The report is an HTML file, so --out must end in .html, and '{out.name}' does not."
            )
        if os.path.exists(out) and not is_document(out):  # noqa: PTH110
            raise ClosePairsError(
                f"'{out}' exists, and is no report or briefing of Close Pairs. "
                "Move it, or choose another file with --out."
            )
        require_writable(out, may_replace=True)
        self._out = out

    def deliver(self, result: Findings) -> dict[str, Any]:
        content = DELIVERABLES[self._name].write(self.with_source(result), unwatched)
        write_file(self._out, content, may_replace=is_document(self._out))
        return super().deliver(result)

    def closing(self, result: Findings) -> list[str]:
        return [f"The {self._name} is in {self._out}."]
