"""The calendar: days with built-in covariates, cut further wherever a study's own files say."""

import re

import holidays
import numpy as np
import pandas as pd

from analysis.arrays import Floats, Ints
from analysis.errors import ClosePairsError, FileError
from analysis.formats.dates import MS_PER_DAY, looks_like_dates, read_dates
from analysis.formats.limits import check_limit
from analysis.formats.readers import read_table
from analysis.formats.table import Table
from analysis.loading.regions import id_hint
from analysis.loading.times import Period
from analysis.study.study import Calendar
from analysis.study.study_file import Spec
from analysis.wording import listing

DAYS_PER_YEAR = 365.25
_MOST_INTERVALS = 40_000


def build_calendar(
    spec: Spec, period: Period, ids: tuple[str, ...], id_column: str | None, notes: list[str]
) -> Calendar:
    keys = spec["calendar"]
    tables = {key: read_table(spec.files[keys[key]]) for key in ("file", "by_region") if key in keys}
    spans = {
        key: _spans(table, period, spec["events"].get("date_order"), notes) for key, table in tables.items()
    }
    starts, dates = _days(period)
    cuts = np.concatenate([starts, *(bounds for pair in spans.values() for bounds in pair)])
    edges = np.unique(np.append(cuts[(cuts > 0) & (cuts < period.duration)], [0, period.duration]))
    day = np.searchsorted(starts, edges[:-1], side="right") - 1
    covariates = pd.DataFrame({"trend": starts[day] / DAYS_PER_YEAR})
    if dates is not None:
        covariates = covariates.join(_dated_covariates(dates[day], keys.get("holidays"), notes))
    elif "holidays" in keys:
        raise ClosePairsError("Holidays need dates. Give the date of day 0 as origin under [events].")

    if "file" in tables:
        table = tables["file"]
        own = table.covariates(table.find("start"), table.find("stop"))
        own = own.iloc[_covering_rows(*spans["file"], edges, table.name)].reset_index(drop=True)
        covariates[list(own)] = own
        if "day_off" in covariates and "day_off" not in own and {"weekend", "holiday"} & set(own):
            if any(covariates[name].dtype.kind != "f" for name in ("weekend", "holiday")):
                raise FileError(
                    f"weekend and holiday in {table.name} must be numbers", "Write them as 0 or 1."
                )
            covariates["day_off"] = np.maximum(covariates["weekend"], covariates["holiday"])
    by_region = (
        _by_region(tables["by_region"], spans["by_region"], edges, ids, id_column)
        if "by_region" in tables
        else {}
    )
    return Calendar(edges, covariates.drop(columns=list(by_region), errors="ignore"), by_region)


def _days(period: Period) -> tuple[Floats, pd.DatetimeIndex | None]:
    """When each day begins, and its date. The first may begin before the period does."""
    first, last = period.start, period.axis.local(period.last)
    if first is None or last is None:
        return np.arange(0, period.duration, np.ceil(period.duration / _MOST_INTERVALS)), None
    dates = pd.date_range(first.normalize(), last, unit="ms")
    return period.days(period.axis.ticks(dates)), dates


def _dated_covariates(dates: pd.DatetimeIndex, place: str | None, notes: list[str]) -> pd.DataFrame:
    angle = 2 * np.pi * (dates.day_of_year - 1) / np.where(dates.is_leap_year, 366, 365)
    weekend, holiday = {5, 6}, np.zeros(len(dates), bool)
    if place is not None:
        feasts = _holidays(place, range(dates[0].year, dates[-1].year + 1))
        weekend, holiday = set(feasts.weekend), dates.isin(pd.DatetimeIndex(list(feasts)))
        if dates[0].year < feasts.start_year:
            notes.append(
                f"The holidays of {place} are known only from {feasts.start_year}. Earlier days have none."
            )
    free = dates.day_of_week.isin(weekend)
    columns = {"sin1": np.sin(angle), "cos1": np.cos(angle), "weekend": free, "holiday": holiday}
    return pd.DataFrame(columns | {"day_off": free | holiday}, dtype=float)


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


def _spans(table: Table, period: Period, order: str | None, notes: list[str]) -> tuple[Floats, Floats]:
    """Each row's (start, stop] in days since the period began."""
    notes += table.notes
    names = [table.find("start"), table.find("stop")]
    both = pd.concat([table.frame[name] for name in names]).rename("start and stop")
    if not looks_like_dates(both.dropna()):
        start, stop = (table.numbers(name) for name in names)
        if period.axis.per_day == 1:
            start, stop = period.days(start), period.days(stop)
    else:
        stamps = read_dates(both, order and order.lower(), notes)
        if np.isnan(stamps.day).any():
            raise FileError(f"{table.name} has a start or stop that is not a date", "Correct it.")
        start, stop = np.split(stamps.day * MS_PER_DAY + np.nan_to_num(stamps.clock), 2)
        # A stop date counts in full, unless the file gives it again as the next start.
        last_days = (
            np.isin(stop + MS_PER_DAY, start).sum() >= np.isin(stop, start).sum() or (stop == start).any()
        )
        if last_days and not np.nan_to_num(stamps.clock).any():
            stop = stop + MS_PER_DAY
        start, stop = (
            period.days(period.axis.ticks(pd.DatetimeIndex(v.astype("M8[ms]")))) for v in (start, stop)
        )
    if not (start < stop).all():
        row = table.frame.index[~(start < stop)][0]
        raise FileError(
            f"Row {row} of {table.name} does not start before it stops", "Correct its start and stop."
        )
    return start, stop


def _covering_rows(start: Floats, stop: Floats, edges: Floats, name: str) -> Ints:
    """The one row that holds each interval."""
    order = np.argsort(start)
    if (start[order][1:] < stop[order][:-1]).any():
        raise FileError(f"The intervals in {name} overlap", "Let each start where the one before it stops.")
    rows = order[np.searchsorted(start[order], edges[:-1], side="right") - 1]
    if (bare := (start[rows] > edges[:-1]) | (stop[rows] < edges[1:])).any():
        raise FileError(
            f"{name} does not cover day {int(edges[:-1][bare][0]) + 1:,} of the period",
            "Add the missing rows, or shorten the period.",
        )
    return rows


def _by_region(
    table: Table, spans: tuple[Floats, Floats], edges: Floats, ids: tuple[str, ...], id_column: str | None
) -> dict[str, Floats]:
    if id_column is None:
        raise ClosePairsError(f"{table.name} needs regions with ids. Give file and id under [regions].")
    key = table.find(id_column)
    groups = table.frame.groupby(key).indices
    if len(absent := pd.Index(ids).difference(list(groups))):
        hint = id_hint(absent, pd.Index(list(groups)))
        raise FileError(f"{table.name} has no rows for {listing(absent, 5)}", hint or "Add them.")
    names = table.frame.columns.drop([key, table.find("start"), table.find("stop")])
    check_limit(f"{table.name}, day by day,", len(ids) * len(edges) * max(len(names), 1), "cells")
    start, stop = spans
    rows = np.array(
        [
            groups[i][_covering_rows(start[groups[i]], stop[groups[i]], edges, f"{table.name} for {i}")]
            for i in ids
        ]
    )
    return {name: table.numbers(name)[rows] for name in names}
