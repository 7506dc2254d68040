"""The time column on one axis, and the period on that axis."""

import datetime as dt
import zoneinfo
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats
from analysis.errors import ClosePairsError, FileError, Notice, Remedy
from analysis.formats.cells import blank_missing
from analysis.formats.dates import (
    MS_PER_DAY,
    SERIAL_1970,
    SERIAL_RANGE,
    Stamps,
    looks_like_dates,
    read_clock,
    read_dates,
)
from analysis.formats.numbers import decimal_mark, to_numbers
from analysis.loading.columns import DATE_PARTS, date_part, means, words
from analysis.wording import count, suggest

DAYS_PER_MONTH = 365.25 / 12
_1970 = pd.Timestamp("1970-01-01").as_unit("ms")
Moment = dt.date | int | float | str


@dataclass(frozen=True)
class Axis:
    """Ticks are milliseconds since 1970 for dates, which keeps lags exact, and days for plain numbers."""

    per_day: int = 1
    origin: pd.Timestamp | None = None
    """The moment of tick 0, where times have dates."""
    zone: str | None = None
    """If set, ticks count UTC, and dates are those of this zone."""

    def ticks(self, local: pd.DatetimeIndex) -> Floats:
        if self.origin is None:
            raise ClosePairsError(
                "The study gives a date, but its times are plain numbers. "
                "Give a number, or the date of day 0 as origin under [events]."
            )
        if self.zone:
            summer = np.ones(len(local), bool)
            local = local.tz_localize(self.zone, ambiguous=summer, nonexistent="shift_forward").tz_convert(
                None
            )
        elapsed = (local.as_unit("ms") - self.origin).as_unit("ms").asi8
        return elapsed / (MS_PER_DAY / self.per_day)

    def local(self, tick: float) -> pd.Timestamp | None:
        if self.origin is None:
            return None
        moment = self.origin + np.timedelta64(round(tick * MS_PER_DAY / self.per_day), "ms")
        return moment.tz_localize("UTC").tz_convert(self.zone).tz_localize(None) if self.zone else moment

    def bound(self, moment: Moment, *, end: bool) -> float:
        """The tick at which a period starts or ends. A date counts in full either way."""
        moment = parse_moment(moment)
        if isinstance(moment, dt.date):
            stamp = pd.Timestamp(moment)
            if stamp.tzinfo:
                stamp = (stamp.tz_convert(self.zone) if self.zone else stamp).tz_localize(None)
            whole_day = end and not isinstance(moment, dt.datetime)
            return float(self.ticks(pd.DatetimeIndex([stamp + pd.Timedelta(days=int(whole_day))]))[0])
        if self.per_day != 1:
            raise ClosePairsError(
                f"The events have dates, so {moment:g} is no time. Write a date such as 2020-12-31."
            )
        return moment


@dataclass(frozen=True, eq=False)
class Times:
    ticks: Floats
    """NaN where the time is missing or cannot be read."""
    missing: Bools
    axis: Axis
    whole_days: bool
    """Each time is the end of its day."""


@dataclass(frozen=True)
class Period:
    axis: Axis
    first: float
    last: float

    @property
    def duration(self) -> float:
        return (self.last - self.first) / self.axis.per_day

    @property
    def start(self) -> pd.Timestamp | None:
        return self.axis.local(self.first)

    def days(self, ticks: Floats) -> Floats:
        return (ticks - self.first) / self.axis.per_day


def parse_moment(moment: Moment) -> dt.date | float:
    if isinstance(moment, str):
        for parse in (float, dt.date.fromisoformat, dt.datetime.fromisoformat):
            try:
                return parse_moment(parse(moment.strip()))
            except ValueError:
                continue
    elif 1500 <= moment.year < 2200 if isinstance(moment, dt.date) else abs(moment) < 1e9:
        return moment if isinstance(moment, dt.date) else float(moment)
    raise ClosePairsError(f"'{moment}' is neither a date nor a number of days. Write one such as 2020-12-31.")


