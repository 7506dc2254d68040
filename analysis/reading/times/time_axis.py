"""One axis for a study's times, whether they are dates or numbers of days."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats, Ints
from analysis.errors import ClosePairsError
from analysis.reading.times.day_numbers import MS_PER_DAY, YEARS
from analysis.wording import shorten

Moment = dt.date | int | float | str

MOST_DAYS = 1e9
MOST_DAYS_FROM_ORIGIN = 200_000
"""With an origin, the calendar has a row for each date, and each must lie in a year that Python has."""


@dataclass(frozen=True)
class Axis:
    """Ticks are milliseconds since 1970 for dates, which keeps lags exact, and days for plain numbers."""

    per_day: int = 1
    """Ticks in a day."""
    origin: pd.Timestamp | None = None
    """The moment of tick 0, where times have dates."""
    zone: str | None = None
    """If set, ticks count UTC, and dates are those of this zone."""
    unit: float = 1
    """The days that 1 stands for, where the file gives numbers of weeks or the like."""

    @property
    def counts_days(self) -> bool:
        """Whether the times were given as numbers of days, with or without an origin."""
        return self.per_day == 1

    def ticks(self, local: pd.DatetimeIndex) -> Floats:
        """The ticks of local times. One that a change of the clocks repeats counts as summer time."""
        if self.origin is None:
            raise ClosePairsError(
                "The study gives a date, but its times are plain numbers. "
                "Give a number, or the date of day 0 as origin under [events]."
            )
        if self.zone:
            summer = np.ones(len(local), bool)
            zoned = local.tz_localize(self.zone, ambiguous=summer, nonexistent="shift_forward")
            local = zoned.tz_convert(None)
        elapsed = (local.as_unit("ms") - self.origin).as_unit("ms").asi8
        return elapsed / (MS_PER_DAY / self.per_day)

    def local(self, tick: float) -> pd.Timestamp | None:
        """The local time of a tick, or None where times have no dates."""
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
        if not self.counts_days:
            raise ClosePairsError(
                f"The events have dates, so {moment:g} is no time. Write a date such as 2020-12-31."
            )
        return moment * self.unit


@dataclass(frozen=True, eq=False)
class Times:
    """The time of each row that was read."""

    ticks: Floats
    """NaN where the time is missing or cannot be read."""
    missing: Bools
    """Where it is empty, as opposed to unreadable."""
    axis: Axis
    whole_days: bool
    """Each time is the end of its day."""
    month_only: Bools | None = None
    """Where the file gave a month and no day."""
    columns: list[str] = field(default_factory=list)
    notes: tuple[str, ...] = ()
    guesses: Mapping[str, str] = field(default_factory=dict)
    """The reading options that would give these times with no guess, apart from the columns."""

    def local_days(self, rows: Ints | Bools) -> Floats:
        """The dates of these rows, as days since 1970. For times that have dates."""
        return in_zone(self.ticks[rows], self.axis.zone) // MS_PER_DAY - self.whole_days


def in_zone(utc_ms: Floats, zone: str | None) -> Floats:
    """Milliseconds since 1970 as the zone's clocks count them."""
    if not zone:
        return utc_ms
    return pd.DatetimeIndex(utc_ms.astype("M8[ms]"), tz="UTC").tz_convert(zone).tz_localize(None).asi8


def parse_moment(moment: Moment) -> dt.date | float:
    """A date, a date-time or a number of days, as study.toml or a condition gives it."""
    if isinstance(moment, str):
        for parse in (float, dt.date.fromisoformat, dt.datetime.fromisoformat):
            try:
                return parse_moment(parse(moment.strip()))
            except ValueError:
                continue
    elif isinstance(moment, dt.date):
        if moment.year in YEARS:
            return moment
    elif abs(moment) < MOST_DAYS:
        return float(moment)
    raise ClosePairsError(
        f"'{shorten(moment)}' is neither a date nor a number of days. Write one such as 2020-12-31."
    )
