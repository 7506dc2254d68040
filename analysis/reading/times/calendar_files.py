"""A study's own calendar: rows with a start, a stop and covariates, for all regions or for each."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.arrays import Floats, Ints
from analysis.errors import ClosePairsError, Detail, FileError, Notice
from analysis.files.limits import check_limit
from analysis.reading.areas.regions import id_hint
from analysis.reading.tables.table import Table
from analysis.reading.times.clock_text import MS_PER_DAY
from analysis.reading.times.dates import Stamps, looks_like_dates, read_dates
from analysis.reading.times.period import Period
from analysis.wording import listing


@dataclass(frozen=True, eq=False)
class CalendarFile:
    """Each row covers (start, stop], in days since the period began."""

    table: Table
    start: Floats
    stop: Floats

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
        rows_of = table.frame.groupby(key).indices
        if len(absent := pd.Index(ids).difference(list(rows_of))):
            hint = id_hint(absent, pd.Index(list(rows_of)))
            raise FileError(f"{table.name} has no rows for {listing(absent, 5)}", hint or "Add them.")
        names = table.frame.columns.drop([key, table.find("start"), table.find("stop")])
        check_limit(f"{table.name}, day by day,", len(ids) * len(edges) * max(len(names), 1), "cells")

        def covering(region: str) -> Ints:
            own = rows_of[region]
            return own[_covering_rows(self.start[own], self.stop[own], edges, f"{table.name} for {region}")]

        rows = np.array([covering(region) for region in ids])
        return {name: table.numbers(name)[rows] for name in names}


def read_calendar_file(table: Table, period: Period, order: str | None, notes: list[str]) -> CalendarFile:
    """`order` is that of the events' dates, if the study gives one."""
    notes += table.notes
    names = [table.find("start"), table.find("stop")]
    both = pd.concat([table.frame[name] for name in names]).rename("start and stop")
    if looks_like_dates(both.dropna()):
        start, stop = _dated_bounds(read_dates(both, order and order.lower(), notes), period, table.name)
    else:
        start, stop = (table.numbers(name) for name in names)
        if period.axis.counts_days:  # The numbers are on the events' own scale.
            start = period.days(start)
            stop = period.days(stop)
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
    return CalendarFile(table, start, stop)


def _dated_bounds(stamps: Stamps, period: Period, name: str) -> tuple[Floats, Floats]:
    """Starts and stops in days since the period began. `stamps` holds all the starts, and then all the stops."""
    if np.isnan(stamps.day).any():
        raise FileError(f"{name} has a start or stop that is not a date", "Correct it.")
    clock = np.nan_to_num(stamps.clock)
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
