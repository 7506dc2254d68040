"""closepairs report"""

from argparse import Namespace
from pathlib import Path

from analysis.engine.run import Run
from analysis.errors import ClosePairsError
from analysis.findings import Findings, gather
from analysis.privacy import with_privacy
from analysis.settings import Settings
from analysis.study.reading_options import READING_OPTIONS
from analysis.study.study import Study
from dashboard.cli.analyse import analyse, paragraph, read_study
from dashboard.report.document import write_report


def run(arguments: Namespace) -> None:
    out = Path(arguments.out)
    if out.is_dir():
        out /= "report.html"
    if not out.parent.is_dir():
        raise ClosePairsError(f"There is no folder '{out.parent}' for the report. Make it, or change --out.")
    if out.suffix.lower() not in (".html", ".htm"):  # which also keeps it from overwriting the data
        raise ClosePairsError(
            f"The report is an HTML file, so --out must end in .html, and '{out.name}' does not."
        )
    whole = with_privacy(read_study(arguments), arguments.aggregate_only, arguments.min_count)
    given = {name.replace("_", "-"): getattr(arguments, name) for name in READING_OPTIONS}
    given["leave-out"] = arguments.leave_out and ",".join(arguments.leave_out)
    source = [arguments.study, *(f"--{name}={value}" for name, value in given.items() if value is not None)]

    def write(study: Study, settings: Settings, run: Run) -> Findings:
        findings = gather(study, settings, run)
        try:
            # A file name can hold bytes that are no text.
            out.write_text(write_report(whole, findings, source), encoding="utf-8", errors="replace")
        except OSError as error:
            raise ClosePairsError(f"Cannot write '{out}': {error.strerror}. Change --out.") from error
        return findings

    def describe(findings: Findings, _: Settings) -> list[str]:
        answer = findings.answer
        summary = answer.summary if answer else "There is no answer. " + findings.missing["answer"]
        return [paragraph(summary), f"The report is in {out}."]

    analyse(arguments, write, describe, whole)
