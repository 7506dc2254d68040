"""closepairs report"""

import os
from argparse import Namespace
from pathlib import Path
from typing import Any

from analysis.errors import ClosePairsError
from analysis.findings import Findings, gather
from analysis.settings import Settings
from analysis.study.reading_options import READING_OPTIONS
from analysis.writing import require_writable, write_file
from dashboard.cli.analyse import analyse, paragraph, read_study
from dashboard.report.document import write_report


def run(arguments: Namespace) -> None:
    out = Path(arguments.out)
    if os.path.isdir(out):  # noqa: PTH112 (pathlib raises where it may not look)
        out /= "report.html"
    if out.suffix.lower() not in (".html", ".htm"):  # which also keeps it from overwriting the data
        raise ClosePairsError(
            f"The report is an HTML file, so --out must end in .html, and '{out.name}' does not."
        )
    require_writable(out, may_replace=True)
    whole = read_study(arguments)
    given = {name.replace("_", "-"): getattr(arguments, name) for name in READING_OPTIONS}
    given["leave-out"] = arguments.leave_out and ",".join(arguments.leave_out)
    source = [arguments.study, *(f"--{name}={value}" for name, value in given.items() if value is not None)]

    def deliver(findings: Findings) -> dict[str, Any]:
        # A file name can hold bytes that are no text.
        write_file(out, write_report(whole, findings, source).encode(errors="replace"), may_replace=True)
        return findings.to_dict()

    def describe(findings: Findings, _: Settings) -> list[str]:
        answer = findings.answer
        summary = answer.summary if answer else "There is no answer. " + findings.missing["answer"]
        return [paragraph(summary), f"The report is in {out}."]

    analyse(arguments, gather, describe, whole, deliver)
