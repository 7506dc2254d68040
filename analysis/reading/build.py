"""From a study's keys and files to a checked study."""

import hashlib
from dataclasses import replace

import numpy as np

from analysis.arrays import Bools, Floats, Ints
from analysis.errors import ClosePairsError, FileError, Notice, Question, Reply, cleared, ranked
from analysis.files.cells import text_rows
from analysis.geometry.projection import Plane, plane_for
from analysis.privacy.mode import is_asked_for
from analysis.reading.areas.study_area import StudyArea, read_study_area
from analysis.reading.areas.window import assign_regions, holds
from analysis.reading.columns import is_code, names_people
from analysis.reading.doubts.coarse_places import find_rounding
from analysis.reading.doubts.incidents import counted_together
from analysis.reading.events import Events, as_read, read_events
from analysis.reading.format_1.migration import open_events
from analysis.reading.ordering import subject_codes
from analysis.reading.places.axes import AS_GIVEN, SWAPPED
from analysis.reading.places.coordinates import Places
from analysis.reading.prepare import Flow, Preparation, one_for_each_event
from analysis.reading.settle import Settling
from analysis.reading.tables.table import Table
from analysis.reading.times.calendar import build_calendar
from analysis.reading.times.period import Period, evenly_spaced, find_period, in_whole_steps
from analysis.reading.times.time_axis import Times
from analysis.study.default_ranges import default_delta, default_tau
from analysis.study.grouping import later_rows
from analysis.study.study import Study
from analysis.study.study_file import Keys, Spec, file_keys
from analysis.study.what_was_read import Extent, WhatWasRead
from analysis.units import KM_PER, is_a_month, parse_distance, parse_duration

_RANGE_KEYS = {"delta": "delta_km", "tau": "tau_days"}
_ON_THE_GLOBE = cleared(
    "The events spread too widely for one plane, so pairs are measured on the globe. The model, and the K-function's "
    "area and edge correction, still use the plane. For those, study a smaller area at a time."
)
_ROLES = ("x", "y", "place_code", "count", "subject", "region")


def build_study(spec: Spec, table: Table | None = None) -> Study:
    """Read, check and prepare the events. `table` is the event file, if the caller has read it already."""
    if table is None:
        spec, table = open_events(spec)
    try:
        return _build(spec, table)
    except ClosePairsError as error:
        if not table.flaw or isinstance(error, Question):
            raise
        # Garbled letters may be the cause.
        if isinstance(error, FileError):
            remedy = Notice(error.remedy, " ", table.flaw)
            raise FileError(error.cause, remedy, example=error.example, option=error.option) from None
        raise ClosePairsError(error.notice, " ", table.flaw) from None


def _build(spec: Spec, table: Table) -> Study:
    settling = Settling(spec)
    events = settling.give_roles(read_events(spec, table), table)
    places = events.places
    times = events.times
    notes = [*table.notes, *places.notes, *times.notes]

    # Decide which rows stay: first without a map, and then by the window, the regions and the period.
    preparation = Preparation(events, table)
    flow = settling.take_steps(preparation)
    is_stray = preparation.doubtful("stray-places", preparation.inspect(flow))
    plane = _choose_plane(places, flow.keep, is_stray)
    notes += plane.notes
    xy = plane.points(places.xy)
    area = read_study_area(spec, plane)
    drop_outside = spec["prepare"].get("drop_outside", False)
    region = _place_events(flow, events, xy, plane, area, allowed=drop_outside)
    period = _settle_period(flow, times, spec["period"], allowed=drop_outside)
    seen = preparation.inspect(flow)
    settling.ask(seen, table)
    notes += [*flow.notes, *seen.notes, *settling.notes]
    step = seen.step
    period = in_whole_steps(period, times, flow.keep, step, spec["period"])

    rows = seen.rows
    incidents = seen.incidents
    if events.count is not None:
        rows = one_for_each_event(rows, events.count[rows], table)
        incidents = counted_together(rows)
    if incidents:
        notes.append(incidents.caution("Their pairs count as close.", later_rows(incidents.code).mean()))
    distinct_places = xy.take(seen.rows[seen.is_new_place], axis=0)  # `take` is much quicker than xy[rows].

    # From here on, arrays hold only the events that stay, in their canonical order.
    xy = xy.take(rows, axis=0)
    t = period.days(evenly_spaced(times, step).ticks[rows])
    region = region[rows]

    window, regions, region, of_area = area.around(xy, region)
    id_column = area.regions.id_column if area.regions else None
    calendar, of_calendar = build_calendar(spec, period, regions.ids, id_column)
    notes += [*area.notes, *of_area, *of_calendar]

    defaults = spec["defaults"]
    privacy = spec["privacy"]
    if privacy.get("min_count", 1) < 1:
        raise ClosePairsError("min_count under [privacy] must be at least 1. Counts below it are hidden.")
    aggregate_only = is_asked_for(False, None, spec)
    if "min_count" in privacy and not aggregate_only:
        notes.append(
            cleared(
                "The study file says aggregate_only = false, so its min_count holds only where the mode is asked for."
            )
        )
    noticed_rows = seen.noticed_rows() | settling.rows
    return Study(
        title=spec.keys.get("title", table.name),
        xy=xy,
        t=t,
        marks=text_rows(events.marks, rows).reset_index(drop=True),
        region=region,
        subject=None if events.subject is None else subject_codes(events.subject.iloc[rows]),
        row=rows,
        window=window,
        duration=period.duration,
        regions=regions,
        calendar=calendar,
        delta_km=parse_distance(defaults["delta"]) if "delta" in defaults else default_delta(distinct_places),
        tau_days=parse_duration(defaults["tau"])
        if "tau" in defaults
        else default_tau(t, period.duration, step),
        guessed_ranges=tuple(name for key, name in _RANGE_KEYS.items() if key not in defaults),
        endemic=spec["model"].get("endemic", "1"),
        start=period.start,
        first_day=period.first if period.start is None else 0.0,
        time_zone=period.axis.zone,
        time_step=step,
        crs=plane.crs,
        description=spec.keys.get("description", ""),
        credit=spec.keys.get("credit", ""),
        simulated=spec.keys.get("simulated", False),
        on_globe=plane.is_too_wide,
        incidents=incidents,
        noticed_rows=noticed_rows,
        as_read=as_read(events, table, noticed_rows),
        rounding=find_rounding(places.xy.take(rows, axis=0), places.km_per_unit),
        read=replace(
            what_was_read(events, seen.rows, xy, step),
            remedies=settling.done,
            people=area.people if area.regions or area.population else "",
        ),
        warnings=ranked(notes),
        rows_read=len(table.frame),
        exclusions=tuple(flow.exclusions),
        checksum=_checksum(spec),
        spec=spec.change("events", **events.keys),
        guesses={
            **area.guesses,
            "events": {**table.guesses, **places.guesses, **times.guesses, **settling.guesses["events"]},
            "prepare": settling.guesses["prepare"],
        },
        aggregate_only=aggregate_only,
        min_count=privacy.get("min_count", Study.min_count),
    )


