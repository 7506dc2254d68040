"""From the rows read to the events analysed. Every row that leaves is counted and kept."""

import datetime as dt

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats, Ints
from analysis.errors import FileError
from analysis.formats.table import Table, first_cell
from analysis.loading.coordinates import Places
from analysis.loading.times import Times, parse_moment
from analysis.study.study import Exclusion
from analysis.study.subgroups import COMPARISONS, meets, split_condition
from analysis.units import parse_duration, reach, show_duration
from analysis.wording import count

# More than this share of unreadable cells points to a wrong column or format, and not to slips of the pen.
_MOST_UNREADABLE = 0.05


class Flow:
    """The rows that are still in, and the steps that removed the others."""

    def __init__(self, table: Table, notes: list[str]) -> None:
        self.table, self.notes = table, notes
        self.keep: Bools = np.ones(len(table.frame), bool)
        self.exclusions: list[Exclusion] = []

    def drop(self, rows: Bools, reason: str, *, asked: bool = False) -> None:
        """A step that the study asks for is listed even if it removes nothing. Any other gets a warning."""
        rows = rows & self.keep
        if asked or rows.any():
            self.exclusions.append(Exclusion(reason, self.table.frame[rows]))
        if rows.any() and not asked:
            self.notes.append(f"{count(int(rows.sum()), 'row')} left out: {reason[0].lower()}{reason[1:]}.")
        self.keep &= ~rows
        if not self.keep.any():
            raise FileError(f"No event is left after the step '{reason}'", "Check that step and its columns.")

    def drop_unusable(
        self, places: Places, times: Times, columns: dict[str, list[str]], *, allowed: bool
    ) -> None:
        parts = (
            ("coordinates", places.missing, places.xy[:, 0], "x"),
            ("time", times.missing, times.ticks, "time"),
        )
        for what, missing, values, option in parts:
            unreadable = np.isnan(values) & ~missing & self.keep
            most = max(1, _MOST_UNREADABLE * len(values)) if allowed else 0
            if unreadable.sum() > most:
                cells = self.table.frame.loc[unreadable, columns[what]].head(1).fillna("")
                raise FileError(
                    f"The {what} cannot be read in {count(int(unreadable.sum()), 'row')} of {self.table.name}",
                    "Correct or empty those cells, or choose another column.",
                    example=first_cell(cells.agg(", ".join, axis=1)) if columns[what] else "",
                    option=option,
                )
            if not allowed and (missing & self.keep).any():
                raise FileError(
                    f"{self.table.name} has {count(int((missing & self.keep).sum()), 'row')} with no {what}",
                    "Complete them, or set drop_missing = true under [prepare].",
                    option="drop_missing",
                )
            self.drop(missing, f"No {what}")
            self.drop(unreadable, f"Unreadable or impossible {what}")
        if allowed:
            self.drop(
                _null_island(places.xy, self.keep), "Coordinates of 0,0, which usually mean no known place"
            )

    def filter(
        self, conditions: list[str], cells: pd.DataFrame, time_columns: list[str], times: Times
    ) -> None:
        for condition in conditions:
            name, sign, rest = split_condition(condition, list(cells))
            if name in time_columns and sign in COMPARISONS and (len(time_columns) == 1 or "-" in rest):
                met = _meets_time(times, sign, rest)
            else:
                met = meets(cells, condition)
            self.drop(~met, f"Not {condition}", asked=True)

    def drop_repeats(self, within: str, subject: Ints | None, times: Times, order: Ints) -> None:
        """Drop each event that follows the same subject's previous one, kept or not, within this time."""
        if subject is None:
            raise FileError(
                "Dropping repeats needs a subject", "Name its column as subject.", option="subject"
            )
        days = parse_duration(within)
        rows = order[self.keep[order]]
        rows = rows[np.argsort(subject[rows], kind="stable")]
        soon = np.diff(times.ticks[rows]) / times.axis.per_day <= reach(days)
        repeat = np.zeros(len(subject), bool)
        repeat[rows[1:]] = soon & (np.diff(subject[rows]) == 0)
        self.drop(repeat, f"Repeat of the same subject within {show_duration(days)}", asked=True)

    def drop_outside(self, outside: Bools, what: str, *, allowed: bool) -> None:
        if not allowed and (number := int((outside & self.keep).sum())):
            verb = "lies" if number == 1 else "lie"
            raise FileError(
                f"{number:,} of {count(int(self.keep.sum()), 'event')} {verb} outside {what}",
                f"Correct {what}, or leave them out with drop_outside = true under [prepare] in study.toml.",
                option="drop_outside",
            )
        if allowed:
            self.drop(outside, f"Outside {what}", asked=True)


def _null_island(xy: Floats, keep: Bools) -> Bools:
    """Points at 0,0, unless that is a plausible place among the others."""
    zero = (xy == 0).all(axis=1)
    if not zero.any() or not (keep & ~zero).any():
        return np.zeros(len(xy), bool)
    low, high = np.quantile(xy[keep & ~zero], [0.02, 0.98], axis=0)
    return zero & (np.maximum(low, -high).max() > (high - low).max())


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


def canonical_order(t: Floats, xy: Floats, others: pd.DataFrame) -> Ints:
    """Rows by time, then x, y and the other columns, so that the file's own order never matters."""
    order = np.argsort(xy[:, 0])
    order = order[np.argsort(t[order], kind="stable")]
    same = (np.diff(t[order]) == 0) & (np.diff(xy[order, 0]) == 0)
    tied = np.append(same, False) | np.append(False, same)
    rows, group = order[tied], np.cumsum(np.append(True, ~same))[tied]
    ranks = [cells.factorize(sort=True)[0] for _, cells in others.iloc[rows, ::-1].items()]
    order[tied] = rows[np.lexsort([rows, *ranks, xy[rows, 1], group])]
    return order


def find_duplicates(t: Floats, xy: Floats, others: pd.DataFrame, order: Ints) -> Bools:
    """Rows equal to an earlier one in every column. The canonical order has put them side by side."""
    same = np.logical_and.reduce([np.diff(values[order]) == 0 for values in (t, *xy.T)])
    earlier, later = (
        others.iloc[rows[same]].fillna("").reset_index(drop=True) for rows in (order[:-1], order[1:])
    )
    duplicate = np.zeros(len(t), bool)
    duplicate[order[1:][same]] = (earlier == later).all(axis=1)
    return duplicate


def subject_codes(column: pd.Series) -> Ints:
    """Equal codes for equal subjects, and a code of its own for each row with none."""
    codes, known = column.factorize(sort=True)
    codes[codes < 0] = len(known) + np.arange((codes < 0).sum())
    return codes
