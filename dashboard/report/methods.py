"""A methods paragraph fit for a paper, and what is needed to reproduce the numbers."""

import platform
import shlex
from importlib.metadata import version

from analysis.engine.worker import build
from analysis.findings import Findings
from analysis.interaction.registry import TESTS
from analysis.units import show_distance, show_duration
from analysis.wording import and_list
from dashboard.options import REPORT_GROUPS, spell_arguments

REFERENCES = {
    "Benjamini and Hochberg 1995": "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate. "
    "Journal of the Royal Statistical Society B 57:289–300.",
    "Westfall and Young 1993": "Westfall PH, Young SS (1993). Resampling-Based Multiple Testing. Wiley.",
}


def methods_paragraph(findings: Findings) -> str:
    study = findings.study
    settings = findings.settings
    tests = findings.results.tests
    delta, tau = settings.ranges(study)
    group = f" with {and_list(study.where)}" if study.where else ""
    sentences = [
        f"We tested {study.n:,} {'simulated ' if study.simulated else ''}events{group} for space-time interaction. "
        f"Two events were close if they lay at most δ = {show_distance(delta)} and τ = {show_duration(tau)} apart.",
        *(TESTS[name].methods(study, settings, result) for name, result in tests.items()),
    ]
    if settings.different_subjects:
        sentences.append("Pairs of events that belong to one subject were left out.")
    sentences.append(
        "Unless stated otherwise, null distributions came from permuting the event times with places and marks held "
        f"fixed (seed {settings.seed}). P-values are one-sided, and count the observed order as one draw."
    )
    if sweep := findings.sweep:
        sentences.append(
            f"We also searched δ = {and_list(list(map(show_distance, sweep.deltas_km)))} by "
            f"τ = {and_list(list(map(show_duration, sweep.taus_days)))}, with the same permutations in every cell, and "
            "adjusted each test's p-values by the distribution of its smallest p (Westfall and Young 1993)."
        )
    if findings.links and findings.links.local:
        sentences.append(
            "Each event's own close pairs were tested against the hypergeometric distribution, at a false discovery "
            "rate of 5% (Benjamini and Hochberg 1995)."
        )
    return " ".join([*sentences, f"We used Close Pairs {version('closepairs')}."])


def references(paragraph: str) -> list[str]:
    known = REFERENCES | dict(test.citation for test in TESTS.values())
    return sorted(reference for short, reference in known.items() if short in paragraph)


def provenance(findings: Findings, source: list[str]) -> dict[str, str]:
    """`source` is the study as the command line takes it, with any options for reading it."""
    study = findings.study
    privacy = f"--aggregate-only --min-count {study.min_count}" if study.aggregate_only else ""
    words = [
        "closepairs report",
        shlex.join(source),
        spell_arguments(findings.settings, REPORT_GROUPS),
        privacy,
    ]
    libraries = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "scipy", "numba", "shapely", "pyproj")
    )
    return {
        "Command": " ".join(filter(None, words)),
        "Seed": str(findings.settings.seed),
        "Data (SHA-256)": study.checksum,
        "Versions": f"Close Pairs {build()}, Python {platform.python_version()}, {libraries}",
    }
