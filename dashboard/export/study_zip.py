"""The saved study, with a note that says how to get every number from it again."""

from analysis.findings import Findings
from analysis.reading.save import save_study, with_settings
from analysis.study.study import heading
from dashboard.export.provenance import applied, versions
from dashboard.text.downloads import Report, text_file

ZIP_NAME = "study.zip"
NOTE_NAME = "REPRODUCE.txt"
_EVERY_FILE = "--report report.html --workbook tables.xlsx --figures figures --layers layers.gpkg"


def study_file(findings: Findings, report_progress: Report) -> bytes:
    assert findings.whole.spec is not None
    spec = with_settings(findings.whole.recorded, findings.settings)
    return save_study(spec, {NOTE_NAME: text_file(_note(findings))})


def _note(findings: Findings) -> list[str]:
    return [
        heading(findings.study),
        "\n".join(applied(findings)),
        "This zip holds the data as they were given, and every setting. Open it on the page, or run this beside it "
        f"({ZIP_NAME} stands for its name):",
        f"closepairs export {ZIP_NAME} {'--power ' if findings.get('power') else ''}{_EVERY_FILE}",
        f"It was made with {versions()}.",
    ]
