"""The saved study, with a note that says how to get every number from it again."""

from analysis.reading.save import WHOLE_STUDY, save_study, with_settings
from dashboard.export.provenance import applied, versions
from dashboard.features.material import Material, text_file
from dashboard.text.downloads import Report
from dashboard.text.readings import heading

ZIP_NAME = "study.zip"
NOTE_NAME = "REPRODUCE.txt"
_EVERY_FILE = "--report report.html --workbook tables.xlsx --figures figures --layers layers.gpkg"


def study_file(material: Material, report_progress: Report) -> bytes:
    material = material.released(WHOLE_STUDY.name)
    assert material.whole.spec is not None
    spec = with_settings(material.whole.spec, material.findings.settings)
    return save_study(spec, {NOTE_NAME: text_file(_note(material))})


def _note(material: Material) -> list[str]:
    return [
        heading(material.findings.study),
        "\n".join(applied(material)),
        "This zip holds the data as they were given, and every setting. Open it on the page, or run this beside it "
        f"({ZIP_NAME} stands for its name):",
        f"closepairs export {ZIP_NAME} {'--power ' if material.power else ''}{_EVERY_FILE}",
        f"It was made with {versions()}.",
    ]
