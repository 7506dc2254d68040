"""Warnings that hold for every test at one δ and τ."""

import math
from collections.abc import Iterable

import numpy as np

from analysis.arrays import Floats, Ints, compiled
from analysis.errors import Caution, Detail, Notice, Remedy, cleared
from analysis.geometry.globe import points_of, straight
from analysis.geometry.left_out import LEFT_OUT, LeftOut, SignedPairs, is_kept_pair
from analysis.geometry.pairs import estimate_pairs, pairs_in_time, share_in_time
from analysis.nulls.strata import strata_of
from analysis.study.grouping import Strata
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Incidents, Study
from analysis.units import reach, short_of, show_distance, show_duration, show_ranges

_MATTERS_FROM_SD = 0.25
"""Pairs of one subject matter if they move Knox's count by this share of its standard deviation."""
_TOO_MANY_STUCK = 0.5
_MOST_PAIRS = 20_000_000
"""With more pairs than this close in time, the share is estimated from some of the events."""


@reads(*LEFT_OUT, "within", "min_lag_days")
def range_warnings(
    study: Study, settings: Settings, delta_km: float, tau_days: float, shorter_km: Iterable[float] = ()
) -> tuple[str, ...]:
    """`shorter_km` are the other distances of a grid."""
    found: list[str] = []
    if study.incidents:
        found.append(incident_caution(study, study.incidents, settings, delta_km, tau_days))
    found += _rounding_warnings(study, min((km for km in (delta_km, *shorter_km) if km), default=0.0))
    if 0 < tau_days < short_of(study.time_step):
        unit = show_duration(study.time_step).removeprefix("1 ")
        found.append(
            cleared(
                f"Times are recorded only by {unit}, which is coarser than τ = {show_duration(tau_days)}. "
                "So 'close in time' means 'recorded with the same time'."
            )
        )
    found += strata_warnings(study, strata_of(study, settings.within), delta_km, tau_days)
    if warning := _repeat_warning(study, settings, delta_km, tau_days):
        found.append(warning)
    return tuple(found)


def _rounding_warnings(study: Study, delta_km: float) -> list[str]:
    rounding = study.rounding
    # "The same place" stands for less than the narrowest distance of a search, so finer rounding changes nothing.
    if rounding is None or (delta_km or study.delta_km / 8) >= 0.99 * rounding.step_km:
        return []
    effect = (
        f"which is coarser than δ = {show_distance(delta_km)}. 'Close' then means little more than the same point."
        if delta_km
        else "so 'the same place' means the same rounded point, and need not be one address."
    )
    return [
        Caution(
            cleared(
                f"The coordinates of {rounding.events:,} events are rounded to {rounding.step}, {effect} "
                "Choose a larger δ."
            ),
            # Halved, since it changes what a finding means, and does not make one.
            share=min(rounding.events / study.n, 1) / 2,
            topic="rounding",
        )
    ]


def strata_warnings(study: Study, strata: Strata, delta_km: float, tau_days: float) -> list[str]:
    """A warning if most events can swap times only with those at much the same time, or at the same place."""
    if strata.count == 1:
        return []
    is_stuck = (strata.extents(study.t) <= reach(tau_days)) | (
        np.hypot(*strata.extents(study.xy).T) <= reach(delta_km)
    )
    share = is_stuck[strata.code].mean()
    if share <= _TOO_MANY_STUCK:
        return []
    return [
        cleared(
            f"Shuffling within each {strata.label} leaves too little to shuffle: {'all' if share == 1 else 'most'} "
            f"events are alone in their stratum, or it spans no more than {show_distance(delta_km)} or "
            f"{show_duration(tau_days)}. A large p then says little. Use wider strata."
        )
    ]


def _repeat_warning(study: Study, settings: Settings, delta_km: float, tau_days: float) -> Notice | None:
    if study.subject is None or settings.only_different_subjects(study):
        return None
    subjects = SignedPairs(1, study.subject).groups
    events = subjects.members
    least_km = reach(0.0) if settings.different_places else -1.0
    in_space, in_both = _own_pairs(
        study.xy[events], study.t[events], subjects.starts, least_km, reach(delta_km), reach(tau_days)
    )
    if not in_space:
        return None
    # Under the null each pair is close in time with this chance, so Knox's count is about binomial.
    chance = share_in_time(study.t, reach(tau_days))
    count_sd = math.sqrt(max(estimate_pairs(study.xy, delta_km), in_space) * chance * (1 - chance))
    excess = in_both - in_space * chance
    if abs(excess) <= _MATTERS_FROM_SD * count_sd:
        return None
    effect = (
        "less often than chance, which can hide" if excess < 0 else "more often than chance, which can mimic"
    )
    return cleared(
        "Repeat subjects: ",
        Detail(f"{in_space:,}", instead="some"),
        " of the pairs close in space belong to one subject. They are close in "
        f"time {effect} interaction. To leave them out, compare different subjects only",
        Remedy("different_subjects", True, button="Compare different subjects only"),
        ".",
    )


@compiled
def _own_pairs(
    xy: Floats, t: Floats, starts: Ints, least_km: float, delta: float, tau: float
) -> tuple[int, int]:
    """The pairs of one subject that are close in space, and in both. The events come subject by subject."""
    in_space = in_both = 0
    for subject in range(len(starts) - 1):
        for i in range(starts[subject], starts[subject + 1]):
            for j in range(i + 1, starts[subject + 1]):
                near = least_km < math.hypot(xy[i, 0] - xy[j, 0], xy[i, 1] - xy[j, 1]) <= delta
                in_space += near
                in_both += near and abs(t[i] - t[j]) <= tau
    return in_space, in_both


def incident_caution(
    study: Study, incidents: Incidents, settings: Settings, delta_km: float, tau_days: float
) -> Caution:
    points = points_of(study)
    stride = max(math.ceil(pairs_in_time(study.t, reach(tau_days)) / _MOST_PAIRS), 1)
    close, of_one_incident = _close_pairs(
        points,
        study.t,
        incidents.code,
        LeftOut.of(study, settings).codes,
        straight(reach(delta_km), points),
        short_of(settings.min_lag_days),
        reach(tau_days),
        stride,
    )
    share = of_one_incident / max(close, 1)
    percent = "under 1%" if 0 < share < 0.01 else f"{share:.0%}"
    pairs = f"pairs within {show_ranges(delta_km, tau_days)}"
    effect = f"They make {of_one_incident:,} of the {close:,} {pairs} ({percent})."
    if stride > 1:
        effect = f"They make about {percent.removeprefix('under ')} of the {pairs}."
    elif not of_one_incident:
        effect = f"They make none of the {pairs} that count."
    roughly = f"about {round(share, 1):.0%}" if share >= 0.1 else "under 10%"
    return incidents.caution(Detail(effect, instead=f"They make {roughly} of the {pairs}."), share)


@compiled
def _close_pairs(
    points: Floats,
    t: Floats,
    code: Ints,
    left_out: Ints,
    delta: float,
    too_soon: float,
    tau: float,
    stride: int,
) -> tuple[int, int]:
    """The close pairs whose earlier event is every `stride`th, and those of them that share a code."""
    close = sharing = 0
    for i in range(0, len(t), stride):
        for j in range(i + 1, len(t)):
            if t[j] - t[i] > tau:
                break
            squared = 0.0
            for axis in range(points.shape[1]):
                squared += (points[i, axis] - points[j, axis]) ** 2
            counts = squared <= delta * delta and t[j] - t[i] > too_soon and is_kept_pair(left_out, i, j)
            close += counts
            sharing += counts and code[i] == code[j]
    return close, sharing
