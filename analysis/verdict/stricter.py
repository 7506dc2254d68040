"""The stricter nulls, each of which takes away something that only looks like spread."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from analysis.arrays import Bools
from analysis.compute.cache import remember
from analysis.geometry.pairs import pairs_in_time
from analysis.nulls.strata import OF_THE_TIMES
from analysis.privacy.ranges import DURATIONS
from analysis.study.default_ranges import main_duration
from analysis.study.grouping import later_rows, place_time_codes
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import DAYS_PER, reach, short_of, show_duration, show_same_time, spell_duration, tidy

_WEEK = DAYS_PER["w"]
_TWO_YEARS = 730
_PERIOD_IN_TAUS = 6
_LONGEST_PERIOD_DAYS = 60
"""Hot spots change too much within longer ones."""
_SHORTEST_PERIOD_IN_TAUS = 2
_ONE_SCENE_KM = 0.05
"""The rows of one incident can be geocoded a few doors apart. It is less in a study of a few streets."""


class Stricter(NamedTuple):
    label: str
    """It completes "the excess remains …"."""
    against: str = ""
    """What it guards against, in a word or two. One that guards against nothing has no vote."""
    cause: str = ""
    """What could be behind an excess that fails it."""
    next_step: str = ""
    min_lag_days: float = 0
    within: tuple[str, ...] = ()
    different_places: bool = False
    once: bool = False
    """Whether the rows of one incident count once. Two incidents of five rows would else make 25 pairs."""
    reason: str = ""
    """Why it cannot be made, if so."""

    def events_of(self, study: Study) -> Study:
        return each_incident_once(study) if self.once else study

    def added_to(self, settings: Settings) -> Settings:
        """The user's own strata and least lag stay."""
        return settings.but(
            min_lag_days=max(settings.min_lag_days, self.min_lag_days),
            within=(*settings.within, *self.within),
            different_places=settings.different_places or self.different_places,
        )


def each_incident_once(study: Study) -> Study:
    """One row for each incident: rows with one identifier, or at one time and at or next to one place."""

    def later() -> Bools:
        is_later = later_rows(place_time_codes(study.t, study.xy)).copy()
        if study.incidents:
            is_later |= later_rows(study.incidents.code)
        first = np.flatnonzero(~is_later)
        km = min(_ONE_SCENE_KM, study.delta_km / 8)
        moment = np.unique(study.t[first], return_inverse=True)[1]
        points = np.column_stack([study.xy[first], moment])  # other times are then 1 km away
        is_later[first[KDTree(points).query_pairs(km, output_type="ndarray")[:, 1]]] = True
        return is_later

    is_later = remember(("later rows", study.fingerprint), later)
    return study.take(~is_later) if is_later.any() else study


def plan_checks(
    study: Study, other_times: Stricter, delta_km: float, tau: float
) -> dict[str, list[Stricter]]:
    """The further checks that suit these largest ranges, by name. One with several nulls must pass under all."""
    days = main_duration(study.t, study.duration)
    if 2 * days > study.duration:  # only a period that is mostly empty would mislead
        days = study.duration
    has_seasons = days >= _TWO_YEARS
    periods, shifted_periods = _within_periods(study, max(tau, study.time_step), days)

    cycles = {}
    if has_seasons and tau > reach(_WEEK):
        cycles["same_season"] = _SAME_SEASON
    if tau < short_of(_WEEK):
        cycles["same_rhythm"] = _same_rhythm(study, tau)
    # Doubled records pass every check of strata, and then only this one guards against drift and cycles. So it
    # tries each kind of strata, and the periods twice, lest a pass hang on where their boundaries fall.
    every_kind = [
        periods,
        shifted_periods,
        cycles.get("same_rhythm") or (_SAME_SEASON if has_seasons else None),
    ]
    together = [_together(other_times, strata) for strata in every_kind if strata]
    other_places = Stricter(
        "between different places",
        different_places=True,
        reason="" if delta_km else "δ is 0, so every close pair is at one place",
    )
    return {
        "within_periods": [periods],
        **{name: [cycle] for name, cycle in cycles.items()},
        "together": together,
        "other_places": [other_places],
    }


