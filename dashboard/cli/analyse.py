"""What the analysis commands share: read the arguments, compute with progress, and print."""

import json
import shutil
import sys
import textwrap
import time
from argparse import Namespace
from typing import Any

from analysis.computing import compute
from analysis.errors import ClosePairsError, Notice
from analysis.privacy.subgroups import narrow
from analysis.reading.load import load_study
from analysis.results import json_ready
from analysis.study.reading_options import READING_OPTIONS
from analysis.study.reads import NO_GRID
from analysis.study.settings import Settings, has_saved_settings
from analysis.study.study import Study, heading
from analysis.summary import WIDTH, Table, plain
from dashboard.cli.progress import command_run
from dashboard.features.task import Task
from dashboard.options import OPTIONS, read_option, spell_arguments, with_flags


def _read_flags(arguments: Namespace) -> dict[str, Any]:
    """The settings that were given, as keywords for Settings."""
    values: dict[str, Any] = {}
    flag_of: dict[str, str] = {}
    for name, option in OPTIONS.items():
        if texts := getattr(arguments, name, None):
            if (other := flag_of.setdefault(option.field, name)) != name:
                raise ClosePairsError(f"--{other} and --{name} contradict each other. Give only one.")
            try:
                values |= read_option(name, texts)
            except ClosePairsError as error:
                raise ClosePairsError(f"--{name}: ", error.notice) from error
    return values


def _saved_settings(arguments: Namespace, study: Study) -> Settings:
    if arguments.no_saved_settings or not has_saved_settings(study):
        return Settings()
    saved = Settings.saved_in(study)
    if arguments.analysis and not arguments.analysis.takes_grid:
        saved = saved.but(**NO_GRID)
    if spelled := spell_arguments(saved, arguments.groups):
        print(f"The study was saved with {spelled}. --no-saved-settings sets that aside.", file=sys.stderr)
    return saved


def _read_study(arguments: Namespace) -> Study:
    keywords = (*READING_OPTIONS, "aggregate_only", "min_count")
    return load_study(arguments.study, **{keyword: getattr(arguments, keyword) for keyword in keywords})


def analyse(arguments: Namespace, task: Task) -> None:
    flags = _read_flags(arguments)
    study = _read_study(arguments)
    task.take(study)
    settings = _saved_settings(arguments, study).but(**flags)
    study = narrow(study, settings.where)
    with command_run(arguments, study.n) as run:
        began = time.perf_counter()
        result: Any = compute(task.function, study, settings, run, is_blind=task.is_blind)
        seconds = time.perf_counter() - began
    keys = task.deliver(result)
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
        summary = task.summarise(result)
        parts = summary.in_order() if summary else ()
        print(heading(study), *map(as_text, parts), *task.closing(result), sep="\n\n")


def as_text(part: str | Table) -> str:
    if isinstance(part, Table):
        return part.as_text()
    width = min(shutil.get_terminal_size().columns, WIDTH)
    return textwrap.fill(plain(with_flags(part)), width, break_on_hyphens=False)
