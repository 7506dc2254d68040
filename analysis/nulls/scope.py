"""Which pairs count, and which shuffle they are compared with, in words."""

from analysis.arrays import Floats
from analysis.nulls.strata import strata_of
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import show_distance, show_duration, show_ranges
from analysis.wording import and_list


def scope_of(study: Study, settings: Settings) -> str:
    """Such as "between different subjects, with times shuffled within each region"."""
    must_differ = {"subjects": settings.only_different_subjects(study), "places": settings.different_places}
    different = [noun for noun, must in must_differ.items() if must]
    parts = [f"between different {and_list(different)}"] if different else []
    if settings.min_lag_days:
        parts.append(f"without pairs less than {show_duration(settings.min_lag_days)} apart")
    if settings.within:
        parts.append(f"with times shuffled only within each {strata_of(study, settings.within).label}")
    return ", ".join(parts)


def on_scope(scope: str) -> list[str]:
    """That as a sentence of its own, or none where all pairs count and the shuffle is free."""
    return [f"Pairs are counted {scope}."] if scope else []


def closeness(delta_km: float, tau_days: float, same_time: str) -> str:
    """Such as "within 200 m and 7 days". `same_time` is what a lag of 0 means."""
    if delta_km and tau_days:
        return f"within {show_ranges(delta_km, tau_days)}"
    place = f"within {show_distance(delta_km)}" if delta_km else "at the same place"
    return f"{place} within {show_duration(tau_days)}" if tau_days else f"{place} {same_time}"


def grid_in_words(deltas_km: Floats, taus_days: Floats) -> str:
    return f"δ = {and_list(list(map(show_distance, deltas_km)))} by τ = {and_list(list(map(show_duration, taus_days)))}"
