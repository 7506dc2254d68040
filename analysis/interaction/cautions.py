"""Warnings that hold for every test at one δ and τ."""

import math

from analysis.errors import Notice, Remedy
from analysis.geometry.pairs import estimate_pairs, pairs_in_time
from analysis.geometry.subjects import own_pairs
from analysis.reads import reads
from analysis.settings import Settings
from analysis.study.study import Study
from analysis.units import is_a_month, reach, show_duration

_MATTERS_FROM_SD = 0.25
"""Pairs of one subject matter if they move Knox's count by this share of its standard deviation."""


@reads("different_subjects")
def range_warnings(study: Study, settings: Settings, delta_km: float, tau_days: float) -> tuple[str, ...]:
    found = []
    if 0 < tau_days < 0.9 * study.time_step:
        unit = "month" if is_a_month(study.time_step) else show_duration(study.time_step).removeprefix("1 ")
        found.append(
            f"Times are recorded only by {unit}, which is coarser than τ = {show_duration(tau_days)}. "
            "So 'close in time' means 'recorded with the same time'."
        )
    if not settings.different_subjects and (warning := _repeat_warning(study, delta_km, tau_days)):
        found.append(warning)
    return tuple(found)


def _repeat_warning(study: Study, delta_km: float, tau_days: float) -> Notice | None:
    own = own_pairs(study, delta_km, tau_days)
    if not own.in_space:
        return None
    # Under the null each pair is close in time with this chance, so Knox's count is about binomial.
    chance = pairs_in_time(study.t, reach(tau_days)) / math.comb(study.n, 2)
    in_space = max(estimate_pairs(study.xy, delta_km), own.in_space)
    count_sd = math.sqrt(in_space * chance * (1 - chance))
    excess = own.in_both - own.in_space * chance
    if abs(excess) <= _MATTERS_FROM_SD * count_sd:
        return None
    effect = (
        "less often than chance, which can hide" if excess < 0 else "more often than chance, which can mimic"
    )
    return Notice(
        f"Repeat subjects: {own.in_space:,} of the pairs close in space belong to one subject. They are close in "
        f"time {effect} interaction. To leave them out, compare different subjects only",
        Remedy("different_subjects", True, button="Compare different subjects only"),
        ".",
    )
