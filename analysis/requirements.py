"""What every test and model needs of its data."""

import math

from analysis.errors import ClosePairsError, NoClosePairs
from analysis.privacy.ranges import require_offered
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import show_distance, show_duration

MIN_EVENTS = 5


def require_testable(study: Study, settings: Settings) -> None:
    """The door to every computation. It takes all of the user's settings, whichever the computation reads."""
    require_offered(study, settings)
    require_events(study, settings)


@reads("different_subjects")
def require_events(study: Study, settings: Settings) -> None:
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


def refuse_least_lag(settings: Settings, test: str) -> None:
    """For a test that would count the very pairs which the user has set aside."""
    if settings.min_lag_days:
        raise ClosePairsError(f"A least lag cannot be set for {test}. Knox and the K-function take one.")


def require_finite(test: str, *ranges: float) -> None:
    if not all(map(math.isfinite, ranges)):
        raise ClosePairsError(f"{test} needs a finite δ and τ: only the model takes inf.")


def require_close_pairs(
    study: Study, settings: Settings, delta_km: float, tau_days: float, *, in_space: float, in_time: float
) -> None:
    """Refuse ranges within which no pair is kept, given how many are close in space and how many in time."""
    if in_space and in_time:
        return
    if settings.min_lag_days > tau_days:
        raise NoClosePairs(
            f"There are no close pairs: the least lag of {show_duration(settings.min_lag_days)} is longer than "
            f"τ = {show_duration(tau_days)}. Choose a shorter one, or a larger τ."
        )
    sets_aside = settings.min_lag_days or settings.different_places or settings.only_different_subjects(study)
    proviso = "apart from any set aside, " if sets_aside else ""
    raise (
        _none_within(show_duration(tau_days), "τ", proviso)
        if in_space
        else no_pairs_in_space(delta_km, proviso)
    )


def no_pairs_in_space(delta_km: float, proviso: str = "") -> NoClosePairs:
    return _none_within(show_distance(delta_km), "δ", proviso)


def _none_within(limit: str, symbol: str, proviso: str) -> NoClosePairs:
    return NoClosePairs(
        f"There are no close pairs: {proviso}no two events lie within {limit}. Try a larger {symbol}."
    )
