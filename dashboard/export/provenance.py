"""What was applied to the data, and the command that gives the same numbers again."""

import platform
from collections.abc import Sequence
from importlib.metadata import version

from analysis.compute.worker import build
from analysis.describe.data_flow import FlowStep, data_flow
from analysis.findings import Findings
from analysis.nulls.scope import scope_of
from analysis.study.settings import Settings, has_saved_settings
from analysis.study.study import Study
from analysis.wording import and_list, capital, count
from dashboard.export.choices import EXPORT_OPTIONS, REPORT_OPTIONS
from dashboard.options import quoted, spell_arguments

_LIBRARIES = ("numpy", "scipy", "numba", "shapely", "pyproj")


def applied(findings: Findings) -> list[str]:
    """A sentence for each step from the rows read to the pairs counted."""
    study = findings.study
    flow = data_flow(findings.whole, study)
    steps = [_left_out(step) for step in flow.steps] or ["No row was left out."]
    if study.read and "count" in study.read.columns:
        steps.append(f"Each row counted as the number of events in '{study.read.columns['count']}'.")
    if study.where:
        steps.append(f"Subgroup: {and_list(study.where)}, with {study.n:,} of {findings.whole.n:,} events.")
    if scope := scope_of(study, findings.settings):
        steps.append(f"The answer counts pairs {scope}.")
    return steps


def _left_out(step: FlowStep) -> str:
    rows = "some rows" if step.left_out is None else count(step.left_out, "row")
    return capital(f"{rows} left out: {step.reason[0].lower()}{step.reason[1:]}.")


def spell_command(
    name: str, source: Sequence[str], study: Study, settings: Settings, groups: Sequence[str], *more: str
) -> str:
    privacy = f"--aggregate-only --min-count {study.min_count}" if study.aggregate_only else ""
    # The flags say all. A saved setting that has been cleared since must not come back.
    afresh = "--no-saved-settings" if has_saved_settings(study) else ""
    words = [
        f"closepairs {name}",
        *map(quoted, source),
        afresh,
        spell_arguments(settings, groups),
        privacy,
        *more,
    ]
    return " ".join(filter(None, words))


def report_command(findings: Findings) -> str:
    return spell_command("report", findings.source, findings.study, findings.settings, REPORT_OPTIONS)


def export_command(findings: Findings, files: str) -> str:
    """`files` are the flags that say what to write."""
    groups, power = (EXPORT_OPTIONS, "--power") if findings.get("power") else (REPORT_OPTIONS, "")
    return spell_command("export", findings.source, findings.study, findings.settings, groups, power, files)


def versions() -> str:
    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    return f"Close Pairs {build()}, Python {platform.python_version()}, {libraries}"


def provenance(findings: Findings, command: str) -> dict[str, str | int]:
    return {
        "Command": command,
        "Seed": findings.settings.seed,
        "Data (SHA-256)": findings.study.checksum,
        "Versions": versions(),
    }