def _choose_plane(places: Places, keep: Bools, is_stray: Bools) -> Plane:
    """Strays have no say in it. But they may be real, and then need true distances."""
    if places.crs is None:
        return Plane(source=None, target=None, km_per_unit=KM_PER[str(places.unit)])
    plane = plane_for(places.xy.compress(keep & ~is_stray, axis=0), places.crs)
    if plane.is_too_wide:
        return replace(plane, notes=(*plane.notes, _ON_THE_GLOBE))
    if is_stray.any() and places.crs.is_geographic:
        return replace(plane, is_too_wide=plane.distorts(places.xy[is_stray]))
    return plane


def _settle_period(flow: Flow, times: Times, keys: Keys, *, allowed: bool) -> Period:
    """Deal with events outside the period that `keys` give. An end that they leave open follows those that stay."""
    period = find_period(times, keys, flow.keep)
    if not keys:
        return period
    # A plain date that ends where the period starts is the day before it.
    plain_dates = times.whole_days and not times.axis.counts_days
    early = times.ticks <= period.first if plain_dates else times.ticks < period.first
    flow.drop_outside(early | (times.ticks > period.last), "the period", allowed=allowed)
    return find_period(times, keys, flow.keep)


def _place_events(
    flow: Flow, events: Events, xy: Floats, plane: Plane, area: StudyArea, *, allowed: bool
) -> Ints:
    """Deal with events outside the window or every region, and return each row's region."""
    region = np.zeros(len(xy), int)
    if area.window is not None:
        inside = holds(area.window, xy)
        if not inside[flow.keep].any():
            cause = "The window misses every event"
            if holds(area.window, plane.points(events.places.xy[flow.keep][:, ::-1])).mean() > 0.5:
                other = AS_GIVEN if events.places.guesses["axes"] == SWAPPED else SWAPPED
                raise Question(
                    f"{cause}, unless x and y are swapped", [Reply("Swap x and y", {"axes": other})]
                )
            raise FileError(cause, "Check the coordinate system of each file.", option="crs")
        flow.drop_outside(~inside, "the window", allowed=allowed)
    if area.regions is not None:
        given = None if events.region is None else events.region[flow.keep]
        region[flow.keep] = assign_regions(area.regions, area.window, given, xy[flow.keep])
        if (region < 0).any():
            flow.drop_outside(region < 0, "the regions", allowed=allowed)
    elif events.region is not None:
        raise ClosePairsError(
            "The events name a region, but the study has no [regions]. Add them, or remove region."
        )
    return region


def _checksum(spec: Spec) -> str:
    """SHA-256 of the data files, one after another."""
    digest = hashlib.sha256()
    for table, key in file_keys(spec.keys):
        digest.update(spec.files[table[key]].data)
    return digest.hexdigest()


def what_was_read(events: Events, rows: Ints, xy_km: Floats, step: float) -> WhatWasRead:
    """`rows` are those kept, from first to last, and `xy_km` has a place for each of their events."""
    columns = {role: events.keys[role] for role in _ROLES if role in events.keys} | {
        "time": events.times.columns
    }
    if events.subject is None:
        columns.pop("subject", None)
    if events.count is None:
        columns.pop("count", None)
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
