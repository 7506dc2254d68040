"""The calendar: days with built-in covariates, cut further wherever a study's own files say."""

import re
from dataclasses import dataclass

import holidays
import numpy as np
import pandas as pd

from analysis.arrays import Floats, Ints
from analysis.errors import ClosePairsError, Detail, FileError, Notice, cleared
from analysis.files.cells import as_text
from analysis.files.limits import check_limit
from analysis.reading.areas.regions import as_known
from analysis.reading.tables.escapes import unescaped
from analysis.reading.tables.readers import read_table
from analysis.reading.tables.table import Table
from analysis.reading.times.dates import looks_like_dates, read_dates
from analysis.reading.times.day_numbers import MS_PER_DAY, Stamps
from analysis.reading.times.period import Period
from analysis.reading.times.time_axis import MOST_DAYS_FROM_ORIGIN
from analysis.study.study import Calendar
from analysis.study.study_file import Spec
from analysis.units import DAYS_PER
from analysis.wording import listing

_MOST_INTERVALS = 40_000
_SATURDAY_AND_SUNDAY = {5, 6}


@dataclass(frozen=True, eq=False)
class CalendarFile:
    """Each row covers (start, stop], in days since the period began."""

    table: Table
    start: Floats
    stop: Floats
    notes: tuple[str, ...]

    def covariates(self, edges: Floats) -> pd.DataFrame:
        """One row for each interval between the edges."""
        values = self.table.covariates(self.table.find("start"), self.table.find("stop"))
        return values.iloc[_covering_rows(self.start, self.stop, edges, self.table.name)].reset_index(
            drop=True
        )

    def by_region(self, edges: Floats, ids: tuple[str, ...], id_column: str | None) -> dict[str, Floats]:
        """Each covariate as an array of regions × intervals."""
        table = self.table
        if id_column is None:
            raise ClosePairsError(f"{table.name} needs regions with ids. Give file and id under [regions].")
        key = table.find(id_column)
        rows_of = table.frame.groupby(as_known(as_text(table.frame[key]), pd.Index(ids))).indices
        if len(absent := pd.Index(ids).difference(list(rows_of))):
            raise FileError(f"{table.name} has no rows for {listing(absent, 5)}", "Add them.")
        names = table.frame.columns.drop([key, table.find("start"), table.find("stop")])
        check_limit(f"{table.name}, day by day,", len(ids) * len(edges) * max(len(names), 1), "cells")

        def covering(region: str) -> Ints:
            own = rows_of[region]
            return own[_covering_rows(self.start[own], self.stop[own], edges, f"{table.name} for {region}")]

        rows = np.array([covering(region) for region in ids])
        return {name: table.numbers(name)[rows] for name in names}


def build_calendar(
    spec: Spec, period: Period, ids: tuple[str, ...], id_column: str | None
) -> tuple[Calendar, list[str]]:
    """`ids` are the regions', and `id_column` is the column that holds them."""
    keys = spec["calendar"]
    order = spec["events"].get("date_order")
    files = {
        key: read_calendar_file(
            unescaped(read_table(spec.files[keys[key]], under=""), spec.is_escaped), period, order
        )
        for key in ("file", "by_region")
        if key in keys
    }
    notes = [note for file in files.values() for note in file.notes]

    # An interval ends at each midnight, and wherever a row of a file starts or stops.
    day_starts, dates = _days(period)
    cuts = np.concatenate(
        [day_starts, *(ends for file in files.values() for ends in (file.start, file.stop))]
    )
    edges = np.unique(np.append(cuts[(cuts > 0) & (cuts < period.duration)], [0, period.duration]))
    day = np.searchsorted(day_starts, edges[:-1], side="right") - 1

    covariates = pd.DataFrame({"trend": day_starts[day] / DAYS_PER["y"]})
    if dates is not None:
        place = keys.get("holidays")
        public = None if place is None else _holidays(place, range(dates[0].year, dates[day[-1]].year + 1))
        covariates = covariates.join(_dated_covariates(dates[day], public))
        if public is not None and dates[0].year < public.start_year:
            since = (
                f"The holidays of {place} are known only from {public.start_year}. Earlier days have none."
            )
            notes.append(cleared(since))
    elif "holidays" in keys:
        raise ClosePairsError("Holidays need dates. Give the date of day 0 as origin under [events].")
    if "file" in files:
        covariates = _overridden(covariates, files["file"], edges)
    by_region = files["by_region"].by_region(edges, ids, id_column) if "by_region" in files else {}
    return Calendar(edges, covariates.drop(columns=list(by_region), errors="ignore"), by_region), notes


def _overridden(built_in: pd.DataFrame, file: CalendarFile, edges: Floats) -> pd.DataFrame:
    """The covariates with the file's own. day_off follows a weekend or holiday that the file gives."""
    own = file.covariates(edges)
    covariates = built_in.copy()
    covariates[list(own)] = own
    if "day_off" in covariates and "day_off" not in own and {"weekend", "holiday"} & set(own):
        if any(covariates[name].dtype.kind != "f" for name in ("weekend", "holiday")):
            raise FileError(
                f"weekend and holiday in {file.table.name} must be numbers", "Write them as 0 or 1."
            )
        covariates["day_off"] = np.maximum(covariates["weekend"], covariates["holiday"])
    return covariates


