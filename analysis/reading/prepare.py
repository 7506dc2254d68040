"""From the rows read to the events analysed, by the steps under [prepare]. Each row that leaves is counted and kept."""

import datetime as dt
import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats, Ints
from analysis.errors import Caution, ClosePairsError, Detail, FileError, Notice, cleared
from analysis.files.cells import blank_missing, text_rows
from analysis.files.limits import check_table_size
from analysis.reading.columns import named_columns
from analysis.reading.doubts.doubtful_rows import left_out
from analysis.reading.doubts.inspection import Inspection, inspect_rows
from analysis.reading.events import Events
from analysis.reading.ordering import canonical_order, find_duplicates, subject_codes
from analysis.reading.tables.table import Table, first_cell
from analysis.reading.times.period import evenly_spaced, time_step
from analysis.reading.times.time_axis import Times, parse_moment
from analysis.study.grouping import later_rows, place_time_codes
from analysis.study.reading_options import DOUBTFUL_ROWS, NO_COLUMN
from analysis.study.study import Exclusion
from analysis.study.study_file import Keys
from analysis.study.subgroups import COMPARISONS, meets, split_condition
from analysis.units import parse_duration, reach, show_duration
from analysis.wording import and_list, count

# More than this share of unreadable cells points to a wrong column or format, and not to slips of the pen.
_MOST_UNREADABLE = 0.05


class NoEventLeft(FileError):
    """A step has removed every row."""


