"""A methods paragraph fit for a paper, and what is needed to reproduce the numbers."""

import platform
import shlex
from importlib.metadata import version

from analysis.engine.worker import build
from analysis.interaction.k_function import DEFAULT_STEPS
from analysis.units import show_distance, show_duration
from analysis.wording import and_list
from dashboard.options import REPORT_GROUPS, spell_arguments
from dashboard.report.findings import Findings

REFERENCES = {
    "Benjamini and Hochberg 1995": "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate. "
    "Journal of the Royal Statistical Society B 57:289–300.",
    "Diggle et al. 1995": "Diggle PJ, Chetwynd AG, Häggkvist R, Morris SE (1995). Second-order analysis of "
    "space-time clustering. Statistical Methods in Medical Research 4:124–136.",
    "Jacquez 1996": "Jacquez GM (1996). A k nearest neighbour test for space-time interaction. "
    "Statistics in Medicine 15:1935–1949.",
    "Knox 1964": "Knox EG (1964). The detection of space-time interactions. Applied Statistics 13:25–30.",
    "Mantel 1967": "Mantel N (1967). The detection of disease clustering and a generalized regression approach. "
    "Cancer Research 27:209–220.",
    "Meyer et al. 2016": "Meyer S, Warnke I, Rössler W, Held L (2016). Model-based testing for space-time "
    "interaction using point processes. Spatial and Spatio-temporal Epidemiology 17:15–25. "
    "doi:10.1016/j.sste.2016.03.002",
    "Westfall and Young 1993": "Westfall PH, Young SS (1993). Resampling-Based Multiple Testing. Wiley.",
}


def methods_paragraph(findings: Findings) -> str:
    study, settings, tests = findings.study, findings.settings, findings.results.tests
    delta, tau = settings.ranges(study)
    group = f" with {and_list(study.where)}" if study.where else ""
    sentences = [
        f"We tested {study.n:,} {'simulated ' if study.simulated else ''}events{group} for space-time interaction. "
        f"Two events were close if they lay at most δ = {show_distance(delta)} and τ = {show_duration(tau)} apart.",
        *(_describe(name, findings) for name in tests),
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


def _describe(name: str, findings: Findings) -> str:
    settings, result = findings.settings, findings.results.tests[name]
    draws = f"{result.permutations:,} permutations"
    if name == "knox":
        return f"The Knox test (Knox 1964) counted the close pairs, with {draws}."
    if name == "mantel":
        what = "supplied distances" if settings.distances else "distances"
        if c := settings.reciprocal:
            what += f" and lags, each as 1/(d + c) with c = {show_distance(c[0])} and {show_duration(c[1])}"
        else:
            what += " and lags"
        how = draws if result.permutations else "a normal approximation from the exact permutation moments"
        return f"The Mantel test (Mantel 1967) correlated all pairs' {what}, with {how}."
    if name == "k":
        return (
            f"The space-time K-function test (Diggle et al. 1995) summed K − Ks·Kt over {DEFAULT_STEPS} equal steps up "
            f"to each of δ and τ, {'with' if settings.edge_weights else 'without'} edge correction, with {draws}."
        )
    if name == "jacquez":
        ks = and_list(list(map(str, settings.neighbours)))
        combined = ", combined by the largest standardised count" if len(settings.neighbours) > 1 else ""
        return f"The nearest-neighbour test (Jacquez 1996) used k = {ks}{combined}, with {draws}."
    if result.to_dict().get("null_kind") == "simulate":
        draws = f"{result.permutations:,} data sets simulated from the fitted endemic model"
    types = f", and types given by '{settings.types}'" if settings.types else ""
    return (
        "The model-based test (Meyer et al. 2016) took the reproduction number T_R of an endemic-epidemic point "
        f"process with endemic terms '{settings.endemic or findings.study.endemic}', epidemic terms "
        f"'{settings.epidemic}', a {settings.space_kernel} kernel in space and a {settings.time_kernel} kernel in "
        f"time{types}. It refitted the model with the kernels held fixed and the identity link to {draws}."
    )


def references(paragraph: str) -> list[str]:
    return [text for citation, text in REFERENCES.items() if citation in paragraph]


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
