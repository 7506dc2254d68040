"""A column of dates, typed or written. One order of day and month holds for all of it."""

import re
from itertools import compress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from analysis.arrays import Bools, Ints
from analysis.errors import Caution, FileError, Notice, Question, Remedy, Reply, cleared
from analysis.files.cells import as_text, local_times
from analysis.reading.tables.table import first_cell
from analysis.reading.times.clocks import ODD_CLOCK, written_clocks
from analysis.reading.times.day_numbers import MS_PER_DAY, SERIAL_1970, SERIALS, YEARS, Stamps, ms_of_day
from analysis.reading.times.spellings import ORDERS, Readings, repaired
from analysis.reading.times.spreadsheet_slips import swapped_back, with_years_restored
from analysis.wording import count, shorten

_ORDER_LABELS = {"dmy": "Day first", "mdy": "Month first", "ymd": "Year first"}
# A date, then perhaps a clock time, and perhaps the year last, as in Mon Jan 31 14:30 2024.
_SPLIT = r"^(?P<date>.*?)(?:[ t:,_]+(?P<clock>[0-9x?]{1,2}(?:[:h][0-9x?]{2}| ?[ap]\.? ?m\b).*?)(?P<year> \d{4})?)?$"


class _Cells:
    """Cells in lower case, as their dates and times of day. Even in a long column, few of either are distinct."""

    def __init__(self, cells: pd.Series) -> None:
        dates, clocks = _split(pa.array(cells, pa.large_string()))
        self.date_of, texts = distinct(pd.Series(dates, dtype="str"))
        self.dates: list[str] = texts.tolist()
        self.readings = Readings(self.dates)
        # A spreadsheet's number appears among dates where a cell has lost its format.
        serial = (
            texts.where(texts.str.fullmatch(r"[0-9]{5}([.,][0-9]+)?")).str.replace(",", ".").astype(float)
        )
        self.serial = serial.where(serial.between(*SERIALS)).to_numpy()

        clock_of, texts = distinct(pd.Series(clocks, dtype="str"))
        clock, offset = written_clocks(texts)
        is_unread = np.isnan(clock) & (texts != "").to_numpy()
        is_odd = is_unread & texts.str.fullmatch(ODD_CLOCK).to_numpy()
        self.clock, self.offset, self.odd_clock = clock[clock_of], offset[clock_of], is_odd[clock_of]
        has_date = self.readings.is_date | ~np.isnan(self.serial)
        self.is_readable: Bools = has_date[self.date_of] & (is_odd | ~is_unread)[clock_of]


def distinct(column: pd.Series) -> tuple[Ints, pd.Series]:
    """Each row's position among the column's distinct cells, and those as text. An empty cell is ""."""
    codes, cells = column.factorize(use_na_sentinel=False)
    return codes, as_text(pd.Series(cells, name=column.name)).fillna("")


def _split(cells: pa.Array) -> tuple[pa.Array, pa.Array]:
    if pc.all(pc.match_substring_regex(cells, r"^(\d{4}-\d\d-\d\d([ t]\d\d:\S+)?)?$")).as_py():
        # In ISO form the parts have fixed places, and slicing is much quicker than matching.
        return pc.utf8_slice_codeunits(cells, 0, 10), pc.utf8_slice_codeunits(cells, 11, 99)
    parts = pc.extract_regex(pc.replace_substring(cells, "\n", " "), _SPLIT)
    date, clock, year = (pc.struct_field(parts, name) for name in ("date", "clock", "year"))
    return pc.binary_join_element_wise(date, year, pa.scalar("", date.type)), clock


def _parse(column: pd.Series) -> tuple[Ints, _Cells, int]:
    """Each row's position among the cells, those, and the number of rows with a range."""
    codes, texts = distinct(column)
    texts = (texts if texts.str.isascii().all() else texts.str.normalize("NFKC")).str.lower()
    cells = _Cells(texts)
    is_unread = ~cells.is_readable | cells.odd_clock
    unread = texts[is_unread].tolist()
    plain, was_range = repaired(unread)
    if plain == unread:
        return codes, cells, 0
    texts.iloc[np.flatnonzero(is_unread)] = plain
    return codes, _Cells(texts), int(np.bincount(codes)[is_unread][was_range].sum())


def looks_like_dates(column: pd.Series) -> bool:
    """Whether most cells are dates, in any order of day and month."""
    if not len(column) or as_text(column).str.contains("[0-9]").mean() <= 0.5:
        return False
    codes, cells, _ = _parse(column)
    return bool(cells.readings.is_date[cells.date_of[codes]].mean() > 0.5)