class Flow:
    """The rows that are still in, and the steps that removed the others."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.notes: list[str] = []
        self.keep: Bools = np.ones(len(table.frame), bool)
        self.exclusions: list[Exclusion] = []

    def drop(self, rows: Bools, reason: str, *, asked: bool = False) -> None:
        """A step that the study asks for is listed even if it removes nothing. Any other gets a warning."""
        rows = rows & self.keep
        if asked or rows.any():
            self.exclusions.append(Exclusion(cleared(reason), self.table.text(rows)))
        if rows.any() and not asked:
            words = f"{count(int(rows.sum()), 'row')} left out: {reason[0].lower()}{reason[1:]}."
            self.notes.append(Caution(cleared(words), share=rows.mean()))
        self.keep &= ~rows
        if not self.keep.any():
            raise NoEventLeft(
                Notice("No event is left after the step '", reason, "'"), "Check that step and its columns."
            )

    def drop_unusable(self, events: Events, *, allowed: bool) -> None:
        """Drop the rows with no usable place or time. Unless that is `allowed`, any such row is an error."""
        places = events.places
        times = events.times
        no_place = np.isnan(places.xy[:, 0])
        source = events.place_source
        if allowed and source.unmatched is not None:
            self.drop(source.unmatched, f"A code in '{source.code}' that {source.table.name} does not list")
        if allowed and places.impossible.mean() <= 0.5:
            self.drop(places.impossible, "Impossible coordinates, such as a placeholder or swapped axes")
        place_cells = source.table, source.columns
        self._drop_gaps("coordinates", "x", place_cells, no_place, places.missing, allowed)
        time_cells = self.table, times.columns
        self._drop_gaps("time", "time", time_cells, np.isnan(times.ticks), times.missing, allowed)
        if events.count is not None:
            no_count = np.isnan(events.count)
            self._drop_gaps("count", "count", (self.table, []), no_count, no_count, allowed)
            self.drop(events.count == 0, "A count of 0", asked=True)
        if allowed:
            self.drop(
                _null_island(places.xy, self.keep), "Coordinates of 0,0, which usually mean no known place"
            )

    def _drop_gaps(
        self,
        what: str,
        option: str,
        cells: tuple[Table, list[str]],
        unknown: Bools,
        missing: Bools,
        allowed: bool,
    ) -> None:
        """Of the rows whose place or time is `unknown`, some are `missing`, and the others cannot be read."""
        name = self.table.name
        unreadable = unknown & ~missing & self.keep
        most = max(1, _MOST_UNREADABLE * len(unknown)) if allowed else 0
        if unreadable.sum() > most:
            table, columns = cells
            first = table.text(np.flatnonzero(unreadable)[:1], columns)
            raise FileError(
                f"The {what} cannot be read in {count(int(unreadable.sum()), 'row')} of {name}",
                "Correct or empty those cells, or choose another column.",
                example=first_cell(first.fillna("").agg(", ".join, axis=1)) if columns else "",
                option=option,
            )
        if not allowed and (missing & self.keep).any():
            raise FileError(
                f"{name} has {count(int((missing & self.keep).sum()), 'row')} with no {what}",
                "Complete them, or set drop_missing = true under [prepare].",
                option="drop_missing",
            )
        self.drop(missing, f"No {what}")
        self.drop(unreadable, f"Unreadable or impossible {what}")

    def filter(self, conditions: list[str], cells: pd.DataFrame, times: Times) -> None:
        """Drop the rows that fail each condition in turn. One on the time compares times, and not text."""
        for position, condition in enumerate(conditions, 1):
            with _as_detail(position):
                name, sign, value = split_condition(condition, list(cells))
                if (
                    name in times.columns
                    and sign in COMPARISONS
                    and (len(times.columns) == 1 or "-" in value)
                ):
                    met = _meets_time(times, sign, value)
                else:
                    met = meets(cells, condition)
            self.drop(~met, Detail(f"Not {condition}", instead=f"Fails a condition on '{name}'"), asked=True)

    def drop_repeats(self, within: str, subject: Ints | None, times: Times, order: Ints) -> None:
        """Drop each event that follows the same subject's previous one, kept or not, within this time."""
        if subject is None:
            raise FileError(
                "Dropping repeats needs a subject", "Name its column as subject.", option="subject"
            )
        days = parse_duration(within)
        # The rows that are still in, by subject and then by time.
        rows = order[self.keep[order]]
        rows = rows[np.argsort(subject[rows], kind="stable")]
        soon = np.diff(times.ticks[rows]) / times.axis.per_day <= reach(days)
        repeat = np.zeros(len(subject), bool)
        repeat[rows[1:]] = soon & (np.diff(subject[rows]) == 0)
        self.drop(repeat, f"Repeat of the same subject within {show_duration(days)}", asked=True)

    def keep_one_per(self, what: str, events: Events, order: Ints) -> None:
        """Of the rows that share a place and a time, or a value, keep the first in the canonical order."""
        rows = order[self.keep[order]]
        if what not in self.table.frame and re.fullmatch("place.time", what.lower()):
            code = place_time_codes(events.times.ticks[rows], events.places.xy[rows])
            shared = "place and time"
        else:
            names = named_columns(self.table, what, "one_per")
            code = np.zeros(len(rows), np.int64)
            for name in names:
                own = subject_codes(blank_missing(self.table.frame[name].iloc[rows], words=True))
                code, _ = pd.factorize(code * (own.max() + 1) + own)
            shared = and_list([f"'{name}'" for name in names])
        later = np.zeros(len(self.keep), bool)
        later[rows] = later_rows(code)
        self.drop(later, f"Same {shared} as a row that is kept", asked=True)

    def drop_outside(self, outside: Bools, what: str, *, allowed: bool) -> None:
        """Drop the rows outside the window, the regions or the period. Unless `allowed`, any is an error."""
        if not allowed and (number := int((outside & self.keep).sum())):
            counted = f"{number:,} of {count(int(self.keep.sum()), 'event')}"
            raise FileError(
                Notice(counted, Detail(" lies" if number == 1 else " lie", " lie"), f" outside {what}"),
                f"Correct {what}, or leave them out with drop_outside = true under [prepare] in study.toml.",
                option="drop_outside",
            )
        if allowed:
            self.drop(outside, f"Outside {what}", asked=True)


