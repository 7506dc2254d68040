"""Dates as people write them. One order of day and month holds for a whole column.

General date parsers decide value by value and fill gaps from today's date, and so misread in silence.
"""

import datetime as dt
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from analysis.arrays import Floats, Ints
from analysis.errors import FileError, Notice, Remedy
from analysis.formats.clock import read_clock
from analysis.formats.table import first_cell
from analysis.wording import count, shorten

ORDERS = ("dmy", "mdy", "ymd")
# A spreadsheet's serial number for a date counts days from 1900.
SERIAL_1970 = 25_569
FIRST_SERIAL = 15_000  # 1941
LAST_SERIAL = 73_050  # 2099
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
# Any three letters or more of a month's name. "jui" could be juin or juillet.
_MONTH = {
    name[:length]: month
    for month, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
# Words that can stand in a date and say nothing about it.
_FILLER = re.compile(
    r"st|nd|rd|th|er|of|de|del|at|um|(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?"
    r"|mo|di|mi|do|fr|sa|so|(mon|diens|donners|frei|sams|sonn)tag|mittwoch"
)
# A date, then perhaps a clock time, and perhaps the year last, as in Mon Jan 31 14:30 2024.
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


class _Coded(NamedTuple):
    """A column as its distinct texts, which are few even in a long column of dates or of clock times."""

    codes: Ints
    """Each row's position in `texts`."""
    texts: list[str]


def read_dates(column: pd.Series, order: str | None, notes: list[str]) -> Stamps:
    """The column's dates and times of day. `order` is one of ORDERS, or None to find it from the dates."""
    if order is not None and order not in ORDERS:
        raise FileError(f"'{order}' is not a date order", "Use dmy, mdy or ymd.", option="date_order")
    dates, clocks = _split(column)
    day = _read_days(column, dates, order, notes)

    clock, offset = np.array([read_clock(text) for text in clocks.texts], float).reshape(-1, 2).T
    unreadable_clock = np.isnan(clock) & (np.array(clocks.texts, object) != "")
    day[unreadable_clock[clocks.codes]] = np.nan

    serial = np.array([_serial(text) for text in dates.texts], float)[dates.codes]
    serial_clock = np.round(serial % 1 * 86_400) * 1000
    return Stamps(
        day=np.where(np.isnan(serial), day, np.floor(serial) - SERIAL_1970),
        clock=np.where(serial_clock > 0, serial_clock, clock[clocks.codes]),
        offset=offset[clocks.codes],
    )


def _read_days(column: pd.Series, dates: _Coded, order: str | None, notes: list[str]) -> Floats:
    """Each row's days since 1970, all read in one order."""
    readings = [date_readings(text) for text in dates.texts]
    order = order or _settle_order(column, dates.texts, readings)
    days = np.array([reading.get("any", reading.get(order, np.nan)) for reading in readings], float)
    is_date = np.array([bool(reading) for reading in readings], bool)
    contrary = column[(is_date & np.isnan(days))[dates.codes]]
    if len(contrary):
        raise FileError(
            f"'{column.name}' has {count(len(contrary), 'date')} that cannot be in {order} order",
            Notice("Write all its dates in one order, and give that with ", Remedy("date_order"), "."),
            example=first_cell(contrary),
            option="date_order",
        )
    if any(not re.search("[0-9]{4}", text) for text in compress(dates.texts, is_date)):
        notes.append(f"The two-digit years in '{column.name}' were read as 1950 to 2049.")
    return days[dates.codes]


def _split(column: pd.Series) -> tuple[_Coded, _Coded]:
    """The dates and the clock times."""
    text = column.fillna("")
    if not text.str.isascii().all():
        text = text.str.normalize("NFKC")
    cells = pa.array(text.str.lower().str.replace("\n", " "), pa.large_string())
    if pc.all(pc.match_substring_regex(cells, r"^(\d{4}-\d\d-\d\d([ t]\d\d:\S+)?)?$")).as_py():
        # In ISO form the parts have fixed places, and slicing is much quicker than matching.
        dates = pc.utf8_slice_codeunits(cells, 0, 10)
        clocks = pc.utf8_slice_codeunits(cells, 11, 99)
    else:
        parts = pc.extract_regex(cells, _SPLIT)
        date, clocks, year = (pc.struct_field(parts, name) for name in ("date", "clock", "year"))
        dates = pc.binary_join_element_wise(date, year, pa.scalar("", date.type))
    return _coded(dates), _coded(clocks)


def _coded(cells: pa.Array) -> _Coded:
    codes, texts = pd.Series(cells, dtype="str").factorize()
    return _Coded(codes, texts.tolist())


def looks_like_dates(column: pd.Series) -> bool:
    """Whether most cells are dates, in any order of day and month."""
    dates, _ = _split(column)
    is_date = np.array([bool(date_readings(text)) for text in dates.texts])
    return bool(len(column) and is_date[dates.codes].mean() > 0.5)


def date_readings(text: str) -> dict[str, int]:
    """Days since 1970 for each order in which the text is a date, or under "any" if it leaves no doubt.

    A month or an ISO week stands for its first day.
    """
    if len(text) > 50 or re.fullmatch(r"[-+]?([0-9]{0,7}|[0-9]*[.,][0-9]*)", text):
        return {}
    if iso := re.fullmatch(r"(?P<year>[0-9]{4})-?w(?P<week>[0-9]{1,2})(?:-?(?P<weekday>[1-7]))?", text):
        with suppress(ValueError):
            day = dt.date.fromisocalendar(int(iso["year"]), int(iso["week"]), int(iso["weekday"] or 1))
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
        case [first, last]:
            return _valid(dmy=(last, month, first), mdy=(last, month, first), ymd=(first, month, last))
    return {}


def _numeric_readings(numbers: list[str]) -> dict[str, int]:
    """As `date_readings`, for a date that is written in numbers only."""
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
        case [first, middle, last]:
            return _valid(dmy=(last, middle, first), mdy=(last, first, middle), ymd=(first, middle, last))
    return {}


def _valid(**readings: tuple[str, str | int, str | int]) -> dict[str, int]:
    """Days since 1970 for each (year, month, day) that exists."""
    days = {}
    for order, (year, month, day) in readings.items():
        full = int(year) if len(year) != 2 else 1950 + (int(year) - 50) % 100
        if full in _YEARS and len(str(month)) <= 2 and len(str(day)) <= 2:
            with suppress(ValueError):
                days[order] = dt.date(full, int(month), int(day)).toordinal() - _EPOCH
    return days


def _settle_order(column: pd.Series, texts: list[str], readings: list[dict[str, int]]) -> str:
    """The order in which all the dates exist. It is an error if two such orders give different dates."""
    ambiguous = [reading for reading in readings if reading and "any" not in reading]
    if not ambiguous:
        return "ymd"
    fitting = {order: [r[order] for r in ambiguous] for order in ORDERS if all(order in r for r in ambiguous)}
    if not fitting:  # The caller reports the dates that contradict the commonest order.
        return max(ORDERS, key=lambda order: sum(order in reading for reading in ambiguous))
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


def _serial(text: str) -> float:
    """A spreadsheet's number for a date, as it appears among dates where a cell has lost its format."""
    value = float(text.replace(",", ".")) if re.fullmatch(r"[0-9]{5}([.,][0-9]+)?", text) else np.nan
    return value if FIRST_SERIAL <= value <= LAST_SERIAL else np.nan
