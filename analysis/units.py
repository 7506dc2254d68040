"""Distances and durations as people write them. Inside, lengths are km and times are days."""

import math
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeVar

from analysis.errors import ClosePairsError

if TYPE_CHECKING:
    from analysis.arrays import Floats

KM_PER = {"m": 0.001, "km": 1.0, "ft": 0.0003048, "mi": 1.609344}
DAYS_PER = {"h": 1 / 24, "d": 1.0, "w": 7.0, "mo": 30.4375, "y": 365.25}
_SPELLINGS = {
    "m": "metre meter",
    "km": "kilometre kilometer",
    "ft": "foot feet",
    "mi": "mile",
    "h": "hour hr",
    "d": "day",
    "w": "week",
    "mo": "month",
    "y": "year yr",
}
_UNITS = {word + s: unit for unit, words in _SPELLINGS.items() for word in words.split() for s in ("", "s")}
_QUANTITY = re.compile(r"(?P<number>[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?)\s*(?P<unit>[a-z]*)")

LARGEST_RANGE = 1e40
"""In km or days. The variance of K holds (δ²τ)², which must not overflow."""

Range = TypeVar("Range", float, "Floats")


def reach(limit: Range) -> Range:
    """The largest distance or lag that counts as ≤ `limit`.

    The relative part keeps a pair exactly 25 m apart close after conversion to km. The absolute part
    (10 nm, or 1 µs) does the same for tiny ranges between large coordinates.
    """
    return limit * (1 + 1e-9) + 1e-11


def short_of(limit: Range) -> Range:
    """The largest distance or lag that counts as < `limit`, with the tolerance of `reach`."""
    return limit * (1 - 1e-9) - 1e-11


def _parse(text: str, factors: dict[str, float], kind: str, example: str) -> float:
    cleaned = text.strip().lower().replace("−", "-")
    if cleaned in ("inf", "infinite", "∞"):
        return math.inf
    shown = text if len(text) <= 60 else f"{text[:30]}…{text[-10:]}"  # The unit is at the end.
    malformed = ClosePairsError(
        f"'{shown}' is not a {kind}. Give a number and a unit ({', '.join(factors)}), such as {example}."
    )
    if not (match := _QUANTITY.fullmatch(cleaned)):
        raise malformed
    number = float(match["number"])
    unit = _UNITS.get(match["unit"], match["unit"])
    if number < 0:
        raise ClosePairsError(f"A {kind} cannot be negative, and '{shown}' is. Try {example}.")
    if number == 0 and not unit:
        return 0.0
    if unit not in factors:
        raise malformed
    value = tidy(number * factors[unit])
    if value > LARGEST_RANGE:
        raise ClosePairsError(
            f"'{shown}' is too large a {kind} to compute with. Give one such as {example}, or inf for no limit."
        )
    return zero_if_tiny(value)


def zero_if_tiny(limit: float) -> float:
    """0 for a range so small that dividing by it could overflow. `reach` cannot tell the two apart."""
    return 0.0 if 0 < limit < 1 / LARGEST_RANGE else limit


def tidy(value: float) -> float:
    """Drop the rounding noise of a conversion, so that equal ranges compare equal."""
    return float(f"{value:.12g}")


def parse_distance(text: str) -> float:
    """Kilometres from text such as "250m"."""
    return _parse(text, KM_PER, "distance", "250m")


def parse_duration(text: str) -> float:
    """Days from text such as "14d"."""
    return _parse(text, DAYS_PER, "time", "14d")


def _split_distance(km: float) -> tuple[float, str]:
    metric = (km * 1000, "m") if km < 1 else (km, "km")
    # A range that was typed in miles or feet is shown as it was typed.
    for value, unit in (metric, (km / KM_PER["mi"], "mi"), (km / KM_PER["ft"], "ft")):
        if math.isclose(value, float(f"{value:.3g}"), rel_tol=1e-10) and (unit != "mi" or value >= 0.1):
            return value, unit
    return metric


def _split_duration(days: float) -> tuple[float, str]:
    # A duration that was typed in years or months is shown as it was typed.
    for unit in ("y", "mo"):
        if days % 1 and not days % DAYS_PER[unit]:
            return days / DAYS_PER[unit], unit
    hours = float(f"{days * 24:.11g}")  # without the error that `tidy` has left in the days
    hours = hours if tidy(hours / 24) == days else days * 24
    whole_hours = math.isclose(hours, round(hours)) and not math.isclose(days, round(days, 2))
    return (hours, "h") if 0 < days < 1 or whole_hours else (days, "d")


def spell_distance(km: float) -> str:
    """The text that `parse_distance` reads back: "250m"."""
    return "inf" if math.isinf(km) else "{:.12g}{}".format(*_split_distance(km))


def spell_duration(days: float) -> str:
    """The text that `parse_duration` reads back: "14d"."""
    return "inf" if math.isinf(days) else "{:.12g}{}".format(*_split_duration(days))


def show_distance(km: float) -> str:
    """A distance for a sentence: "250 m". NaN stands for a range that differs from event to event."""
    if math.isnan(km):
        return "each event's δ"
    return "any distance" if math.isinf(km) else "{:.6g} {}".format(*_split_distance(km))


def show_duration(days: float) -> str:
    """A duration for a sentence: "14 days". NaN stands for a range that differs from event to event."""
    if math.isnan(days):
        return "each event's τ"
    if math.isinf(days):
        return "any time"
    value, unit = _split_duration(days)
    return f"{value:.6g} {_SPELLINGS[unit].split()[0]}{'' if math.isclose(value, 1) else 's'}"


def show_ranges(delta_km: float, tau_days: float) -> str:
    """δ and τ for a sentence: "250 m and 14 days"."""
    return f"{show_distance(delta_km)} and {show_duration(tau_days)}"


def show_extent(width_km: float, height_km: float) -> str:
    """To two digits: "3.9 × 14 km"."""
    width, height = (float(f"{side:.2g}") for side in (width_km, height_km))
    return f"{width:,g} × {height:,g} km"


def show_same_time(time_step: float) -> str:
    """What a lag of 0 means at this resolution: "on the same day"."""
    if time_step < 1:
        return "at the same time"
    if time_step == 1:
        return "on the same day"
    if is_a_month(time_step):
        return "in the same month"
    return "in the same year" if time_step > 365 else "in the same week"


def is_months_or_years(time_step: float) -> bool:
    return time_step > 27


def is_a_month(days: float) -> bool:
    return 27 < days < 32


def round_range(value: float) -> float:
    """The nearest of 1, 2, 2.5 and 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return tidy(power * min((1, 2, 2.5, 5, 10), key=lambda step: abs(math.log(step * power / value))))


def round_up(value: float, usual: Iterable[float] = ()) -> float:
    """The least of the usual values that is no smaller, or beyond those the next round number."""
    power = 10.0 ** math.floor(math.log10(value))
    rounds = (tidy(power * step) for step in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10))
    return next(one for one in (*usual, *rounds) if reach(one) >= value)


def in_whole_steps(lag: float, time_step: float) -> float:
    """The longest lag up to this one that the recorded times can have."""
    return tidy(reach(lag) // time_step * time_step if time_step else lag)