def least_lag(study: Study, tau_days: float) -> float:
    """Pairs that are closer in time than this may be one incident."""
    return DURATIONS.nearest(study, min(1, tidy(tau_days / 7)))


def surrounding_days(tau_days: float) -> float:
    """Lags from τ to this one show what is usual at a place, and are too short for it to drift."""
    return min(4 * tau_days, max(_LONGEST_PERIOD_DAYS, 2 * tau_days))


def sooner_than(study: Study, lag: float) -> str:
    """Such as "on the same day", or "less than 10 hours apart"."""
    if lag <= study.time_step:
        return show_same_time(study.time_step)
    return f"less than {show_duration(float(f'{lag * 24:.2g}') / 24)} apart"


def plan_other_times(study: Study, lag: float, tau: float) -> Stricter:
    which = sooner_than(study, lag)
    has_other_lags = lag and pairs_in_time(study.t, reach(tau)) > pairs_in_time(study.t, short_of(lag))
    return Stricter(
        f"without pairs {which}",
        against="doubled records",
        cause="doubled records, several victims of one incident or batch reporting",
        next_step="look for rows that belong to one incident or report, keep one of each, and run again",
        min_lag_days=lag,
        once=True,
        reason="" if has_other_lags else f"all pairs within τ are {which}",
    )


def _within_periods(study: Study, tau: float, days: float) -> tuple[Stricter, Stricter]:
    """The second has its boundaries midway between those of the first."""
    shortest = _SHORTEST_PERIOD_IN_TAUS * tau
    period = min(_PERIOD_IN_TAUS * tau, max(_LONGEST_PERIOD_DAYS, shortest), days / 2)
    reason = "τ is 0" if not tau else "the study is shorter than four times τ" if period < shortest else ""
    period = DURATIONS.nearest(study, period, at_least=shortest)
    if not reason and reach(period) < shortest:
        reason = "no period on offer is twice as long as τ"
    shift = DURATIONS.nearest(study, period / 2)
    strata = OF_THE_TIMES + spell_duration(period)
    first = Stricter(
        "allowing for slow change",
        against="drift",
        cause="drift, as when hot spots or people move (slow spread looks the same)",
        next_step="map the events period by period, and ask what changed in those places or in the reporting",
        within=(strata,),
        reason=reason,
    )
    return first, first._replace(within=(f"{strata}+{spell_duration(shift)}",))


def _together(other_times: Stricter, strata: Stricter) -> Stricter:
    return strata._replace(
        label=f"{other_times.label} and {strata.label}",
        against="two causes at once",
        min_lag_days=other_times.min_lag_days,
        once=True,
        reason=other_times.reason or strata.reason,
    )


_SAME_SEASON = Stricter(
    "allowing for local seasons",
    against="local seasons",
    cause="places whose seasons differ",
    next_step="map the events season by season, and test the places that share a season by themselves",
    within=(f"{OF_THE_TIMES}season",),
)


SPARSE_PLACES = Stricter(
    "where events are sparse, allowing for drift",
    against="drift",
    cause="hot spots that wax and wane within so long a τ",
    next_step="try a τ of a month or less, and map the events period by period",
)


def _same_rhythm(study: Study, tau: float) -> Stricter:
    units = ("weekday", "hour") if tau < short_of(1) and study.time_step < 1 else ("weekday",)
    return Stricter(
        "allowing for daily and weekly rhythms" if "hour" in units else "allowing for weekly rhythms",
        against="weekly rhythms",
        cause="places that are busy at different times of the week, such as nightlife and office districts",
        next_step="map weekdays, weekends and nights apart, and test each by itself",
        within=tuple(OF_THE_TIMES + unit for unit in units),
        reason="the times do not give the weekday" if study.time_step > 1 else "",
    )


def strictest_nulls(study: Study, tau_days: float) -> list[Stricter]:
    """Against doubled records together with each kind of strata. A claim about pairs within τ must survive them all.

    Where the study is too short for strata, there is only the first guard. With no pairs at other times, there is none.
    """
    other_times = plan_other_times(study, least_lag(study, tau_days), tau_days)
    together = [null for null in plan_checks(study, other_times, 0, tau_days)["together"] if not null.reason]
    return together or ([] if other_times.reason else [other_times])
