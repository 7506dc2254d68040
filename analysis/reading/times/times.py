"""The events' times, from dates, date-times or numbers of days, on one axis."""

import zoneinfo
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats
from analysis.errors import ClosePairsError, FileError, Notice, Remedy, cleared
from analysis.files.cells import as_text, blank_missing
from analysis.files.numbers import decimal_mark, to_numbers
from analysis.reading.columns import means_months, named_columns, words
from analysis.reading.tables.table import Table
from analysis.reading.times.coded_dates import NO_DATE, coded_dates, stored_coded_dates
from analysis.reading.times.date_columns import (
    combine_columns,
    holds_numbers,
    in_known_spelling,
    written_dates,
)
from analysis.reading.times.dates import Stamps, typed_dates
from analysis.reading.times.day_numbers import MS_PER_DAY
from analysis.reading.times.period import time_step
from analysis.reading.times.time_axis import (
    MOST_DAYS,
    MOST_DAYS_FROM_ORIGIN,
    Axis,
    Moment,
    Times,
    in_zone,
    parse_moment,
)
from analysis.reading.times.time_columns import guess_time, notice_unused_clock
from analysis.study.reading_options import TIME_MEANINGS
from analysis.study.study_file import Spec
from analysis.wording import count, suggest

_1970 = pd.Timestamp("1970-01-01").as_unit("ms")
# What databases write for no date, outside the years that we read.
_IMPOSSIBLE_YEAR = r"(?:^|[-/. ])(?:9999|2999|0000|0001|1000|1111)(?:$|[-/. ])|^(?:9999[0-9]{4}|0001[01]{4})$"
_OTHER_UNITS = {"week", "weeks", "month", "months", "year", "years", "hour", "hours", "seconds"}


def read_times(table: Table, spec: Spec, taken: tuple[str, ...], decimal: str) -> Times:
    """`taken` are the columns that have another role."""
    notes: list[str] = []
    if "time" in spec["events"]:
        columns = named_columns(table, spec["events"]["time"], "time")
    else:
        columns = guess_time(table, taken, notes, may_ask=not spec.from_format_1)
    times = _read_times(table.frame[columns], spec, decimal, notes)
    if times.whole_days and not times.axis.counts_days and time_step(times, ~np.isnan(times.ticks)) == 1:
        notes += notice_unused_clock(table, columns, taken)
    return replace(times, columns=columns, notes=tuple(notes))


def _read_times(frame: pd.DataFrame, spec: Spec, decimal: str, notes: list[str]) -> Times:
    """The times in these columns. Unless the study says that they count days, large numbers stand for dates."""
    keys = spec["events"]
    zone = _zone(keys.get("time_zone"))
    order = keys["date_order"].lower() if "date_order" in keys else None
    meaning = _meaning(keys.get("time_as"))
    is_typed = frame.shape[1] == 1 and frame.dtypes.iloc[0].kind in ("fiu" if "origin" in keys else "Mfiu")
    cells = (
        frame if is_typed else frame.apply(as_text).apply(blank_missing, words=True).apply(in_known_spelling)
    )
    if "decimal" not in keys and not is_typed:
        with suppress(FileError):  # Where these columns leave it open, the coordinates' mark holds.
            fractions = [column[column.str.fullmatch("[-+]?[0-9]*[.,][0-9]+")] for _, column in cells.items()]
            decimal = decimal_mark(fractions, decimal)

    first = cells.iloc[:, 0]
    name = str(first.name)
    missing = first.isna().to_numpy()
    if cells.shape[1] > 1:
        stamps, missing = combine_columns(cells, order, meaning, decimal, notes)
    elif first.dtype.kind == "M":
        stamps = typed_dates(first, meaning or ("months" if means_months(name) else None), notes)
    elif meaning == "days" or is_typed or holds_numbers(first, decimal):
        values = first.to_numpy(float, na_value=np.nan) if is_typed else to_numbers(first, decimal)
        period_in_numbers = any(isinstance(bound, int | float) for bound in spec["period"].values())
        coded = None
        if meaning != "days" and "origin" not in keys and not period_in_numbers:
            decode = stored_coded_dates if spec.from_format_1 else coded_dates
            coded = decode(values, name, order, meaning, notes)
        if coded is None:
            return _from_days(values, missing, keys.get("origin"), "" if meaning else name, notes)
        stamps = coded
    else:
        stamps = written_dates(first, order, meaning, notes)
    if "origin" in keys:
        raise ClosePairsError(
            "origin is for times that are numbers, and these are dates. Remove it from [events]."
        )
    unread = np.isnan(stamps.day) & ~missing
    missing = missing.copy()
    left = as_text(first[unread])
    missing[unread] = left.str.contains(_IMPOSSIBLE_YEAR) | np.isin(to_numbers(left), NO_DATE)
    return _from_stamps(stamps, missing, zone, notes)


