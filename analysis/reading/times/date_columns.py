"""Times in one column, or spread over several: date and hour, year and week, or year, month and day."""

import zoneinfo
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats
from analysis.errors import Caution, ClosePairsError, FileError, Question, Remedy, Reply, cleared
from analysis.files.cells import as_text, blank_missing, is_typed
from analysis.files.numbers import decimal_mark, to_numbers
from analysis.reading.columns import means_months
from analysis.reading.times.coded_dates import NO_DATE, coded_dates
from analysis.reading.times.date_parts import date_parts, from_parts, in_order, with_clock
from analysis.reading.times.dates import looks_like_dates, read_dates
from analysis.reading.times.day_numbers import SERIALS, Stamps
from analysis.reading.times.spellings import ORDERS
from analysis.reading.times.time_axis import (
    MOST_DAYS,
    MOST_DAYS_FROM_ORIGIN,
    Axis,
    Moment,
    Times,
    parse_moment,
)
from analysis.reading.times.time_names import DAYS_IN, is_of_time, unit_of
from analysis.reading.times.time_of_day import on_axis
from analysis.reading.times.weeks import holds_weeks, written_weeks
from analysis.study.reading_options import TIME_MEANINGS, TIMES_OF_DAY
from analysis.study.study_file import Keys
from analysis.wording import suggest

MONTH_AND_YEAR = r"^([0-9]{1,2})[-/]([0-9]{2})$"
# What only a whole column shows: that 03.2024 is no number, and that a time of day has Access's or Excel's day zero.
_RESPELLINGS = {
    r"^(0?[1-9]|1[0-2])\.((?:19|20)[0-9]{2})$": r"\2-\1",
    r"^(?:1899-12-3[01]|3[01][./]12[./]1899|12/3[01]/1899)[ T]([0-9].*)$": r"\1",
}
# What databases write for no date, outside the years that we read.
_IMPOSSIBLE_YEAR = r"(?:^|[-/. ])(?:9999|2999|0000|0001|1000|1111)(?:$|[-/. ])|^(?:9999[0-9]{4}|0001[01]{4})$"


def times_in(frame: pd.DataFrame, keys: Keys, decimal: str, *, are_counted: bool = False) -> Times:
    """The times in these columns, by the `keys` of [events].

    Large numbers stand for dates, unless there is an origin or they `are_counted`.
    """
    order = _one_of(ORDERS, keys, "date_order", "a date order")
    meaning = _one_of(TIME_MEANINGS, keys, "time_as", "a way to read times")
    columns = [in_known_spelling(blank_missing(frame[name], words=True)) for name in in_order(list(frame))]
    first, name = columns[0], str(columns[0].name)
    sample = _sample(first)
    is_written = looks_like_dates(sample)
    with suppress(FileError):  # Where these columns leave it open, the coordinates' mark holds.
        texts = [column for column in columns[is_written:] if not is_typed(column)]
        decimal = decimal_mark([one[one.str.fullmatch("[-+]?[0-9]*[.,][0-9]+")] for one in texts], decimal)
    numbers = np.full(len(sample), np.nan) if is_written else to_numbers(sample, decimal)

    is_split = len(columns) > 1 and not is_written and not (numbers > SERIALS[0]).any()
    date = columns[: len(date_parts([str(column.name) for column in columns])) if is_split else 1]
    missing = np.any([column.isna() for column in date], axis=0)
    stamps = None
    if is_split:
        stamps = from_parts(date, order, meaning)
    elif (meaning == "days" and len(columns) == 1) or np.isnan(numbers).sum() <= len(numbers) / 2:
        values = to_numbers(first, decimal)
        if not are_counted and "origin" not in keys:
            stamps = coded_dates(values, name, order, meaning)
        if stamps is None and len(columns) == 1:
            return _counted(values, missing, name, meaning, keys.get("origin"))
    if "origin" in keys:
        raise ClosePairsError(
            "origin is for times that are numbers, and these are dates. Remove it from [events]."
        )
    stamps = stamps or _written(first, sample, order, meaning)
    if clock_columns := columns[len(date) :]:
        stamps = with_clock(stamps, clock_columns, decimal)
    unread = np.isnan(stamps.day) & ~missing
    cells = as_text(first[unread])
    missing[unread] = cells.str.contains(_IMPOSSIBLE_YEAR) | np.isin(to_numbers(cells), NO_DATE)
    zones = zoneinfo.available_timezones() if "time_zone" in keys else ()
    zone = _one_of(zones, keys, "time_zone", "a time zone like Europe/Zurich")
    return on_axis(
        stamps, missing, zone, _one_of(TIMES_OF_DAY, keys, "time_of_day", "a use for the time of day")
    )


