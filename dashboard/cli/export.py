"""closepairs export"""

import os
from argparse import Namespace
from pathlib import Path
from typing import Any, NamedTuple

from analysis.compute.run import Run
from analysis.computing import Function
from analysis.errors import ClosePairsError, Notice
from analysis.files.writing import require_vacant, require_writable, write_file, write_folder
from analysis.findings import Findings
from analysis.privacy.gate import require_allowed
from analysis.study.study import Study
from analysis.wording import and_list
from dashboard.cli.analyse import as_text
from dashboard.cli.report import FileTask
from dashboard.export.catalogue import DELIVERABLES, FIGURES, Deliverable
from dashboard.export.choices import FIGURE_FORMATS, WIDTHS_MM
from dashboard.export.figure_files import figure_set
from dashboard.export.sheets import tables_of
from dashboard.export.steps import findings_of
from dashboard.features.chains.layer_files import format_of, layer_file, require_format_suits
from dashboard.text.downloads import to_csv, unwatched

_OUTPUTS = DELIVERABLES | {"tables": DELIVERABLES["workbook"]}
"""By the flag that asks for it."""
_FOLDERS = ("figures", "tables")


class _Made(NamedTuple):
    content: bytes | dict[str, bytes]
    """Of a file, or of each file in a folder."""
    notes: list[str]
    """What it lacks, or what else its reader should know."""


class WriteFiles(FileTask):
    def __init__(self, arguments: Namespace, _: Function[Any]) -> None:
        self._paths = _paths(arguments)
        self._wanted = _wanted(self._paths, arguments)
        self._notes: list[str] = []
        self._has_power = arguments.power or "power" in (arguments.figure or ())
        needs = [step for deliverable in self._wanted.values() for step in deliverable.needs]
        super().__init__(arguments, findings_of(*needs, requested=["power"] * self._has_power))

    def take(self, study: Study) -> None:
        super().take(study)
        for flag, deliverable in self._wanted.items():
            require_allowed(study, deliverable.export, f"The files of {flag}")
        if "layers" in self._paths:
            require_format_suits(study, format_of(self._paths["layers"].name))

    def deliver(self, result: Findings) -> dict[str, Any]:
        if self._has_power and "power" in result.missing:
            raise ClosePairsError(result.missing["power"])
        findings = self.with_source(result)
        # All are made before any is written, so that a refusal leaves nothing in the way of a second try.
        made = {name: _make(name, path, findings, self.arguments) for name, path in self._paths.items()}
        for name, (content, notes) in made.items():
            if isinstance(content, bytes):
                write_file(self._paths[name], content, may_replace=False)
            else:
                write_folder(self._paths[name], content)
            self._notes += notes
        files = {name: str(path) for name, path in self._paths.items()}
        return super().deliver(result) | {"files": files, "notes": self._notes}

    def closing(self, result: Findings) -> list[str]:
        written = "\n".join(f"{name.capitalize()}: {path}" for name, path in self._paths.items())
        return [*map(as_text, self._notes), written]


def _paths(arguments: Namespace) -> dict[str, Path]:
    """Where each output goes. They are checked before any work is done."""
    given = {name: getattr(arguments, f"{name}_path") for name in _OUTPUTS}
    paths = {name: Path(text) for name, text in given.items() if text is not None}
    if "figures" not in paths and (arguments.figure or arguments.format or arguments.columns):
        raise ClosePairsError(
            "--figure, --format and --columns choose what --figures writes. Give --figures FOLDER too."
        )
    if not paths:
        flags = ", ".join(f"--{name}" for name in _OUTPUTS)
        raise ClosePairsError(f"Say what to write, with any of {flags}.")
    for name, path in paths.items():
        _require_usable(name, path)
    if len(set(map(os.path.realpath, paths.values()))) < len(paths) or _is_nested(paths):
        raise ClosePairsError(
            "Two outputs have the same path, or one lies within another. Give each its own."
        )
    return paths


def _is_nested(paths: dict[str, Path]) -> bool:
    real = [Path(os.path.realpath(path)) for path in paths.values()]
    return any(one in other.parents for one in real for other in real)


def _require_usable(name: str, path: Path) -> None:
    if name in _FOLDERS:
        require_vacant(path)
        return
    suffix = Path(_OUTPUTS[name].file_name).suffix
    if name == "layers":
        format_of(path.name)
    elif path.suffix.lower() != suffix:
        raise ClosePairsError(f"--{name} must end in {suffix}, and '{path.name}' does not.")
    require_writable(path, may_replace=False)


def _wanted(paths: dict[str, Path], arguments: Namespace) -> dict[str, Deliverable]:
    """By the flag that asks for each."""
    figures: list[str] = arguments.figure or []
    wanted: dict[str, Deliverable] = {f"--{name}": _OUTPUTS[name] for name in paths}
    if figures:
        del wanted["--figures"]
        wanted |= {f"--figure {name}": FIGURES[name] for name in figures}
    return wanted


def _make(name: str, path: Path, findings: Findings, arguments: Namespace) -> _Made:
    if name == "figures":
        names = list(dict.fromkeys(arguments.figure or ()))
        formats = arguments.format or FIGURE_FORMATS
        files, not_made = figure_set(
            findings, names, unwatched, formats, arguments.columns or list(WIDTHS_MM)
        )
        return _Made(files, [Notice(f"No figure '{one}'. ", why) for one, why in not_made.items()])
    if name == "tables":
        tables = tables_of(findings)
        files = {f"{sheet.name}.csv": to_csv(table) for sheet, table in tables.made.items()}
        return _Made(files, [f"No table '{title}'. {why}" for title, why in tables.not_made.items()])
    if name == "layers":
        layers = layer_file(findings["chains"], format_of(path.name), None, Run())
        return _Made(layers.content, [f"{path.name} has the {and_list(layers.layers)}.", *layers.warnings])
    return _Made(_OUTPUTS[name].write(findings, unwatched), [])
