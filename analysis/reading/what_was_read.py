"""The facts behind the line that says what was read."""

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.reading.columns import is_code, names_people
from analysis.reading.events import Events
from analysis.reading.times.time_axis import Times
from analysis.study.what_was_read import Extent, WhatWasRead
from analysis.units import is_a_month

_ROLES = ("x", "y", "place_code", "count", "subject", "region")


def what_was_read(events: Events, rows: Ints, xy_km: Floats, step: float) -> WhatWasRead:
    """`rows` are those kept, from first to last, and `xy_km` has a place for each of their events."""
    columns = {role: events.keys[role] for role in _ROLES if role in events.keys} | {
        "time": events.time_columns
    }
    if events.subject is None:
        columns.pop("subject", None)
    x, y = ((float(values.min()), float(values.max())) for values in events.places.xy.take(rows, axis=0).T)
    width, height = (float(np.ptp(values)) for values in xy_km.T)
    return WhatWasRead(
        columns=columns,
        place=events.place_source.label,
        first=_as_written(events.times, rows[0], step),
        last=_as_written(events.times, rows[-1], step),
        extent=Extent(x, y, width, height, in_degrees=events.places.km_per_unit is None),
        rows_read=len(events.marks),
        rows_kept=len(rows),
        events=len(xy_km),
        likely_subject="" if "subject" in events.keys else _likely_subject(events, rows),
    )


def _likely_subject(events: Events, rows: Ints) -> str:
    """Of several, the one with the fewest values, which counts the fewest people."""
    distinct = {}
    for name in filter(names_people, map(str, events.marks)):
        cells = events.marks[name].iloc[rows]
        values = cells.nunique()
        if values < cells.count() and (values > 2 or is_code(name)):  # "victim" may be yes or no
            distinct[name] = values
    return min(distinct, key=distinct.__getitem__, default="")


def _as_written(times: Times, row: int, step: float) -> str | float:
    tick = float(times.ticks[row])
    # A plain date is the end of its day, and so the midnight that begins the next.
    moment = times.axis.local(tick - times.whole_days * times.axis.per_day)
    if moment is None:
        return tick
    if not times.whole_days:
        return f"{moment:%Y-%m-%d %H:%M}"
    return format(moment, "%Y-%m" if is_a_month(step) else "%Y" if step > 365 else "%Y-%m-%d")
