"""Signs that the rows are not what their owner thinks. Each notice gives counts, and never a row's values."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats, Ints
from analysis.errors import Caution, Notice, Remedy
from analysis.loading.coarse_places import Points, notice_few_points, piled_places
from analysis.loading.columns import means
from analysis.loading.counts import notice_counts
from analysis.loading.doubtful_dates import partial_dates, piled_dates, stray_dates
from analysis.loading.doubts import Doubt
from analysis.loading.events import Events
from analysis.loading.incidents import find_incidents, place_time_codes
from analysis.loading.ordering import subject_codes
from analysis.loading.period import time_step
from analysis.loading.stray_places import stray_places
from analysis.study.oddities import Incidents
from analysis.wording import count


def find_doubts(events: Events, order: Ints, keep: Bools) -> dict[str, Doubt]:
    """Each kind of doubtful row among those kept. A stray is not counted again as part of a pile."""
    rows = order[keep[order]]
    times = events.times
    places = events.places
    xy = places.xy[rows]
    days = times.ticks[rows] / times.axis.per_day
    step = time_step(times, keep)
    incident = place_time_codes(days, xy) if step <= 1 else np.arange(len(rows))
    is_first = np.append(True, np.diff(incident) > 0)

    far = stray_places(xy, in_degrees=places.crs is not None and places.crs.is_geographic)
    heaped = piled_places(Points.of(xy, _who(events, rows, incident)))
    early_or_late = stray_dates(days)
    doubts = [far, heaped._replace(rows=heaped.rows & ~far.rows), early_or_late]
    if not times.axis.counts_days:
        partial = partial_dates(
            np.zeros(len(rows), bool) if times.month_only is None else times.month_only[rows]
        )
        doubts.append(partial)
        ordinary = ~early_or_late.rows & ~partial.rows
        if step <= 1:
            piled = piled_dates(times.local_days(rows), ordinary & is_first)
            doubts.append(piled._replace(rows=piled.rows & ordinary))
    return {doubt.kind: doubt.over(rows, len(keep)) for doubt in doubts}


class Inspection(NamedTuple):
    incidents: Incidents | None
    distinct_places: Floats


def inspect_rows(
    events: Events, rows: Ints, t: Floats, xy: Floats, step: float, duplicates: int, notes: list[str]
) -> Inspection:
    """Add the notices about the `rows` that stay, whose times and places in the plane are `t` and `xy`.

    A doubtful row's time is NaN: those that share a placeholder are not one incident.
    """
    marks = events.marks.iloc[rows]
    incidents = None
    if events.count is None:
        notes += notice_counts(marks)
        incidents = find_incidents(t, xy, marks, step)
    if incidents is None:
        notes += _notice_duplicates(duplicates, len(rows))
    if events.subject is None:
        notes += _notice_subjects(marks, duplicates)
    notes += _notice_resolution(step)
    points = Points.of(xy, _who(events, rows, place_time_codes(t, xy) if step <= 1 else np.arange(len(t))))
    notes += notice_few_points(points, len(rows))
    return Inspection(incidents, points.xy)


def _who(events: Events, rows: Ints, incident: Ints) -> Ints:
    """One person's events at their home, or one incident's rows, are no pile."""
    return incident if events.subject is None else subject_codes(events.subject.iloc[rows])


def _notice_resolution(step: float) -> list[str]:
    """`step` is the resolution of the times in days."""
    if step <= 27:
        return []
    unit, short = ("year", "1y") if step > 32 else ("month", "1mo")
    return [
        f"Times are recorded only by {unit}, so lags are whole {unit}s. "
        f"A τ under {short} ({step:.4g} days) finds only events of the same {unit}."
    ]


def _notice_duplicates(duplicates: int, rows: int) -> list[str]:
    if not duplicates:
        return []
    return [
        Caution(
            f"{count(duplicates, 'duplicate row')}, equal to another in every column. Each counts as a close pair. "
            "If they are one event entered twice, drop duplicates on the Data tab or under [prepare].",
            share=duplicates / rows,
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
                Notice(f"{repeated} If it says whose event it is, give it as ", Remedy("subject"), ".")
            )
    return notes
