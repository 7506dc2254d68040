"""Dates and times of day as people write them. One order of day and month holds for a whole column.

General date parsers decide value by value and fill gaps from today's date, and so misread in silence.
"""

import datetime as dt
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from analysis.arrays import Floats
from analysis.errors import FileError, Notice, Remedy
from analysis.wording import count, shorten

ORDERS = ("dmy", "mdy", "ymd")
MS_PER_DAY = 86_400_000
SERIAL_1970 = 25_569
SERIAL_RANGE = (15_000, 73_050)  # 1941 to 2099
_EPOCH = dt.date(1970, 1, 1).toordinal()
_YEARS = range(1500, 2200)

_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_PREFIXES = [
    (w[:k], m) for m, words in enumerate(_MONTHS, 1) for w in words.split() for k in range(3, len(w) + 1)
]
_MONTH = {prefix: month for prefix, month in _PREFIXES if prefix != "jui"}
_FILLER = re.compile(
    r"st|nd|rd|th|er|of|de|del|at|um|(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?"
    r"|mo|di|mi|do|fr|sa|so|(mon|diens|donners|frei|sams|sonn)tag|mittwoch"
)
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_ZONES |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_ZONES |= {"jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
_ZONE = "|".join(sorted(_ZONES, key=len, reverse=True))
_CLOCK = re.compile(
    r"([0-9]{1,2})(?:[:h]([0-9]{2})(?::([0-9]{2}(?:[.,][0-9]+)?))?)? ?(?:([ap])\.? ?m\.?|uhr)?"
    rf" ?({_ZONE})? ?(?:([-+])([0-9]{{1,2}}):?([0-9]{{2}})?)?"
)
_SPLIT = (
    r"^(?P<date>.*?)(?:[ t:,_]+(?P<clock>[0-9]{1,2}(?:[:h][0-9]{2}| ?[ap]\.? ?m\b).*?)(?P<year> [0-9]{4})?)?$"
)


@dataclass(frozen=True, eq=False)
class Stamps:
    """A column's dates in parts, each with NaN where it is absent or cannot be read."""

    day: Floats
    """Days since 1970."""
    clock: Floats
    """Milliseconds since midnight."""
    offset: Floats
    """Milliseconds ahead of UTC."""


def read_dates(column: pd.Series, order: str | None, notes: list[str]) -> Stamps:
    if order is not None and order not in ORDERS:
        raise FileError(f"'{order}' is not a date order", "Use dmy, mdy or ymd.", option="date_order")
    codes, texts, clock_codes, clocks = _split(column)
    readings = [date_readings(text) for text in texts]
    order = order or _settle_order(column, texts, readings)
    days = np.array([reading.get("any", reading.get(order, np.nan)) for reading in readings], float)
    if (contrary := np.isnan(days) & np.array([bool(reading) for reading in readings], bool)).any():
        raise FileError(
            f"'{column.name}' has {count(int(contrary[codes].sum()), 'date')} that cannot be in {order} order",
            Notice("Write all its dates in one order, and give that with ", Remedy("date_order"), "."),
            example=f"'{shorten(column[contrary[codes]].iloc[0])}' in row {column.index[contrary[codes]][0]}",
            option="date_order",
        )
    if any(r and not re.search("[0-9]{4}", text) for text, r in zip(texts, readings, strict=True)):
        notes.append(f"The two-digit years in '{column.name}' were read as 1950 to 2049.")
    clock, offset = np.array([read_clock(text) for text in clocks], float).reshape(-1, 2).T
    day = days[codes]
    day[(np.isnan(clock) & (np.array(clocks, object) != ""))[clock_codes]] = np.nan
    serial = np.array([_serial(text) for text in texts], float)[codes]
    fraction = np.round(serial % 1 * 86_400) * 1000
    return Stamps(
        np.where(np.isnan(serial), day, np.floor(serial) - SERIAL_1970),
        np.where(fraction > 0, fraction, clock[clock_codes]),
        offset[clock_codes],
    )


def _split(column: pd.Series) -> tuple[np.ndarray, list[str], np.ndarray, list[str]]:
    """Codes and distinct values of the dates and of the clock times, which are few even in a long column."""
    text = column.fillna("")
    if not text.str.isascii().all():
        text = text.str.normalize("NFKC")
    cells = pa.array(text.str.lower().str.replace("\n", " "), pa.large_string())
    if pc.all(pc.match_substring_regex(cells, r"^(\d{4}-\d\d-\d\d([ t]\d\d:\S+)?)?$")).as_py():
        dates, clocks = pc.utf8_slice_codeunits(cells, 0, 10), pc.utf8_slice_codeunits(cells, 11, 99)
    else:
        parts = pc.extract_regex(cells, _SPLIT)
        date, clocks, year = (pc.struct_field(parts, name) for name in ("date", "clock", "year"))
        dates = pc.binary_join_element_wise(date, year, pa.scalar("", date.type))
    (codes, texts), (clock_codes, clock_texts) = (
        pd.Series(c, dtype="str").factorize() for c in (dates, clocks)
    )
    return codes, texts.tolist(), clock_codes, clock_texts.tolist()


def looks_like_dates(column: pd.Series) -> bool:
    codes, texts, _, _ = _split(column)
    return bool(len(codes) and np.array([bool(date_readings(text)) for text in texts])[codes].mean() > 0.5)


def date_readings(text: str) -> dict[str, int]:
    """Days since 1970 for each order in which the text is a date, or under "any" if it leaves no doubt.

    A month or an ISO week stands for its first day.
    """
    if len(text) > 50 or re.fullmatch(r"[-+]?([0-9]{0,7}|[0-9]*[.,][0-9]*)", text):
        return {}
    if week := re.fullmatch(r"([0-9]{4})-?w([0-9]{1,2})(?:-?([1-7]))?", text):
        with suppress(ValueError):
            day = dt.date.fromisocalendar(int(week[1]), int(week[2]), int(week[3] or 1))
            return _valid(any=(str(day.year), day.month, day.day))
        return {}
    plain = unicodedata.normalize("NFKD", re.sub("[年月日년월일]", " ", text))
    tokens = re.findall(r"[0-9]+|[^\W\d_]+", "".join(c for c in plain if not unicodedata.combining(c)))
    numbers = [token for token in tokens if token.isascii() and token.isdigit()]
    words = [token for token in tokens if token not in numbers and not _FILLER.fullmatch(token)]
    if not words:
        return _numeric_readings(numbers)
    if len(words) > 1 or words[0] not in _MONTH:
        return {}
    month = _MONTH[words[0]]
    match numbers:
        case [year] if len(year) == 4:
            return _valid(any=(year, month, 1))
        case [year, day] if len(year) == 4:
            return _valid(any=(year, month, day))
        case [day, year] if len(year) == 4 or tokens.index(words[0]) < tokens.index(day):
            return _valid(any=(year, month, day))
        case [a, b]:
            return _valid(dmy=(b, month, a), mdy=(b, month, a), ymd=(a, month, b))
    return {}


def _numeric_readings(numbers: list[str]) -> dict[str, int]:
    match numbers:
        case [digits] if len(digits) == 8:
            iso = (
                _valid(any=(digits[:4], digits[4:6], digits[6:])) if digits[:2] in ("18", "19", "20") else {}
            )
            return iso or _numeric_readings([digits[:2], digits[2:4], digits[4:]])
        case [year, month] if len(year) == 4:
            return _valid(any=(year, month, 1))
        case [month, year] if len(year) == 4:
            return _valid(any=(year, month, 1))
        case [year, month, day] if len(year) == 4:
            return _valid(any=(year, month, day))
        case [a, b, c]:
            return _valid(dmy=(c, b, a), mdy=(c, a, b), ymd=(a, b, c))
    return {}


def _valid(**readings: tuple[str, str | int, str | int]) -> dict[str, int]:
    days = {}
    for order, (year, month, day) in readings.items():
        full = int(year) if len(year) != 2 else 1950 + (int(year) - 50) % 100
        if full in _YEARS and len(str(month)) <= 2 and len(str(day)) <= 2:
            with suppress(ValueError):
                days[order] = dt.date(full, int(month), int(day)).toordinal() - _EPOCH
    return days


def _settle_order(column: pd.Series, texts: list[str], readings: list[dict[str, int]]) -> str:
    open_ = [reading for reading in readings if reading and "any" not in reading]
    if not open_:
        return "ymd"
    fitting = {order: [r[order] for r in open_] for order in ORDERS if all(order in r for r in open_)}
    if not fitting:  # The caller reports the dates that contradict the commonest order.
        return max(ORDERS, key=lambda order: sum(order in reading for reading in open_))
    # 31/01/24 is also 24 January 2031, but read that way a few months of dates scatter over decades.
    spans = {order: max(days) - min(days) for order, days in fitting.items()}
    if spans.get("ymd", 0) > 2 * min(spans.values()) + 366:
        del fitting["ymd"]
    if len({tuple(days) for days in fitting.values()}) == 1:
        return next(iter(fitting))
    doubtful = next(t for t, r in zip(texts, readings, strict=True) if len({r.get(o) for o in fitting}) > 1)
    raise FileError(
        f"The order of day and month cannot be told from the dates in '{column.name}'",
        Notice(f"Give {' or '.join(fitting)} with ", Remedy("date_order"), "."),
        example=f"'{shorten(doubtful)}'",
        option="date_order",
        choices=list(fitting),
    )


def read_clock(text: str) -> tuple[float, float]:
    """Milliseconds since midnight, and the offset from UTC if the text gives one."""
    match = _CLOCK.fullmatch(text.strip())
    if not match:
        return np.nan, np.nan
    hours, minutes, seconds, half, zone, sign, offset_hours, offset_minutes = match.groups()
    hour, minute, second = int(hours), int(minutes or 0), float((seconds or "0").replace(",", "."))
    if half and hour <= 12:
        hour = hour % 12 + 12 * (half == "p")
    clock = round(((hour * 60 + minute) * 60 + second) * 1000)
    shift = int(offset_hours or 0) * 60 + int(offset_minutes or 0)
    if minute > 59 or second >= 61 or clock > MS_PER_DAY or (half == "a" and hour > 12) or shift > 14 * 60:
        return np.nan, np.nan
    offset = (-shift if sign == "-" else shift) if sign else _ZONES[zone] * 60 if zone else np.nan
    return clock, offset * 60_000


def _serial(text: str) -> float:
    """A spreadsheet's number for a date, as it appears among dates where a cell has lost its format."""
    value = float(text.replace(",", ".")) if re.fullmatch(r"[0-9]{5}([.,][0-9]+)?", text) else np.nan
    return value if SERIAL_RANGE[0] <= value <= SERIAL_RANGE[1] else np.nan
