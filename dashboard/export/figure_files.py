"""Figures as files for a journal, with their captions. Matplotlib is imported when the first is drawn."""

from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from analysis.errors import ClosePairsError
from analysis.files.archives import pack
from analysis.privacy.gate import Export, require_allowed
from dashboard.export.choices import FIGURE_FORMATS, FIGURE_KINDS, WIDTHS_MM
from dashboard.features.material import Material, text_file
from dashboard.text.downloads import Report
from dashboard.text.readings import heading
from dashboard.text.remedies import for_page

if TYPE_CHECKING:
    from dashboard.charts.journal.canvas import Drawing

CAPTIONS = "captions.txt"
_MODULES = {
    "answer": "answer.figures.answer",
    "map": "answer.figures.map",
    "timeline": "answer.figures.timeline",
    "nulls": "answer.figures.nulls",
    "ranges": "ranges.figures.ranges",
    "near-repeat": "ranges.figures.near_repeat",
    "k-surface": "ranges.figures.k_surface",
    "chains": "chains.figure",
    "groups": "groups.figures.groups",
    "rate-ratios-by-group": "groups.figures.rate_ratios_by_group",
    "rate-ratios": "model.figures.rate_ratios",
    "residuals": "model.figures.residuals",
    "power": "power.figure",
}
_LACKS_LETTERS = "No font on this system has some of the letters in your labels. The SVG keeps them as text."


class FigureSet(NamedTuple):
    files: dict[str, bytes]
    """By name, with the captions."""
    not_made: dict[str, str]
    """Why a figure is not among them."""


def export_of(name: str) -> Export:
    return Export(f"figure-{name}")


def drawn(name: str, material: Material, width_mm: float) -> "Drawing":
    """One of FIGURE_KINDS, or else an error that says why it cannot be made."""
    from dashboard.charts.journal.canvas import house_style

    require_allowed(
        material.findings.study, export_of(name), f"Figures of {FIGURE_KINDS[name].title.lower()}"
    )
    module = import_module(f"dashboard.features.{_MODULES[name]}")
    with house_style():
        drawing: Drawing = module.draw(material.released(export_of(name).name), width_mm)
    return drawing


def figure_set(
    material: Material,
    names: Sequence[str],
    report_progress: Report,
    formats: Sequence[str] = FIGURE_FORMATS,
    columns: Sequence[int] = tuple(WIDTHS_MM),
) -> FigureSet:
    """With no names, every figure that can be made. One that is named and cannot be made is an error."""
    material = material.released("figures")
    files: dict[str, bytes] = {}
    captions = []
    not_made: dict[str, str] = {}
    wanted = names or list(FIGURE_KINDS)
    for done, name in enumerate(wanted, 1):
        try:
            drawings = {across: drawn(name, material, WIDTHS_MM[across]) for across in columns}
        except ClosePairsError as error:
            if names:
                raise
            not_made[name] = error.notice
            continue
        for across, drawing in drawings.items():
            stem = f"{name}-{WIDTHS_MM[across]}mm"
            files |= {f"{stem}.{suffix}": drawing.saved(suffix) for suffix in formats}
        captions.append(_caption(name, drawings[columns[-1]], material))
        report_progress(done / len(wanted))
    captions += [f"{name}\nNot made. {for_page(why)}" for name, why in not_made.items()]
    return FigureSet(files | {CAPTIONS: text_file(captions)}, not_made)


def _caption(name: str, drawing: "Drawing", material: Material) -> str:
    lines = [name, f"{drawing.caption} Data: {heading(material.findings.study)}."]
    return "\n".join([*lines, _LACKS_LETTERS] if drawing.lacks_letters else lines)


def figures_zip(names: Sequence[str], material: Material, report_progress: Report) -> bytes:
    return pack(figure_set(material, names, report_progress).files)