def _meaning(given: str | None) -> str | None:
    if given is not None and given.lower() not in TIME_MEANINGS:
        raise FileError(
            f"Times cannot be read as '{given}'",
            suggest(given, TIME_MEANINGS),
            option="time_as",
            choices=TIME_MEANINGS,
        )
    return given and given.lower()


def _zone(name: str | None) -> str | None:
    """The zone's proper name, whatever its letter case."""
    if name is None:
        return None
    zones = {zone.lower(): zone for zone in zoneinfo.available_timezones()}
    if name.lower() not in zones:
        cause = f"'{name}' is not a time zone like Europe/Zurich"
        raise FileError(cause, suggest(name, sorted(zones.values())), option="time_zone")
    return zones[name.lower()]


def _from_days(values: Floats, missing: Bools, origin: Moment | None, name: str, notes: list[str]) -> Times:
    """Times that are numbers of days, since `origin` if there is one."""
    start = None if origin is None else parse_moment(origin)
    if isinstance(start, float):
        raise ClosePairsError("origin must be a date. Write one such as 2020-01-01.")
    if _OTHER_UNITS & set(words(name)):
        notes.append(
            cleared(f"The numbers in '{name}' were read as days. If they count something else, convert them.")
        )
    most_days = MOST_DAYS if start is None else MOST_DAYS_FROM_ORIGIN
    values = np.where(np.abs(values) < most_days, values, np.nan)
    axis = Axis(origin=None if start is None else pd.Timestamp(start).tz_localize(None).as_unit("ms"))
    return Times(values, missing, axis, whole_days=not (values % 1 > 0).any())


def _from_stamps(stamps: Stamps, missing: Bools, zone: str | None, notes: list[str]) -> Times:
    """Times that are dates, with or without a time of day and an offset from UTC."""
    known = ~np.isnan(stamps.day)
    has_clock = known & ~np.isnan(stamps.clock)
    has_offset = known & ~np.isnan(stamps.offset)
    # Each of these is in milliseconds since 1970. A date with no time of day is the end of that day.
    written = stamps.day * MS_PER_DAY + np.where(has_clock, stamps.clock, MS_PER_DAY)
    utc = written - stamps.offset
    local = written.copy()
    if zone and has_offset.any():
        local[has_offset] = in_zone(utc[has_offset], zone)

    # One time of day throughout, usually midnight, is how databases store plain dates.
    one_clock = len(np.unique(local[has_clock] % MS_PER_DAY)) <= 1
    lone_real_clock = has_clock.sum() == 1 and stamps.clock[has_clock].any()
    if one_clock and not lone_real_clock:
        day = np.where(has_clock, np.floor(local / MS_PER_DAY), stamps.day)
        return Times(
            (day + 1) * MS_PER_DAY,
            missing,
            Axis(MS_PER_DAY, _1970),
            whole_days=True,
            month_only=stamps.month_only,
        )

    if bare_dates := int((known & ~has_clock).sum()):
        notes.append(
            cleared(
                f"The time of day is missing from {count(bare_dates, 'date')}. Each counts as the end of its day."
            )
        )
    axis = Axis(MS_PER_DAY, _1970, zone)
    naive = known & ~has_offset
    if zone:
        utc[naive] = axis.ticks(pd.DatetimeIndex(written[naive].astype("M8[ms]")))
        return Times(utc, missing, axis, whole_days=False, month_only=stamps.month_only, has_clock=has_clock)
    if has_offset.any() and (has_clock & naive).any():
        raise FileError(
            "Some times have an offset from UTC and others have none",
            Notice("Give the zone of the others with ", Remedy("time_zone"), "."),
            option="time_zone",
        )
    # With no zone, the commonest offset holds throughout, which keeps lags true and days nearly so.
    usual_offset = pd.Series(stamps.offset[has_offset]).mode().iloc[0] if has_offset.any() else 0
    return Times(
        np.where(has_offset, utc + usual_offset, written),
        missing,
        axis,
        whole_days=False,
        has_clock=has_clock,
        month_only=stamps.month_only,
    )


def likely_time(table: Table, taken: tuple[str, ...]) -> list[str]:
    """The columns that would be read, for a file that fails for another reason."""
    return guess_time(table, taken, [])