def read_dates(column: pd.Series, order: str | None, meaning: str | None = None) -> Stamps:
    """The column's dates and times of day. `order` is one of ORDERS, or None to find it from the dates.

    `meaning` is "months" if the column is known to hold those, and "dates" if each is to be taken as it is written.
    """
    stamps = _typed_dates(column) if column.dtype.kind == "M" else _written_dates(column, order, meaning)
    if meaning == "dates":
        return stamps
    return with_years_restored(stamps, str(column.name), are_months=meaning == "months")


def _typed_dates(column: pd.Series) -> Stamps:
    moments = local_times(column)
    local = (moments if column.dt.unit in ("s", "ms") else moments + pd.Timedelta(500, "us")).to_numpy(
        "M8[ms]"
    )
    is_known = (local >= np.datetime64(str(YEARS.start))) & (local < np.datetime64(str(YEARS.stop)))
    day, clock = (np.where(is_known, part, np.nan) for part in np.divmod(local.view(np.int64), MS_PER_DAY))
    if column.dt.tz is None:
        return Stamps(day, clock)
    return Stamps(day, clock, (moments - column.dt.tz_convert(None)).to_numpy() / np.timedelta64(1, "ms"))


def _written_dates(column: pd.Series, order: str | None, meaning: str | None) -> Stamps:
    name = str(column.name)
    codes, cells, ranges = _parse(column)
    readings, date_of = cells.readings, cells.date_of[codes]
    if meaning != "months":
        _require_years(name, list(compress(cells.dates, readings.month_only)))
    order = order or _settle_order(name, cells, are_months=meaning == "months")
    days = readings.days[:, ORDERS.index(order)]
    if len(contrary := column[(readings.is_date & np.isnan(days))[date_of]]):
        raise FileError(
            f"'{name}' has {count(len(contrary), 'date')} that cannot be in {order} order",
            Notice("Write all its dates in one order, and give that with ", Remedy("date_order"), "."),
            example=first_cell(contrary),
            option="date_order",
        )
    days = np.where(np.isnan(cells.serial), days, np.floor(cells.serial) - SERIAL_1970)
    serial_clock = ms_of_day(cells.serial % 1)[cells.date_of]
    stamps = Stamps(
        day=np.where(cells.is_readable[codes], days[date_of], np.nan),
        clock=np.where(serial_clock > 0, serial_clock, cells.clock)[codes],
        offset=cells.offset[codes],
        odd_clock=cells.odd_clock[codes],
        month_only=readings.month_only[date_of],
        guesses={"date_order": order} if readings.has_order.any() else {},
    )
    if ranges:
        done = (
            f"'{name}' gives a range in {count(ranges, 'row')}, and each was read as its start. "
            "Those events may have come later, so choose a τ that is longer than the ranges."
        )
        stamps = stamps.noting(Caution(cleared(done), share=ranges / len(column)))
    if any(not re.search("[0-9]{4}", text) for text in compress(cells.dates, readings.is_date)):
        stamps = stamps.noting(two_digit_years(name))
    return stamps if meaning == "dates" else swapped_back(stamps, readings.has_order[date_of], name)


def two_digit_years(name: str) -> Notice:
    return cleared(f"The two-digit years in '{name}' were read as 1950 to 2049.")


def _require_years(name: str, months: list[str]) -> None:
    """Jan-23 is a month, but among Jan-05, Jan-14 and Jan-30 it is a day with no year."""
    numbers = {int(number) for text in months for number in re.findall("[0-9]+", text)}
    if len(numbers) > 5 and max(numbers) <= 31:
        raise Question(
            f"'{name}' holds either days with no year, which you must add, or months with a two-digit year",
            [Reply("They are months", {"time_as": "months"})],
            example=f"'{shorten(months[0])}'",
        )


def _settle_order(name: str, cells: _Cells, *, are_months: bool) -> str:
    """The order in which all the dates exist. It is a question if two such orders give different dates."""
    days = pd.DataFrame(cells.readings.days, cells.dates, ORDERS)[cells.readings.has_order]
    fitting = days.dropna(axis=1)
    if fitting.empty:  # The caller reports any dates that contradict the commonest order.
        return str(days.count().idxmax())
    # 31/01/24 is also 24 January 2031, but read that way a few months of dates scatter over decades.
    spans = fitting.max() - fitting.min()
    if spans.get("ymd", 0) > 2 * spans.min() + 366:
        fitting = fitting.drop(columns="ymd")
    if are_months:  # 01/02/2024 is the first of February.
        firsts = [order for order in fitting if (pd.to_datetime(fitting[order], unit="D").dt.day == 1).all()]
        fitting = fitting[firsts] if firsts else fitting
    doubtful = fitting.index[fitting.max(axis=1) > fitting.min(axis=1)]
    if len(doubtful):
        raise Question(
            f"The order of day and month cannot be told from the dates in '{name}'",
            [Reply(_ORDER_LABELS[order], {"date_order": order}) for order in fitting],
            example=f"'{shorten(doubtful[0])}'",
        )
    return str(fitting.columns[0])
