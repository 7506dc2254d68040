"""Every file that can be exported: what it is called, what it needs computed, and what writes it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from analysis.chains.layers import LAYERS
from analysis.describe.positions import shows_places
from analysis.findings import Findings
from analysis.privacy.gate import Export, release
from analysis.study.study import Study
from dashboard.export.briefing import briefing_file
from dashboard.export.choices import FIGURE_KINDS
from dashboard.export.figure_files import figures_zip
from dashboard.export.methods import methods_file
from dashboard.export.report import report_file
from dashboard.export.steps import REPORTED
from dashboard.export.study_zip import ZIP_NAME, study_file
from dashboard.export.workbook import workbook_file
from dashboard.features.chains.layer_files import FORMATS, layer_bytes
from dashboard.text.downloads import Report


@dataclass(frozen=True)
class Deliverable:
    title: str
    about: str
    """A few words for a menu."""
    file_name: str
    needs: tuple[str, ...]
    """The steps of the findings that it is made from."""
    writer: Callable[[Findings, Report], bytes]
    is_aggregate: bool = False
    """Whether aggregate-only mode may have it."""
    shows_events: bool = True
    """Whether it gives single events' places, times or rows outside that mode."""

    @property
    def export(self) -> Export:
        return Export(self.file_name, self.is_aggregate)

    def has_events(self, study: Study) -> bool:
        return self.shows_events and shows_places(study)

    def write(self, findings: Findings, report_progress: Report) -> bytes:
        """It asks the gate, and can be pickled."""
        released, _ = release(findings.study, (findings, self.export))
        return self.writer(released, report_progress)


def _layers_file(suffix: str, layer: str | None, findings: Findings, report_progress: Report) -> bytes:
    return layer_bytes(findings["chains"], suffix, layer, report_progress)


def _layers_as(title: str, suffix: str, layer: str | None = None) -> Deliverable:
    return Deliverable(
        title,
        "The Chains tab, for a GIS",
        f"{layer or 'layers'}.{suffix}",
        ("chains",),
        partial(_layers_file, suffix, layer),
    )


_IN_BRIEFING = ("answer", *FIGURE_KINDS["map"].needs)
_IN_REPORT = (
    *_IN_BRIEFING,
    *(step for step, analysis in REPORTED.items() if analysis.in_report),
    *(step for figure in FIGURE_KINDS.values() if figure.in_report for step in figure.needs),
)
_IN_FIGURES = tuple(step for figure in FIGURE_KINDS.values() for step in figure.needs)
_IN_METHODS = tuple(step for step, analysis in REPORTED.items() if analysis.methods)

DELIVERABLES = {
    "briefing": Deliverable(
        "Briefing", "One printed page", "briefing.html", _IN_BRIEFING, briefing_file, is_aggregate=True
    ),
    "report": Deliverable(
        "Full report",
        "The briefing, every result and the methods",
        "report.html",
        _IN_REPORT,
        report_file,
        is_aggregate=True,
    ),
    "workbook": Deliverable(
        "Workbook", "Every table, for Excel", "tables.xlsx", tuple(REPORTED), workbook_file, is_aggregate=True
    ),
    "figures": Deliverable(
        "All figures",
        "SVG, PDF and PNG, with captions",
        "figures.zip",
        _IN_FIGURES,
        partial(figures_zip, ()),
        is_aggregate=True,
    ),
    "methods": Deliverable(
        "Methods paragraph",
        "With its references",
        "methods.txt",
        _IN_METHODS,
        methods_file,
        is_aggregate=True,
        shows_events=False,
    ),
    "layers": _layers_as("Map layers", "gpkg"),
    "study": Deliverable("Study folder", "The data, and how to reproduce it all", ZIP_NAME, (), study_file),
}

LAYER_FILES = {
    f"{layer or 'layers'}.{suffix}": _layers_as(f"{form.title}: {layer or 'all three'}", suffix, layer)
    for suffix, form in FORMATS.items()
    for layer in ([None] if form.holds_several else LAYERS)
}

FIGURES = {
    name: Deliverable(
        kind.title,
        kind.about,
        f"figure-{name}.zip",
        kind.needs,
        partial(figures_zip, (name,)),
        kind.is_aggregate,
        kind.shows_events,
    )
    for name, kind in FIGURE_KINDS.items()
}
