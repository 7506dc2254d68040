"""Times of day as people write them: 14:30, 2:30 PM, 14h30, 14:30:05.2+01:00, 14:30 CET."""

import math
import re
from typing import NamedTuple

from analysis.reading.times.day_numbers import MS_PER_DAY

_HOURS_AHEAD = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
    **{"jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}
_ZONE = "|".join(sorted(_HOURS_AHEAD, key=len, reverse=True))
_PLAIN = re.compile("([01][0-9]|2[0-3]):([0-5][0-9]):([0-5][0-9])")
_CLOCK = re.compile(
    r"(?P<hour>[0-9]{1,2})(?:[:h](?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2}(?:[.,][0-9]+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|uhr)?"
    rf" ?(?P<zone>{_ZONE})?"
    r" ?(?:(?P<sign>[-+])(?P<offset_hours>[0-9]{1,2}):?(?P<offset_minutes>[0-9]{2})?)?"
)


class TimeOfDay(NamedTuple):
    since_midnight_ms: float
    offset_ms: float
    """Ahead of UTC. NaN if the text does not say."""


_UNREADABLE = TimeOfDay(math.nan, math.nan)


def read_clock(text: str) -> TimeOfDay:
    """A time of day in lower case. Both parts are NaN if it is not one."""
    if plain := _PLAIN.fullmatch(text):  # A long column holds all 86,400 of these, and this way is quicker.
        return TimeOfDay((int(plain[1]) * 3600 + int(plain[2]) * 60 + int(plain[3])) * 1000, math.nan)
    match = _CLOCK.fullmatch(text.strip())
    if not match:
        return _UNREADABLE
    hour = int(match["hour"])
    minute = int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if minute > 59 or second >= 61 or (match["half"] == "a" and hour > 12):
        return _UNREADABLE
    if match["half"] and hour <= 12:
        hour = hour % 12 + 12 * (match["half"] == "p")
    since_midnight_ms = round(((hour * 60 + minute) * 60 + second) * 1000)
    offset_minutes = _offset_minutes(match)
    if since_midnight_ms > MS_PER_DAY or abs(offset_minutes) > 14 * 60:
        return _UNREADABLE
    return TimeOfDay(since_midnight_ms, offset_minutes * 60_000)


def _offset_minutes(match: re.Match[str]) -> float:
    if match["sign"]:
        minutes = int(match["offset_hours"]) * 60 + int(match["offset_minutes"] or 0)
        return -minutes if match["sign"] == "-" else minutes
    return _HOURS_AHEAD[match["zone"]] * 60 if match["zone"] else math.nan


def is_clock(text: str) -> bool:
    return not math.isnan(read_clock(text).since_midnight_ms)
