"""Signs that the rows are not what their owner thinks. Each notice gives counts, and never a row's values."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Ints
from analysis.errors import Caution, Remedy, cleared
from analysis.files.numbers import to_numbers
from analysis.reading.columns import means, word_set, words
from analysis.reading.doubts.coarse_places import DistinctPlaces, notice_few_points, piled_places
from analysis.reading.doubts.doubtful_dates import partial_dates, piled_dates, stray_dates
from analysis.reading.doubts.doubtful_rows import Doubt
from analysis.reading.doubts.incidents import find_incidents, ties_beyond_chance
from analysis.reading.doubts.stray_places import stray_places
from analysis.reading.events import Events
from analysis.reading.ordering import subject_codes
from analysis.reading.times.period import time_step
from analysis.study.grouping import later_rows, place_time_codes
from analysis.study.study import INCIDENTS, Incidents
from analysis.units import is_months_or_years
from analysis.wording import count

_DUPLICATES = "duplicates"
# These count events after any other word, as in dengue_cases.
_EVENTS = word_set(
    "cases events incidents crimes offences offenses deaths positives ncases casecount "
    "falle faelle fallzahl casos casi gevallen"
)
# These do so only by themselves: platelet_count counts no events.
_NUMBER_OF = word_set("count counts cnt n freq frequency anzahl aantal cantidad nb total")
_OF_EVENTS = word_set(
    "case event incident crime offence offense fall cas death record obs "
    "number num no of de new nombre observed reported confirmed daily weekly"
)
_DERIVED = {"per", "rate", "cum", "cumulative", "pct", "percent", "prior", "previous", "linked", "related"}


class Inspection(NamedTuple):
    rows: Ints
    """Those that were looked at, in their canonical order. The other arrays have a value for each."""
    step: float
    """The resolution of their times in days."""
    doubts: dict[str, Doubt]
    incidents: Incidents | None
    is_new_place: Bools
    is_duplicate: Bools
    notes: list[str]

    def noticed_rows(self) -> dict[str, Ints]:
        """As `Study` keeps them. The rows of one incident stand together."""
        found = {kind: self.rows_of(kind) for kind in self.doubts} | {
            _DUPLICATES: self.rows[self.is_duplicate]
        }
        if self.incidents:
            code = self.incidents.code
            shared = np.flatnonzero(pd.Series(code).duplicated(keep=False))
            found[INCIDENTS] = self.rows[shared[np.argsort(code[shared], kind="stable")]]
        return {topic: rows for topic, rows in found.items() if len(rows)}

    def rows_of(self, kind: str) -> Ints:
        """The file's rows with this kind of doubt."""
        return self.rows[self.doubts[kind].rows] if kind in self.doubts else self.rows[:0]


def inspect_rows(events: Events, order: Ints, keep: Bools, duplicate: Bools) -> Inspection:
    """Look at the rows that are kept. None is blamed twice: a placeholder is no incident, and an incident no pile."""
    rows = order[keep[order]]
    times = events.times
    xy = events.places.xy.take(rows, axis=0)
    days = times.ticks[rows] / times.axis.per_day
    step = time_step(times, keep)
    marks = events.marks.iloc[rows]

    # 1. Rows that are not where or when they say.
    far = stray_places(xy, in_degrees=events.places.km_per_unit is None)
    early_or_late = stray_dates(days)
    partial = partial_dates(np.zeros(len(rows), bool) if times.month_only is None else times.month_only[rows])
    is_dated = ~early_or_late.rows & ~partial.rows
    sure_days = np.where(is_dated & ~far.rows, days, np.nan)

    # 2. Rows that are one incident.
    incidents = find_incidents(sure_days, xy, marks, step) if events.count is None else None
    incident = place_time_codes(sure_days, xy) if step <= 1 else np.arange(len(rows))
    if incidents:
        incident = incidents.code

    # 3. Piles of incidents. One person's events at their home are none.
    points = DistinctPlaces.of(
        xy, incident if events.subject is None else subject_codes(events.subject.iloc[rows])
    )
    doubts = [far, early_or_late, partial, piled_places(points).without(far.rows)]
    if not times.axis.counts_days and step <= 1:
        doubts.append(
            piled_dates(times.local_days(rows), is_dated & ~later_rows(incident)).without(~is_dated)
        )

    duplicates = int(duplicate[rows].sum())
    # With nothing but a place and a date, rows can be equal by chance.
    are_doubled = duplicates and not incidents and (marks.size or ties_beyond_chance(sure_days, xy))
    notes = [
        *(notice_counts(marks) if events.count is None else ()),
        *(_notice_duplicates(duplicates, len(rows)) if are_doubled else ()),
        *(_notice_subjects(marks, duplicates) if "subject" not in events.keys else ()),
        *_notice_resolution(step),
        *notice_few_points(points, len(rows)),
    ]
    by_kind = {doubt.kind: doubt for doubt in doubts}
    return Inspection(rows, step, by_kind, incidents, ~later_rows(points.of_row), duplicate[rows], notes)


