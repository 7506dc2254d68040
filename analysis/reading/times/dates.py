"""A column of dates as people write them. One order of day and month holds for all of it.

General date parsers decide value by value and fill gaps from today's date, and so misread in silence.
"""

import re
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from analysis.arrays import Bools, Floats, Ints
from analysis.errors import Caution, FileError, Notice, Remedy, cleared
from analysis.reading.tables.table import first_cell
from analysis.reading.times.clock_text import read_clock
from analysis.reading.times.date_repairs import repair, swapped_back, with_years_restored
from analysis.reading.times.date_text import date_readings, names_only_a_month
from analysis.reading.times.day_numbers import (
    FIRST_SERIAL,
    LAST_SERIAL,
    MS_PER_DAY,
    SERIAL_1970,
    YEARS,
    ms_of_day,
)
from analysis.wording import count, shorten

ORDERS = ("dmy", "mdy", "ymd")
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
    month_only: Bools | None = None
    """Where the text gave no day, and `day` is the month's first."""

    @classmethod
    def local(cls, day: Floats, clock: Floats | None = None) -> "Stamps":
        """With no offset, and by default no time of day."""
        absent = np.full(len(day), np.nan)
        return cls(day, absent if clock is None else clock, offset=absent)


class _Coded(NamedTuple):
    """A column as its distinct texts, which are few even in a long column of dates or of clock times."""

    codes: Ints
    """Each row's position in `texts`."""
    texts: list[str]


class _Parsed(NamedTuple):
    """A column, with all that can be said before the order of day and month is known."""

    dates: _Coded
    readings: list[dict[str, int]]
    """For each of the dates' texts."""
    serial: Floats
    """From here on, for each row."""
    clock: Floats
    offset: Floats
    is_readable: Bools


def read_dates(
    column: pd.Series, order: str | None, notes: list[str], *, meaning: str | None = None
) -> Stamps:
    """The column's dates and times of day. `order` is one of ORDERS, or None to find it from the dates.

    `meaning` is "months" if the column is known to hold those, and "dates" if each is to be taken as it is written.
    """
    if order is not None and order not in ORDERS:
        raise FileError(f"'{order}' is not a date order", "Use dmy, mdy or ymd.", option="date_order")
    parsed = _parse_with_repairs(column, notes)
    dates = parsed.dates
    is_month = np.array(
        [bool(r) and names_only_a_month(t) for t, r in zip(dates.texts, parsed.readings, strict=True)], bool
    )
    if meaning != "months":
        _require_years(column, list(compress(dates.texts, is_month)))
    order = order or _settle_order(column, dates.texts, parsed.readings, are_months=meaning == "months")
    day = _read_days(column, parsed, order, notes)
    day = np.where(np.isnan(parsed.serial), day, np.floor(parsed.serial) - SERIAL_1970)
    day[~parsed.is_readable] = np.nan
    if meaning != "dates":
        was_text = np.array([bool(reading) and "any" not in reading for reading in parsed.readings], bool)
        day = swapped_back(day, was_text[dates.codes], str(column.name), notes)
        day = with_years_restored(day, str(column.name), notes, are_months=meaning == "months")

    serial_clock = ms_of_day(parsed.serial % 1)
    clock = np.where(serial_clock > 0, serial_clock, parsed.clock)
    return Stamps(day, clock, parsed.offset, month_only=is_month[dates.codes])


def typed_dates(column: pd.Series, meaning: str | None, notes: list[str]) -> Stamps:
    """A column of datetime64, with or without a zone."""
    local = column.dt.tz_localize(None).dt.round("ms").to_numpy("M8[ms]")
    is_known = (local >= np.datetime64(str(YEARS.start))) & (local < np.datetime64(str(YEARS.stop)))
    day, clock = (np.where(is_known, part, np.nan) for part in np.divmod(local.view(int), MS_PER_DAY))
    if meaning != "dates":
        day = with_years_restored(day, str(column.name), notes, are_months=meaning == "months")
    if column.dt.tz is None:
        return Stamps.local(day, clock)
    offset = column.dt.tz_localize(None) - column.dt.tz_convert(None)
    return Stamps(day, clock, offset.to_numpy() / np.timedelta64(1, "ms"))


def _parse(column: pd.Series) -> _Parsed:
    dates, clocks = _split(column)
    readings = [date_readings(text) for text in dates.texts]
    serial = np.array([_serial(text) for text in dates.texts], float)
    is_date = np.array([bool(reading) for reading in readings], bool) | ~np.isnan(serial)
    clock, offset = np.array([read_clock(text) for text in clocks.texts], float).reshape(-1, 2).T
    is_clock_or_none = ~np.isnan(clock) | (np.array(clocks.texts, object) == "")
    is_readable = is_date[dates.codes] & is_clock_or_none[clocks.codes]
    return _Parsed(
        dates, readings, serial[dates.codes], clock[clocks.codes], offset[clocks.codes], is_readable
    )


def _parse_with_repairs(column: pd.Series, notes: list[str]) -> _Parsed:
    parsed = _parse(column)
    unread = ~parsed.is_readable & column.notna().to_numpy()
    codes, texts = column[unread].str.lower().factorize()
    repairs = [repair(text) for text in texts]
    if all(one.text == text for one, text in zip(repairs, texts, strict=True)):
        return parsed
    if ranges := int(np.array([one.was_range for one in repairs])[codes].sum()):
        notes.append(
            Caution(
                cleared(
                    f"'{column.name}' gives a range in {count(ranges, 'row')}, and each was read as its start. "
                    "Those events may have come later, so choose a τ that is longer than the ranges."
                ),
                share=ranges / len(column),
            )
        )
    repaired = column.copy()
    repaired[unread] = np.array([one.text for one in repairs], object)[codes]
    return _parse(repaired)


def _require_years(column: pd.Series, months: list[str]) -> None:
    """Jan-23 is a month, but among Jan-05, Jan-14 and Jan-30 it is a day with no year."""
    numbers = {int(number) for text in months for number in re.findall("[0-9]+", text)}
    if len(numbers) > 5 and max(numbers) <= 31:
        raise FileError(
            f"'{column.name}' holds either days with no year, or months with a two-digit year",
            Notice("Add the year to days. For months, give ", Remedy("time_as", "months"), "."),
            example=f"'{shorten(months[0])}'",
            option="time_as",
            choices=["months"],
        )


def _read_days(column: pd.Series, parsed: _Parsed, order: str, notes: list[str]) -> Floats:
    """Each row's days since 1970, all read in one order."""
    dates = parsed.dates
    readings = parsed.readings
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
        notes.append(cleared(f"The two-digit years in '{column.name}' were read as 1950 to 2049."))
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
    is_date = np.array(
        [bool(date_readings(text) or date_readings(_date_after_repair(text))) for text in dates.texts]
    )
    return bool(len(column) and is_date[dates.codes].mean() > 0.5)


def _date_after_repair(text: str) -> str:
    return re.sub(" [0-9]{2}:.*", "", repair(text).text) if re.search("[0-9]{2}[^0-9.]", text) else ""


def _settle_order(
    column: pd.Series, texts: list[str], readings: list[dict[str, int]], *, are_months: bool
) -> str:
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
    if are_months:  # 01/02/2024 is the first of February.
        firsts = {o: days for o, days in fitting.items() if (pd.to_datetime(days, unit="D").day == 1).all()}
        fitting = firsts or fitting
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