def _days(period: Period) -> tuple[Floats, pd.DatetimeIndex | None]:
    """When each day begins, and its date. The first may begin before the period does."""
    first = period.start
    last = period.axis.local(period.last)
    if first is None or last is None:
        return np.arange(0, period.duration, np.ceil(period.duration / _MOST_INTERVALS)), None
    if period.axis.counts_days and max(-period.first, period.last) > MOST_DAYS_FROM_ORIGIN:
        raise ClosePairsError(
            f"The period reaches more than {MOST_DAYS_FROM_ORIGIN:,} days from the origin. "
            "Correct start or end under [period]: numbers there count days."
        )
    dates = pd.date_range(first.normalize(), last, unit="ms")
    return period.days(period.axis.ticks(dates)), dates


def _dated_covariates(dates: pd.DatetimeIndex, public: holidays.HolidayBase | None) -> pd.DataFrame:
    """The season, weekends and public holidays, for each date."""
    angle = 2 * np.pi * (dates.day_of_year - 1) / np.where(dates.is_leap_year, 366, 365)
    weekend = dates.day_of_week.isin(_SATURDAY_AND_SUNDAY)
    holiday = np.zeros(len(dates), bool)
    if public is not None:
        weekend = np.array([public.is_weekend(date) for date in dates.date])  # Some countries have moved it.
        holiday = dates.isin(pd.DatetimeIndex(list(public)))
    columns = {"sin1": np.sin(angle), "cos1": np.cos(angle), "weekend": weekend, "holiday": holiday}
    return pd.DataFrame(columns | {"day_off": weekend | holiday}, dtype=float)


def _holidays(place: str, years: range) -> holidays.HolidayBase:
    country, _, part = re.sub("[_ ]", "-", place.strip().upper()).partition("-")
    known = holidays.list_supported_countries()
    if country not in known:
        raise ClosePairsError(
            f"No holidays are known for '{place}'. Give a country's code, such as CH or CH-ZH."
        )
    parts = {name.upper(): name for name in known[country]}
    if part and part not in parts:
        raise ClosePairsError(
            f"{country} has no part '{part}'. Give {country} alone, or add one of {listing(parts, 60)}."
        )
    return holidays.country_holidays(country, subdiv=parts.get(part), years=years)


def read_calendar_file(table: Table, period: Period, order: str | None) -> CalendarFile:
    """`order` is that of the events' dates, if the study gives one."""
    notes = table.notes
    names = [table.find("start"), table.find("stop")]
    both = pd.concat([as_text(table.frame[name]) for name in names]).rename("start and stop")
    if looks_like_dates(both.dropna()):
        try:
            stamps = read_dates(both, order and order.lower())
        except FileError:  # It need not be written in the events' order.
            stamps = read_dates(both, None)
        notes += stamps.notes
        start, stop = _dated_bounds(stamps, period, table.name)
    else:
        start, stop = (table.numbers(name) for name in names)
        if period.axis.counts_days:  # The numbers are on the events' own scale.
            start = period.days(start * period.axis.unit)
            stop = period.days(stop * period.axis.unit)
        elif period.as_written:
            start, stop = np.array([start, stop]) + period.days(np.array([period.as_written.first]))
    if not (start < stop).all():
        row = table.frame.index[~(start < stop)][0]
        raise FileError(
            f"Row {row} of {table.name} does not start before it stops", "Correct its start and stop."
        )
    if period.as_written:  # A file that covers the dates as they stand also covers the rest of their months.
        first, last = period.days(np.array([period.as_written.first, period.as_written.last]))
        start = np.where((start == start.min()) & (start <= first), np.minimum(start, 0), start)
        stop = np.where((stop == stop.max()) & (stop >= last), np.maximum(stop, period.duration), stop)
    return CalendarFile(table, start, stop, notes)


def _dated_bounds(stamps: Stamps, period: Period, name: str) -> tuple[Floats, Floats]:
    """Starts and stops in days since the period began. `stamps` holds all the starts, and then all the stops."""
    if np.isnan(stamps.day).any() or np.any(stamps.odd_clock):
        raise FileError(f"{name} has a start or stop that is not a date", "Correct it.")
    clock = np.zeros(len(stamps.day)) if stamps.clock is None else np.nan_to_num(stamps.clock)
    start, stop = np.split(stamps.day * MS_PER_DAY + clock, 2)
    # A stop date counts in full, unless the file gives it again as the next start.
    next_starts_a_day_later = np.isin(stop + MS_PER_DAY, start).sum() >= np.isin(stop, start).sum()
    if (next_starts_a_day_later or (stop == start).any()) and not clock.any():
        stop = stop + MS_PER_DAY

    def in_days(milliseconds: Floats) -> Floats:
        return period.days(period.axis.ticks(pd.DatetimeIndex(milliseconds.astype("M8[ms]"))))

    return in_days(start), in_days(stop)


def _covering_rows(start: Floats, stop: Floats, edges: Floats, name: str) -> Ints:
    """The one row that holds each interval."""
    order = np.argsort(start)
    if (start[order][1:] < stop[order][:-1]).any():
        raise FileError(f"The intervals in {name} overlap", "Let each start where the one before it stops.")
    begins = edges[:-1]
    ends = edges[1:]
    rows = order[np.searchsorted(start[order], begins, side="right") - 1]
    if (uncovered := (start[rows] > begins) | (stop[rows] < ends)).any():
        raise FileError(
            Notice(
                f"{name} does not cover ",
                Detail(f"day {int(begins[uncovered][0]) + 1:,}", "all"),
                " of the period",
            ),
            "Add the missing rows, or shorten the period.",
        )
    return rows
