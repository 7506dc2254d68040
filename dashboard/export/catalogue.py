"""Every file that can be exported: what it is called, what it needs computed, and what writes it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

from analysis.chains.layers import LAYERS
from analysis.compute.run import Run
from analysis.findings import Findings, gathering
from analysis.privacy.gate import Export, allows
from analysis.study.reads import Computation
from analysis.study.study import Study
from dashboard.export.briefing import briefing_file
from dashboard.export.choices import FIGURE_KINDS
from dashboard.export.figure_files import export_of, figures_zip
from dashboard.export.methods import methods_file
from dashboard.export.report import report_file
from dashboard.export.study_zip import ZIP_NAME, study_file
from dashboard.export.workbook import workbook_file
from dashboard.features.chains.layer_files import FORMATS, layer_bytes
from dashboard.features.material import Material
from dashboard.text.downloads import Report

__all__ = ["DELIVERABLES", "FIGURES", "LAYER_FILES", "Deliverable", "Material"]

_WITH_EVENTS = ("briefing", "report", "workbook", "figures", "figure-map", "figure-chains", "layers", "study")


@dataclass(frozen=True)
class Deliverable:
    title: str
    about: str
    """A few words for a menu."""
    file_name: str
    needs: tuple[str, ...]
    """Parts of the findings, as `gathering` names them."""
    write: Callable[[Material, Report], bytes]
    """It can be pickled, and it asks the gate."""
    export: Export
    """Its name at the gate."""

    @cached_property
    def gather(self) -> Computation[[Run], Findings]:
        return gathering(*self.needs)

    def allowed(self, study: Study) -> bool:
        return allows(study, self.export)

    def has_events(self, study: Study) -> bool:
        """Whether the file gives single events' places, times or rows."""
        return self.export.name in _WITH_EVENTS and not study.aggregate_only


def _layers_file(suffix: str, layer: str | None, material: Material, report_progress: Report) -> bytes:
    findings = material.released("layers").findings
    return layer_bytes(
        findings.required(findings.chains_as_set, "chains_as_set"), suffix, layer, report_progress
    )


def _layers_as(title: str, suffix: str, layer: str | None = None) -> Deliverable:
    return Deliverable(
        title,
        "The Chains tab, for a GIS",
        f"{layer or 'layers'}.{suffix}",
        ("chains_as_set",),
        partial(_layers_file, suffix, layer),
        Export("layers"),
    )


_IN_METHODS = ("chains", "results", "local", "comparison", "fit", "bands", "sweep")
_IN_FIGURES = tuple(dict.fromkeys(part for kind in FIGURE_KINDS.values() for part in kind.needs))

DELIVERABLES = {
    "briefing": Deliverable(
        "Briefing", "One printed page", "briefing.html", ("links",), briefing_file, Export("briefing")
    ),
    "report": Deliverable(
        "Full report",
        "The briefing, every result and the methods",
        "report.html",
        (*_IN_METHODS, "links", "residuals"),
        report_file,
        Export("report"),
    ),
    "workbook": Deliverable(
        "Workbook",
        "Every table, for Excel",
        "tables.xlsx",
        (*_IN_METHODS, "side_by_side"),
        workbook_file,
        Export("workbook"),
    ),
    "figures": Deliverable(
        "All figures",
        "SVG, PDF and PNG, with captions",
        "figures.zip",
        _IN_FIGURES,
        partial(figures_zip, ()),
        Export("figures"),
    ),
    "methods": Deliverable(
        "Methods paragraph",
        "With its references",
        "methods.txt",
        _IN_METHODS,
        methods_file,
        Export("methods"),
    ),
    "layers": _layers_as("Map layers", "gpkg"),
    "study": Deliverable(
        "Study folder", "The data, and how to reproduce it all", ZIP_NAME, (), study_file, Export("study")
    ),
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
        export_of(name),
    )
    for name, kind in FIGURE_KINDS.items()
}
