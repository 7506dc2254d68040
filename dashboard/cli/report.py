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
from dashboard.export.steps import REPORTED, findings_of
from dashboard.features.task import Task
from dashboard.text.downloads import unwatched


def _flag(option: str, value: Any) -> str:
    flag = f"--{option.replace('_', '-')}"
    return flag if value is True else f"{flag}={','.join(value) if isinstance(value, list) else value}"


class FileTask(Task):
    """Its result is the `Findings`."""

    def take(self, study: Study) -> None:
        self._whole = study

    def with_source(self, findings: Findings) -> Findings:
        """With the study as it was named, for the command that a file records."""
        given = {name: getattr(self.arguments, name) for name in READING_OPTIONS}
        flags = (_flag(name, value) for name, value in given.items() if value is not None)
        return replace(findings, whole=self._whole, source=(self.arguments.study, *flags))

    def deliver(self, result: Findings) -> dict[str, Any]:
        keys: dict[str, Any] = {}
        for step, analysis in REPORTED.items():
            if analysis.json_key is not None:
                own = result[step].to_dict() if step in result.found else None
                keys |= {analysis.json_key: own} if analysis.json_key else own or {}
        return keys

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
