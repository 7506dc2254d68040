"""What every test needs of its data, and what it warns about."""

import math

import numpy as np

from analysis.arrays import Floats, Ints, compiled
from analysis.errors import ClosePairsError
from analysis.geometry.pairs import estimate_pairs, pairs_in_time
from analysis.settings import Settings
from analysis.study.study import Study
from analysis.units import reach, show_distance, show_duration

MIN_EVENTS = 5


def require_testable(study: Study, settings: Settings) -> None:
    if study.n < MIN_EVENTS:
        remedy = "Choose a wider subgroup." if study.where else "Use a study with more events."
        raise ClosePairsError(f"There are too few events: a test needs at least {MIN_EVENTS}. {remedy}")
    if study.t[0] == study.t[-1]:
        raise ClosePairsError(
            "All events have the same time, so there is nothing to permute. Check the time column."
        )
    if settings.different_subjects and study.subject is None:
        raise ClosePairsError(
            "This study does not say whom each event belongs to, so pairs of one subject cannot be left out. "
            "Name the column as `subject` under [events]."
        )


def require_finite(test: str, *ranges: float) -> None:
    if not all(map(math.isfinite, ranges)):
        raise ClosePairsError(f"{test} needs a finite δ and τ: only the model takes inf.")


def no_pairs_in_space(delta_km: float) -> ClosePairsError:
    return ClosePairsError(
        f"There are no close pairs: no two events lie within {show_distance(delta_km)}. Try a larger δ."
    )


def no_pairs_in_time(tau_days: float) -> ClosePairsError:
    return ClosePairsError(
        f"There are no close pairs: no two events lie within {show_duration(tau_days)}. Try a larger τ."
    )


def subject_runs(subject: Ints) -> tuple[Ints, Ints]:
    """The events grouped by subject, and for each place in that order, where its subject's events end."""
    events = np.argsort(subject, kind="stable")
    return events, np.searchsorted(subject[events], subject[events], side="right")


@compiled
def _count_own_pairs(xy: Floats, t: Floats, ends: Ints, delta: float, taus: Floats) -> tuple[Ints, Ints]:
    near, far = np.zeros(len(taus) + 1, np.int64), np.zeros(len(taus) + 1, np.int64)
    for i in range(len(t)):
        for j in range(i + 1, ends[i]):
            counts = near if math.hypot(xy[i, 0] - xy[j, 0], xy[i, 1] - xy[j, 1]) <= delta else far
            counts[np.searchsorted(taus, abs(t[i] - t[j]))] += 1
    return near, far


def own_pairs(study: Study, delta_km: float, tau_days: float) -> Ints:
    """Knox's 2×2 table for the pairs of one subject: rows are time, columns are space, close first."""
    if study.subject is None:
        return np.zeros((2, 2), np.int64)
    events, ends = subject_runs(study.subject)
    taus = np.array([reach(tau_days)])
    return np.column_stack(_count_own_pairs(study.xy[events], study.t[events], ends, reach(delta_km), taus))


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
