"""What the analysis commands share: read the arguments, compute with progress, and print."""

import json
import shutil
import sys
import textwrap
import time
from argparse import Namespace
from collections.abc import Callable
from typing import Any

import pandas as pd

from analysis.computing import Function, Value, compute
from analysis.errors import ClosePairsError, Notice
from analysis.privacy.subgroups import narrow
from analysis.reading.load import load_study
from analysis.results import json_ready
from analysis.study.reading_options import READING_OPTIONS
from analysis.study.reads import NO_GRID
from analysis.study.settings import Settings, has_saved_settings
from analysis.study.study import Study
from dashboard.cli.commands import COMMANDS
from dashboard.cli.progress import command_run
from dashboard.options import OPTIONS, read_option, spell_arguments, with_flags
from dashboard.text.readings import heading


def read_flags(arguments: Namespace) -> dict[str, Any]:
    """The settings that were given, as keywords for Settings."""
    values: dict[str, Any] = {}
    for name in OPTIONS:
        if texts := getattr(arguments, name, None):
            try:
                values |= read_option(name, texts)
            except ClosePairsError as error:
                raise ClosePairsError(f"--{name}: ", error.notice) from error
    return values


def _saved_settings(arguments: Namespace, study: Study) -> Settings:
    if arguments.no_saved_settings or not has_saved_settings(study):
        return Settings()
    saved = Settings.saved_in(study)
    saved = saved if COMMANDS[arguments.command].takes_saved_grid else saved.but(**NO_GRID)
    if spelled := spell_arguments(saved, COMMANDS[arguments.command].groups):
        print(f"The study was saved with {spelled}. --no-saved-settings sets that aside.", file=sys.stderr)
    return saved


def read_study(arguments: Namespace) -> Study:
    keywords = (*READING_OPTIONS, "aggregate_only", "min_count")
    return load_study(arguments.study, **{keyword: getattr(arguments, keyword) for keyword in keywords})


def analyse(
    arguments: Namespace,
    computation: Function[Value],
    describe: Callable[[Value, Settings], list[str]],
    study: Study | None = None,
    deliver: Callable[[Any], dict[str, Any]] = lambda result: result.to_dict(),
) -> None:
    """Run one command. `describe` gives the result's paragraphs, and `deliver` its JSON keys, after writing any files.

    Both get the result only once it has passed the gate.
    """
    flags = read_flags(arguments)
    study = study or read_study(arguments)
    settings = _saved_settings(arguments, study).but(**flags)
    study = narrow(study, settings.where)
    with command_run(arguments, study.n) as run:
        began = time.perf_counter()
        result: Any = compute(computation, study, settings, run)
        seconds = time.perf_counter() - began
    keys = deliver(result)
    warnings = [
        *result.warnings,
        *(Notice(f"{name}: ", why) for name, why in getattr(result, "errors", {}).items()),
    ]
    if not arguments.json:
        print(study.read_line, end="\n\n", flush=True)
    for warning in warnings if arguments.json else result.warnings:
        print(f"Warning: {with_flags(warning)}", file=sys.stderr)
    if arguments.json:
        common = {"n": study.n, "seed": settings.seed, "warnings": warnings, "seconds": seconds}
        values = common | {"simulated": study.simulated, "read": study.read_facts} | keys
        print(json.dumps(json_ready(values, with_flags), allow_nan=False))
    else:
        print(heading(study), *describe(result, settings), sep="\n\n")


def paragraph(text: str) -> str:
    return textwrap.fill(
        with_flags(text), min(shutil.get_terminal_size().columns, 110), break_on_hyphens=False
    )


def text_table(table: pd.DataFrame) -> str:
    """A table of text, with its first and its long columns aligned left."""
    columns = [[str(name), *map(str, values)] for name, values in table.items()]
    padded = []
    for at, cells in enumerate(columns):
        width = max(map(len, cells))
        padded.append([cell.ljust(width) if at == 0 or width > 22 else cell.rjust(width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))