def _one_of(known: Collection[str], keys: Keys, option: str, what: str) -> str | None:
    """The option's value in its proper letter case, if it is given."""
    if option not in keys:
        return None
    proper = {name.lower(): name for name in known}
    if keys[option].lower() not in proper:
        raise FileError(
            f"'{keys[option]}' is not {what}", suggest(keys[option], sorted(known)), option=option
        )
    return proper[keys[option].lower()]


def _sample(column: pd.Series) -> pd.Series:
    filled = np.flatnonzero(column.notna())
    return as_text(column.iloc[filled[:: max(1, len(filled) // 500)]])


def in_known_spelling(column: pd.Series) -> pd.Series:
    """A column of times in a spelling that the readers know."""
    if not is_of_time(str(column.name)):
        return column
    sample = _sample(column)
    for pattern, plain in _RESPELLINGS.items():
        if sample.str.match(pattern).mean() > 0.9:
            return as_text(column).str.replace(pattern, plain, regex=True)
    return column


def _written(column: pd.Series, sample: pd.Series, order: str | None, meaning: str | None) -> Stamps:
    """One column that is not plain numbers."""
    if holds_weeks(sample, meaning):
        return written_weeks(column)
    if meaning != "months" and (meaning or not means_months(str(column.name))):
        return read_dates(column, order, meaning)
    if sample.str.match(MONTH_AND_YEAR).mean() > 0.5:  # 01/24, or 24-01
        is_year_first = column.str.extract(MONTH_AND_YEAR)[0].astype(float).max() > 12
        column = column.str.replace(MONTH_AND_YEAR, r"\1-\2-01" if is_year_first else r"\2-\1-01", regex=True)
        order = "ymd"
    return read_dates(column, order, "months").noting(time_as="months")


def _counted(values: Floats, missing: Bools, name: str, meaning: str | None, origin: Moment | None) -> Times:
    """Times that count days or another unit, since `origin` if there is one."""
    start = None if origin is None else parse_moment(origin)
    if isinstance(start, float):
        raise ClosePairsError("origin must be a date. Write one such as 2020-01-01.")
    unit = unit_of(name) if meaning in (None, "season") else meaning
    if meaning in (None, "season") and (turned := _over_new_year(values, unit)) is not None:
        if not meaning:
            replies = (
                Reply("They run over New Year", {"time_as": "season"}),
                Reply("They are of one calendar year", {"time_as": unit}),
            )
            raise Question(
                f"The {unit} in '{name}' lie at both ends of a year, with a long gap between", replies
            )
        values = turned
    if unit not in DAYS_IN:
        if start is None:
            cause = f"The numbers in '{name}' cannot be read as {unit}"
            raise Question(cause, [Reply(f"They are {unit_of(name)}", {"time_as": unit_of(name)})])
        unit = "days"
    days = values * DAYS_IN[unit]
    days[~(np.abs(days) < (MOST_DAYS if start is None else MOST_DAYS_FROM_ORIGIN))] = np.nan
    axis = Axis(
        origin=None if start is None else pd.Timestamp(start).tz_localize(None).as_unit("ms"),
        unit=DAYS_IN[unit],
    )
    # From an origin, months of equal length are not the calendar's.
    has_steps = 1 <= axis.unit <= (np.inf if start is None else 7)
    times = Times(
        days, missing, axis, has_steps and not (values > np.floor(values)).any(), guesses={"time_as": unit}
    )
    if meaning or unit == "days":
        return times
    done = cleared(
        f"The numbers in '{name}' were read as {unit} in one run. If they start again each year or day, give that "
        "column too. If they count days, give ",
        Remedy("time_as", "days"),
        ".",
    )
    return replace(times, notes=(Caution(done),))


def _over_new_year(values: Floats, unit: str) -> Floats | None:
    """Weeks or months counted on from before New Year, if a third of the year in its middle has none."""
    year = {"weeks": 53 if 53 in values else 52, "months": 12}.get(unit)
    known = np.unique(values[~np.isnan(values)])
    if not year or len(known) < 2 or not np.isin(known, range(1, year + 1)).all():
        return None
    gaps = np.diff(known)
    is_season = gaps.max() > max(year / 3, 2 * (known[0] + year - known[-1]))
    return values + year * (values <= known[gaps.argmax()]) if is_season else None
