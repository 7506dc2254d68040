"""The calendar: days with built-in covariates, cut further wherever a study's own files say."""

import re

import holidays
import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.errors import ClosePairsError, FileError, cleared
from analysis.reading.tables.escapes import unescaped
from analysis.reading.tables.readers import read_table
from analysis.reading.times.calendar_files import CalendarFile, read_calendar_file
from analysis.reading.times.period import Period
from analysis.reading.times.time_axis import MOST_DAYS_FROM_ORIGIN
from analysis.study.study import Calendar
from analysis.study.study_file import Spec
from analysis.wording import listing

DAYS_PER_YEAR = 365.25
_MOST_INTERVALS = 40_000
_SATURDAY_AND_SUNDAY = {5, 6}


def build_calendar(
    spec: Spec, period: Period, ids: tuple[str, ...], id_column: str | None, notes: list[str]
) -> Calendar:
    """`ids` are the regions', and `id_column` is the column that holds them."""
    keys = spec["calendar"]
    order = spec["events"].get("date_order")
    files = {
        key: read_calendar_file(
            unescaped(read_table(spec.files[keys[key]]), spec.is_escaped), period, order, notes
        )
        for key in ("file", "by_region")
        if key in keys
    }

    # An interval ends at each midnight, and wherever a row of a file starts or stops.
    day_starts, dates = _days(period)
    cuts = np.concatenate(
        [day_starts, *(ends for file in files.values() for ends in (file.start, file.stop))]
    )
    edges = np.unique(np.append(cuts[(cuts > 0) & (cuts < period.duration)], [0, period.duration]))
    day = np.searchsorted(day_starts, edges[:-1], side="right") - 1

    covariates = pd.DataFrame({"trend": day_starts[day] / DAYS_PER_YEAR})
    if dates is not None:
        covariates = covariates.join(_dated_covariates(dates[day], keys.get("holidays"), notes))
    elif "holidays" in keys:
        raise ClosePairsError("Holidays need dates. Give the date of day 0 as origin under [events].")
    if "file" in files:
        covariates = _overridden(covariates, files["file"], edges)
    by_region = files["by_region"].by_region(edges, ids, id_column) if "by_region" in files else {}
    return Calendar(edges, covariates.drop(columns=list(by_region), errors="ignore"), by_region)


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


def _dated_covariates(dates: pd.DatetimeIndex, place: str | None, notes: list[str]) -> pd.DataFrame:
    """The season, weekends and the public holidays of `place`, for each date."""
    angle = 2 * np.pi * (dates.day_of_year - 1) / np.where(dates.is_leap_year, 366, 365)
    weekend = dates.day_of_week.isin(_SATURDAY_AND_SUNDAY)
    holiday = np.zeros(len(dates), bool)
    if place is not None:
        public = _holidays(place, range(dates[0].year, dates[-1].year + 1))
        weekend = np.array([public.is_weekend(date) for date in dates.date])  # Some countries have moved it.
        holiday = dates.isin(pd.DatetimeIndex(list(public)))
        if dates[0].year < public.start_year:
            notes.append(
                cleared(
                    f"The holidays of {place} are known only from {public.start_year}. Earlier days have none."
                )
            )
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
