"""Warnings that hold for every test at one δ and τ."""

import math

from analysis.geometry.pairs import estimate_pairs, pairs_in_time
from analysis.geometry.subjects import own_pairs
from analysis.settings import Settings
from analysis.study.study import Study
from analysis.units import reach, show_duration


def range_warnings(study: Study, settings: Settings, delta_km: float, tau_days: float) -> tuple[str, ...]:
    """Cautions that hold for every test at these ranges."""
    found = []
    if 0 < tau_days < 0.9 * study.time_step:
        unit = "month" if 27 < study.time_step < 32 else show_duration(study.time_step).removeprefix("1 ")
        found.append(
            f"Times are recorded only by {unit}, which is coarser than τ = {show_duration(tau_days)}. "
            "So 'close in time' means 'recorded with the same time'."
        )
    if not settings.different_subjects and (warning := _repeat_warning(study, delta_km, tau_days)):
        found.append(warning)
    return tuple(found)


def _repeat_warning(study: Study, delta_km: float, tau_days: float) -> str | None:
    """Pairs of one subject matter if they move Knox's count by a quarter of its standard deviation."""
    table = own_pairs(study, delta_km, tau_days)
    near = int(table[:, 0].sum())
    if not near:
        return None
    share = pairs_in_time(study.t, reach(tau_days)) / math.comb(study.n, 2)
    shift = table[0, 0] - near * share
    if abs(shift) <= 0.25 * math.sqrt(max(estimate_pairs(study.xy, delta_km), near) * share * (1 - share)):
        return None
    effect = (
        "less often than chance, which can hide" if shift < 0 else "more often than chance, which can mimic"
    )
    return (
        f"Repeat subjects: {near:,} of the pairs close in space belong to one subject. They are close in time "
        f"{effect} interaction. To leave them out, compare different subjects only (--different-subjects)."
    )