def read_times(frame: pd.DataFrame, keys: dict, decimal: str, notes: list[str], *, counted: bool) -> Times:
    """The times in these columns. `counted` says that the study treats numbers as days, whatever their size."""
    cells = frame.apply(blank_missing, words=True)
    first, zone = cells.iloc[:, 0], _zone(keys.get("time_zone"))
    order = keys["date_order"].lower() if "date_order" in keys else None
    missing = first.isna().to_numpy()
    sample = first.dropna().iloc[:: max(1, len(first) // 500)]
    if "decimal" not in keys:
        with suppress(FileError):  # Where these columns leave it open, the coordinates' mark holds.
            decimal = decimal_mark(
                [c[c.str.fullmatch("[-+]?[0-9]*[.,][0-9]+")] for _, c in cells.items()], decimal
            )
    if cells.shape[1] > 1:
        stamps, missing = _combine(cells, order, decimal, notes)
    elif looks_like_dates(sample) or np.isnan(to_numbers(sample, decimal)).sum() > len(sample) / 2:
        stamps = read_dates(first, order, notes)
    else:
        values = to_numbers(first, decimal)
        coded = None if counted or "origin" in keys else _coded_dates(values, str(first.name), notes)
        if coded is None:
            return _counted(values, missing, keys.get("origin"), str(first.name), notes)
        stamps = coded
    if "origin" in keys:
        raise ClosePairsError(
            "origin is for times that are numbers, and these are dates. Remove it from [events]."
        )
    return _dated(stamps, missing, zone, notes)


def _zone(name: str | None) -> str | None:
    if name is None:
        return None
    zones = {zone.lower(): zone for zone in zoneinfo.available_timezones()}
    if name.lower() not in zones:
        cause = f"'{name}' is not a time zone like Europe/Zurich"
        raise FileError(cause, suggest(name, sorted(zones.values())), option="time_zone")
    return zones[name.lower()]


def _counted(values: Floats, missing: Bools, origin: Moment | None, name: str, notes: list[str]) -> Times:
    start = None if origin is None else parse_moment(origin)
    if isinstance(start, float):
        raise ClosePairsError("origin must be a date. Write one such as 2020-01-01.")
    if {"week", "weeks", "month", "months", "year", "years", "hour", "hours", "seconds"} & set(words(name)):
        notes.append(
            f"The numbers in '{name}' were read as days. If they count something else, convert them."
        )
    values = np.where(np.abs(values) < (1e9 if start is None else 2e5), values, np.nan)
    axis = Axis(origin=None if start is None else pd.Timestamp(start).tz_localize(None).as_unit("ms"))
    return Times(values, missing, axis, not (values % 1 > 0).any())


def _coded_dates(values: Floats, name: str, notes: list[str]) -> Stamps | None:
    """Numbers too large to be counts of days, which programs write in place of dates."""
    known, none = values[~np.isnan(values)], np.full(len(values), np.nan)

    def mostly(low: float, high: float) -> Floats | None:
        fits = len(known) and ((known >= low) & (known <= high)).mean() > 0.95
        return np.where((values >= low) & (values <= high), values, np.nan) if fits else None

    if (serial := mostly(*SERIAL_RANGE)) is not None:
        notes.append(
            f"The numbers in '{name}' were read as a spreadsheet's dates, which count days from 1900."
        )
        return Stamps(np.floor(serial) - SERIAL_1970, np.round(serial % 1 * 86_400) * 1000, none)
    for per_second in (1, 1000):
        if (unix := mostly(1e8 * per_second, 5e9 * per_second)) is not None:
            notes.append(f"The numbers in '{name}' were read as Unix times, which count from 1970.")
            day, clock = np.divmod(np.round(unix * (1000 / per_second)), MS_PER_DAY)
            return Stamps(day, clock, np.zeros(len(values)))
    if not (known % 1).any():
        if (month := mostly(150_001, 219_912)) is not None and np.isin(known % 100, range(1, 13)).all():
            return Stamps(_days(month // 100, month % 100, np.ones(len(values))), none, none)
        if means(name, "year") and (year := mostly(1500, 2199)) is not None:
            return Stamps(_days(year, np.ones(len(values)), np.ones(len(values))), none, none)
    return None


def _days(year: Floats, month: Floats, day: Floats) -> Floats:
    """Days since 1970, or NaN for a date that does not exist."""
    sound = np.isin(year, range(1500, 2200)) & np.isin(month, range(1, 13)) & np.isin(day, range(1, 32))
    months = np.where(sound, (year - 1970) * 12 + month - 1, 0).astype(int).astype("M8[M]")
    start, after = (m.astype("M8[D]").astype(float) for m in (months, months + 1))
    return np.where(sound & (start + day <= after), start + day - 1, np.nan)


def _combine(cells: pd.DataFrame, order: str | None, decimal: str, notes: list[str]) -> tuple[Stamps, Bools]:
    """Year, month and day, or a date; and then a time of day, or hour, minute and second."""
    names, named = list(cells), [date_part(name) for name in cells]
    if all(named) and len(set(named)) == len(named):
        names.sort(key=lambda name: DATE_PARTS.index(str(date_part(name))))
    first = cells[names[0]]
    lead = first.dropna().iloc[:500]
    if looks_like_dates(lead) or (to_numbers(lead, decimal) > SERIAL_RANGE[0]).any():
        used, day = 1, read_dates(first, order, notes).day
    else:
        used = min(3, len(names))
        if used == 2 and date_part(names[1]) != "month":
            raise FileError(
                f"'{names[0]}' and '{names[1]}' do not make a date",
                "Give a date and a time of day, or the year, month and day.",
                option="time",
            )
        parts = [cells[name].str.replace(r"[.,]0+$", "", regex=True) for name in names[:used]]
        text = parts[0].str.cat(parts[1:], sep=" ").rename(",".join(names[:used]))
        day = read_dates(text, "ymd" if date_part(names[0]) == "year" else order, notes).day
    clock, offset = _time_of_day(cells[names[used:]], decimal)
    if names[used:]:
        day[np.isnan(clock) & cells[names[used]].notna().to_numpy()] = np.nan
    return Stamps(day, clock, offset), cells[names[:used]].isna().any(axis=1).to_numpy()


def _time_of_day(cells: pd.DataFrame, decimal: str) -> tuple[Floats, Floats]:
    none = np.full(len(cells), np.nan)
    if cells.columns.empty:
        return none, none
    first = cells.iloc[:, 0]
    values = to_numbers(first, decimal)
    known = values[~np.isnan(values)]
    if len(known) <= first.count() / 2:
        codes, texts = first.fillna("").str.lower().factorize()
        clock, offset = np.array([read_clock(text) for text in texts]).T
        return clock[codes], offset[codes]
    if (known % 1).any() and known.max() <= 1:  # A spreadsheet's share of a day.
        return np.where(values >= 0, np.round(values * 86_400) * 1000, np.nan), none
    hour, minute, second = values, np.zeros_like(values), np.zeros_like(values)
    if cells.shape[1] == 1 and np.median(known) > 24:  # 1430
        hour, minute = np.divmod(values, 100)
    if cells.shape[1] > 1:
        minute = to_numbers(cells.iloc[:, 1].fillna("0"), decimal)
    if cells.shape[1] > 2:
        second = to_numbers(cells.iloc[:, 2].fillna("0"), decimal)
    clock = np.round(((hour * 60 + minute) * 60 + second) * 1000)
    sound = np.isin(hour, range(25)) & (minute >= 0) & (minute < 60) & (second >= 0) & (second < 61)
    return np.where(sound & (clock <= MS_PER_DAY), clock, np.nan), none


def _dated(stamps: Stamps, missing: Bools, zone: str | None, notes: list[str]) -> Times:
    known = ~np.isnan(stamps.day)
    timed, aware = known & ~np.isnan(stamps.clock), known & ~np.isnan(stamps.offset)
    wall = stamps.day * MS_PER_DAY + np.where(timed, stamps.clock, MS_PER_DAY)
    if zone and aware.any():
        utc = pd.DatetimeIndex((wall - stamps.offset)[aware].astype("M8[ms]"), tz="UTC")
        local = wall.copy()
        local[aware] = utc.tz_convert(zone).tz_localize(None).asi8
    else:
        local = wall
    # One time of day throughout, usually midnight, is how databases store plain dates.
    if len(np.unique(local[timed] % MS_PER_DAY)) <= 1 and (timed.sum() != 1 or not stamps.clock[timed].any()):
        day = np.where(timed, np.floor(local / MS_PER_DAY), stamps.day)
        return Times((day + 1) * MS_PER_DAY, missing, Axis(MS_PER_DAY, _1970), True)
    if untimed := int((known & ~timed).sum()):
        notes.append(
            f"The time of day is missing from {count(untimed, 'date')}. Each counts as the end of its day."
        )
    axis = Axis(MS_PER_DAY, _1970, zone)
    ticks, naive = wall - stamps.offset, known & ~aware
    if zone:
        ticks[naive] = axis.ticks(pd.DatetimeIndex(wall[naive].astype("M8[ms]")))
        return Times(ticks, missing, axis, False)
    if aware.any() and (timed & naive).any():
        raise FileError(
            "Some times have an offset from UTC and others have none",
            Notice("Give the zone of the others with ", Remedy("time_zone"), "."),
            option="time_zone",
        )
    usual = pd.Series(stamps.offset[aware]).mode().iloc[0] if aware.any() else 0
    return Times(np.where(aware, ticks + usual, wall), missing, axis, False)


def find_period(times: Times, keys: dict, keep: Bools) -> Period:
    """The period that the study gives, or else from the first to the last of the events kept."""
    axis, ticks = times.axis, times.ticks[keep]
    first = (
        axis.bound(keys["start"], end=False)
        if "start" in keys
        else ticks.min() - times.whole_days * axis.per_day
    )
    last = axis.bound(keys["end"], end=True) if "end" in keys else ticks.max()
    if not first < last:
        if not keys:
            raise FileError("All events have the same time", "Check the time column.", option="time")
        raise ClosePairsError(
            "The period ends before it starts, or misses every event. Correct its start or end."
        )
    return Period(axis, float(first), float(last))


def time_step(times: Times, keep: Bools) -> float:
    """The resolution of the times in days: 0 unless they fall on whole hours, days, weeks, months or years."""
    distinct = np.unique(times.ticks[keep]) / times.axis.per_day
    if not times.whole_days:
        hours = (distinct - distinct[0]) * 24
        return 1 / 24 if len(distinct) > 5 and np.allclose(hours, hours.round(), 0, 1e-6) else 0.0
    # Few events can share a day of the month or week by chance.
    if times.axis.per_day != 1 and len(distinct) >= 2 and keep.sum() >= 4:
        dates = pd.DatetimeIndex((distinct - 1).astype(int).astype("M8[D]"))
        if dates.day.nunique() == 1 or dates.is_month_end.all():
            return 365.25 if dates.month.nunique() == 1 else DAYS_PER_MONTH
    weekly = len(distinct) >= 3 and keep.sum() >= 8 and not (np.diff(distinct) % 7).any()
    return 7.0 if weekly else 1.0
