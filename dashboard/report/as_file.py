"""The report as work for another process, which imports this module and none of the page."""

from collections.abc import Callable

from analysis.findings import Findings
from analysis.study.study import Study
from dashboard.report.document import write_report

_SHARE_OF_IMPORTS = 0.5
"""Loading the plotting libraries takes about as long as drawing."""


def report_file(
    whole: Study, findings: Findings, source: list[str], report: Callable[[float], None]
) -> bytes:
    report(_SHARE_OF_IMPORTS)
    return write_report(whole, findings, source).encode(errors="replace")
