"""Figures as files for a journal, with their captions. Matplotlib is imported when the first is drawn."""

from collections.abc import Sequence
from pkgutil import resolve_name
from typing import TYPE_CHECKING, NamedTuple

from analysis.errors import ClosePairsError
from analysis.files.archives import pack
from analysis.findings import Findings
from analysis.privacy.gate import Export, release, require_allowed
from analysis.study.study import heading
from dashboard.export.choices import FIGURE_FORMATS, FIGURE_KINDS, WIDTHS_MM
from dashboard.text.downloads import Report, text_file
from dashboard.text.remedies import for_page

if TYPE_CHECKING:
    from dashboard.charts.journal.canvas import Drawing

CAPTIONS = "captions.txt"
_LACKS_LETTERS = "No font on this system has some of the letters in your labels. The SVG keeps them as text."


class FigureSet(NamedTuple):
    files: dict[str, bytes]
    """By name, with the captions."""
    not_made: dict[str, str]
    """Why a figure is not among them."""


def export_of(name: str) -> Export:
    return Export(f"figure-{name}", FIGURE_KINDS[name].is_aggregate)


def drawn(name: str, findings: Findings, width_mm: float) -> "Drawing":
    """One of FIGURE_KINDS, or else an error that says why it cannot be made."""
    from dashboard.charts.journal.canvas import house_style

    require_allowed(findings.study, export_of(name), f"Figures of {FIGURE_KINDS[name].title.lower()}")
    draw = resolve_name(FIGURE_KINDS[name].draw)
    with house_style():
        drawing: Drawing = draw(release(findings.study, findings), width_mm)
    return drawing


def figure_set(
    findings: Findings,
    names: Sequence[str],
    report_progress: Report,
    formats: Sequence[str] = FIGURE_FORMATS,
    columns: Sequence[int] = tuple(WIDTHS_MM),
) -> FigureSet:
    """With no names, every figure that can be made. One that is named and cannot be made is an error."""
    files: dict[str, bytes] = {}
    captions = []
    not_made: dict[str, str] = {}
    wanted = names or list(FIGURE_KINDS)
    for done, name in enumerate(wanted, 1):
        try:
            drawings = {across: drawn(name, findings, WIDTHS_MM[across]) for across in columns}
        except ClosePairsError as error:
            if names:
                raise
            not_made[name] = error.notice
            continue
        for across, drawing in drawings.items():
            stem = f"{name}-{WIDTHS_MM[across]}mm"
            files |= {f"{stem}.{suffix}": drawing.saved(suffix) for suffix in formats}
        captions.append(_caption(name, drawings[columns[-1]], findings))
        report_progress(done / len(wanted))
    captions += [f"{name}\nNot made. {for_page(why)}" for name, why in not_made.items()]
    return FigureSet(files | {CAPTIONS: text_file(captions)}, not_made)


def _caption(name: str, drawing: "Drawing", findings: Findings) -> str:
    lines = [name, f"{drawing.caption} Data: {heading(findings.study)}."]
    return "\n".join([*lines, _LACKS_LETTERS] if drawing.lacks_letters else lines)


def figures_zip(names: Sequence[str], findings: Findings, report_progress: Report) -> bytes:
    return pack(figure_set(findings, names, report_progress).files)