def _notice_resolution(step: float) -> list[str]:
    """`step` is the resolution of the times in days."""
    if not is_months_or_years(step):
        return []
    unit, short = ("year", "1y") if step > 32 else ("month", "1mo")
    return [
        cleared(
            f"Times are recorded only by {unit}, so lags are whole {unit}s. "
            f"A τ under {short} ({step:.4g} days) finds only events of the same {unit}."
        )
    ]


def _notice_duplicates(duplicates: int, rows: int) -> list[str]:
    return [
        Caution(
            cleared(
                f"{count(duplicates, 'duplicate row')}, equal to another in every column. Each counts as a close pair. "
                "If they are one event entered twice, drop duplicates on the Data tab or under [prepare]."
            ),
            share=duplicates / rows,
            topic=_DUPLICATES,
        )
    ]


def _notice_subjects(marks: pd.DataFrame, repeated_rows: int) -> list[str]:
    """Repeats in a column that looks like a subject, beyond the rows that are known to be repeated."""
    notes: list[str] = []
    for name in map(str, marks):
        if not means(name, "subject"):
            continue
        known = marks[name].count()
        distinct = marks[name].nunique()
        # With few distinct values, it is a category whatever its name.
        if known - distinct > repeated_rows and distinct > max(20, known / 20):
            repeated = f"'{name}' repeats an earlier value in {count(known - distinct, 'row')}."
            notes.append(
                cleared(f"{repeated} If it says whose event it is, give it as ", Remedy("subject", name), ".")
            )
    return notes


def notice_counts(marks: pd.DataFrame) -> list[str]:
    """A notice for the first column that seems to count events."""
    for name, cells in marks.items():
        own = set(words(str(name)))
        is_plain = bool(own) and own <= _NUMBER_OF | _OF_EVENTS
        says_so = (own & _EVENTS and not own & _DERIVED) or (is_plain and own & _NUMBER_OF)
        if not (says_so or own in ({"case"}, {"cas"}, {"number"}, {"num"})):
            continue
        counts = to_numbers(cells.dropna())
        is_whole = (counts >= 0) & (counts % 1 == 0)
        # "case" and "n" may just number the rows.
        could_number_rows = (not says_so or own == {"n"}) and len(np.unique(counts)) > len(counts) / 3
        if (
            len(counts)
            and is_whole.mean() > 0.5
            and not could_number_rows
            and (others := int((counts != 1).sum()))
        ):
            return [
                Caution(
                    cleared(
                        f"'{name}' seems to count events, and is not 1 in {count(others, 'row')}. Each row was taken "
                        "as one event, even with a count of 0. To count them, use ",
                        Remedy("count", str(name)),
                        ".",
                    ),
                    share=others / len(cells),
                )
            ]
    return []
