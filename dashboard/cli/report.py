"""closepairs report"""

import os
from argparse import Namespace
from pathlib import Path
from typing import Any

from analysis.errors import ClosePairsError
from analysis.files.writing import require_writable, write_file
from analysis.findings import Findings
from analysis.study.settings import Settings
from dashboard.cli.analyse import analyse, paragraph, read_study
from dashboard.cli.source import source_of
from dashboard.export.catalogue import DELIVERABLES, Material
from dashboard.export.document import is_document
from dashboard.text.downloads import unwatched


def run(arguments: Namespace) -> None:
    name = "briefing" if arguments.brief else "report"
    deliverable = DELIVERABLES[name]
    out = Path(arguments.out or deliverable.file_name)
    if os.path.isdir(out):  # noqa: PTH112 (pathlib raises where it may not look)
        out /= deliverable.file_name
    if out.suffix.lower() not in (".html", ".htm"):
        raise ClosePairsError(
            f"The report is an HTML file, so --out must end in .html, and '{out.name}' does not."
        )
    if os.path.exists(out) and not is_document(out):  # noqa: PTH110
        raise ClosePairsError(
            f"'{out}' exists, and is no report or briefing of Close Pairs. Move it, or choose another file with --out."
        )
    require_writable(out, may_replace=True)
    whole = read_study(arguments)

    def deliver(findings: Findings) -> dict[str, Any]:
        material = Material(whole, findings, source_of(arguments))
        write_file(out, deliverable.write(material, unwatched), may_replace=is_document(out))
        return findings.to_dict()

    def describe(findings: Findings, _: Settings) -> list[str]:
        answer = findings.answer
        summary = answer.summary if answer else "There is no answer. " + findings.missing["answer"]
        return [paragraph(summary), f"The {name} is in {out}."]

    analyse(arguments, deliverable.gather, describe, whole, deliver)