class Preparation:
    """The file's rows in their canonical order, from which any steps under [prepare] can be taken."""

    def __init__(self, events: Events, table: Table) -> None:
        self._events = events
        self._table = table
        self._seen: list[tuple[Bools, Inspection]] = []

        counts = None if events.count is None else pd.Series(events.count, events.marks.index)
        others = pd.concat(
            [events.subject, events.marks[sorted(events.marks)], events.region, counts], axis=1
        )
        self._order = canonical_order(events.times.ticks, events.places.xy, others)
        self._duplicate = find_duplicates(events.times.ticks, events.places.xy, others, self._order)

    def take(self, steps: Keys) -> Flow:
        events = self._events
        flow = Flow(self._table)
        flow.drop_unusable(events, allowed=steps.get("drop_missing", True))
        if steps.get("drop_duplicates"):
            flow.drop(self._duplicate, DOUBTFUL_ROWS["duplicates"], asked=True)
        if "where" in steps:
            with_a_role = self._table.text(columns=self._table.frame.columns.drop(events.marks.columns))
            flow.filter(steps["where"], text_rows(events.marks).join(with_a_role), events.times)
        if kinds := left_out(steps):
            seen = self.inspect(
                flow
            )  # All kinds are judged on the same rows, in whatever order they are named.
            for kind in kinds:
                flow.drop(self.doubtful(kind, seen), DOUBTFUL_ROWS[kind], asked=True)
        if (
            steps.get("one_per", NO_COLUMN).casefold() != NO_COLUMN
            or steps.get("one_per") in self._table.frame
        ):
            flow.keep_one_per(steps["one_per"], events, self._order)
        if "drop_repeats_within" in steps:
            subject = None if events.subject is None else subject_codes(events.subject)
            times = evenly_spaced(events.times, time_step(events.times, flow.keep))
            flow.drop_repeats(steps["drop_repeats_within"], subject, times, self._order)
        return flow

    def inspect(self, flow: Flow) -> Inspection:
        """Of the rows that are still in."""
        for keep, seen in self._seen:
            if np.array_equal(keep, flow.keep):
                return seen
        seen = inspect_rows(self._events, self._order, flow.keep, self._duplicate)
        self._seen.append((flow.keep.copy(), seen))
        return seen

    def doubtful(self, kind: str, seen: Inspection) -> Bools:
        rows = np.zeros(len(self._order), bool)
        rows[seen.rows_of(kind)] = True
        return rows


def one_for_each_event(rows: Ints, counts: Floats, table: Table) -> Ints:
    """Each row as often as its count says."""
    total = int(min(counts.sum(), 1e15))
    check_table_size(
        f"{table.name}, with a row for each of its {total:,} events,", total, table.frame.shape[1]
    )
    return np.repeat(rows, counts.astype(int))


@contextmanager
def _as_detail(position: int) -> Iterator[None]:
    """A condition's error quotes it, and lists the column's values. Either may be somebody's id."""
    try:
        yield
    except ClosePairsError as error:
        vague = (
            f"Condition {position} of where under [prepare] names a column or a value that the events lack"
        )
        if isinstance(error, FileError):
            raise FileError(Detail(error.cause, vague), Detail(error.remedy, "Check its spelling.")) from None
        raise ClosePairsError(Detail(error.notice, f"{vague}, or compares text as a number.")) from None


def _null_island(xy: Floats, keep: Bools) -> Bools:
    """Points at 0,0, unless that is a plausible place among the others."""
    zero = (xy[:, 0] == 0) & (xy[:, 1] == 0)
    if not zero.any() or not (keep & ~zero).any():
        return np.zeros(len(xy), bool)
    low, high = np.quantile(xy[keep & ~zero], [0.02, 0.98], axis=0)
    gap_to_origin = np.maximum(low, -high).max()
    extent = (high - low).max()
    return zero & (gap_to_origin > extent)


def _meets_time(times: Times, sign: str, text: str) -> Bools:
    """A date stands for its whole day: `onset<=2020-12-31` includes that day and `onset>2020-12-31` does not."""
    moment = parse_moment(text)
    limit = times.axis.bound(moment, end=sign in ("<=", ">"))
    ticks = times.ticks
    if type(moment) is dt.date:
        # A time at midnight belongs to the day that begins, and a plain date to the day that ends there.
        ticks = ticks - times.whole_days * times.axis.per_day / 2
        return ticks >= limit if sign in (">=", ">") else ticks < limit
    return COMPARISONS[sign](ticks, limit)
