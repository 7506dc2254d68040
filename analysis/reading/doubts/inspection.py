"""Signs that the rows are not what their owner thinks. Each notice gives counts, and never a row's values."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats, Ints
from analysis.errors import cleared
from analysis.reading.columns import means, word_set, words
from analysis.reading.doubts.choice import Choice
from analysis.reading.doubts.coarse_places import DistinctPlaces, notice_few_points, piled_places
from analysis.reading.doubts.doubtful_dates import partial_dates, piled_dates, stray_dates
from analysis.reading.doubts.doubtful_rows import Doubt
from analysis.reading.doubts.incidents import find_incidents, ties_beyond_chance
from analysis.reading.doubts.other_grid import other_grid
from analysis.reading.doubts.stray_places import stray_places
from analysis.reading.events import Events
from analysis.reading.ordering import subject_codes
from analysis.reading.times.period import time_step
from analysis.study.grouping import later_rows, place_time_codes
from analysis.study.study import INCIDENTS, Incidents
from analysis.units import is_months_or_years

_PERSONAL = word_set("age alter edad idade eta leeftijd surname")


class Inspection(NamedTuple):
    rows: Ints
    """Those that were looked at, in their canonical order. The other arrays have a value for each."""
    step: float
    """The resolution of their times in days."""
    doubts: dict[str, Doubt]
    incidents: Incidents | None
    one_per: Choice | None
    is_new_place: Bools
    notes: list[str]

    def noticed_rows(self) -> dict[str, Ints]:
        """As `Study` keeps them. The rows of one incident stand together."""
        found = {kind: self.rows_of(kind) for kind, doubt in self.doubts.items() if doubt.is_worth_asking}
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
    suspects = find_incidents(sure_days, xy, marks, step) if events.count is None else None
    incidents, one_per = suspects or (None, None)
    incident = place_time_codes(sure_days, xy) if step <= 1 else np.arange(len(rows))
    if incidents:
        incident = incidents.code

    # 3. Piles of incidents. One person's events at their home are none.
    points = DistinctPlaces.of(
        xy, incident if events.subject is None else subject_codes(events.subject.iloc[rows])
    )
    is_blamed = far.rows & far.is_worth_asking
    elsewhere = other_grid(xy, events.places.crs, events.places.km_per_unit).without(is_blamed)
    doubts = [far, elsewhere, early_or_late, partial, piled_places(points).without(far.rows)]
    if not times.axis.counts_days and step <= 1:
        doubts.append(
            piled_dates(times.local_days(rows), is_dated & ~later_rows(incident)).without(~is_dated)
        )

    doubts.append(_duplicates(duplicate[rows], sure_days, xy, marks, is_explained=one_per is not None))

    notes = [*_notice_resolution(step), *notice_few_points(points, len(rows))]
    by_kind = {doubt.kind: doubt for doubt in doubts}
    return Inspection(rows, step, by_kind, incidents, one_per, ~later_rows(points.of_row), notes)


def _duplicates(
    duplicate: Bools, days: Floats, xy: Floats, marks: pd.DataFrame, *, is_explained: bool
) -> Doubt:
    """A household's cases can be equal in every column, unless one tells people apart. But not all have a twin."""
    tells_apart = any(_PERSONAL & set(words(name)) or means(name, "birth") for name in map(str, marks))
    all_have_twins = (duplicate | np.roll(duplicate, -1)).mean() > 0.98
    is_worth_asking = (
        (tells_apart or all_have_twins)
        and not is_explained
        and duplicate.sum() >= max(3, later_rows(place_time_codes(days, xy)).sum() / 2)
        and ties_beyond_chance(days, xy)
    )
    finding = "equal to another in every column, as if entered twice. Each makes a close pair."
    return Doubt("duplicates", duplicate, finding, is_worth_asking=bool(is_worth_asking))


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
