"""From a study's keys and files to a checked study."""

import hashlib
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from analysis.arrays import Bools, Floats, Ints
from analysis.errors import ClosePairsError, FileError
from analysis.formats.table import Table
from analysis.loading.calendar import build_calendar
from analysis.loading.default_ranges import default_delta, default_tau
from analysis.loading.events import Events, read_event_table, read_events
from analysis.loading.exclusions import Flow, canonical_order, find_duplicates, subject_codes
from analysis.loading.notices import notice_places, notice_rows, notice_times
from analysis.loading.polygons import areas_only, read_polygons
from analysis.loading.population import Population, read_population
from analysis.loading.projection import Plane, plane_for
from analysis.loading.regions import RegionLayer, assign_regions, cut_regions, read_regions, whole_window
from analysis.loading.times import find_period, time_step
from analysis.loading.window import holds, widened_hull
from analysis.study.study import Study
from analysis.study.study_file import Spec, file_keys
from analysis.units import KM_PER, parse_distance, parse_duration


@dataclass(frozen=True, eq=False)
class _Ground:
    """What the study says about space, apart from the events."""

    window: shapely.Geometry | None
    regions: RegionLayer | None
    population: Population | None


def build_study(spec: Spec, table: Table | None = None) -> Study:
    """`table` is the event file, if the caller has read it already."""
    table = table or read_event_table(spec)
    notes = list(table.notes)
    events = read_events(spec, table, notes)
    places, times, steps = events.places, events.times, spec["prepare"]
    others = pd.concat([events.subject, events.marks[sorted(events.marks)], events.region], axis=1)
    order = canonical_order(times.ticks, places.xy, others)
    flow = Flow(table, notes)
    duplicate = _prepare(flow, events, others, order, spec)

    if places.crs is None:
        plane = Plane(None, None, KM_PER[str(places.unit)])
    else:
        plane = plane_for(places.xy[flow.keep], places.crs, notes)
    xy = plane.points(places.xy)
    ground = _read_ground(spec, plane, notes)
    region = _place_events(flow, events, xy, plane, ground, allowed=steps.get("drop_outside", False))
    period = find_period(times, spec["period"], flow.keep)
    if spec["period"]:
        # A plain date that ends where the period starts is the day before it.
        dates = times.whole_days and times.axis.per_day != 1
        early = times.ticks <= period.first if dates else times.ticks < period.first
        flow.drop_outside(
            early | (times.ticks > period.last), "the period", allowed=steps.get("drop_outside", False)
        )
        period = find_period(times, spec["period"], flow.keep)

    rows = order[flow.keep[order]]
    xy, t, region = xy[rows], period.days(times.ticks[rows]), region[rows]
    window = ground.window or widened_hull(xy)
    if ground.window is None:
        notes.append(
            "No window is given, so it is the events' convex hull, slightly widened. "
            "The K-function and the model are more exact with the real study area."
        )
    if ground.regions is None:
        regions = whole_window(window, ground.population)
    else:
        regions, region = cut_regions(ground.regions, window, ground.population, region, notes)
    id_column = ground.regions.id_column if ground.regions else None
    calendar = build_calendar(spec, period, regions.ids, id_column, notes)

    marks = events.marks.iloc[rows].reset_index(drop=True)
    subject = None if events.subject is None else subject_codes(events.subject.iloc[rows])
    step, visits = time_step(times, flow.keep), _visits(xy, subject)
    notes += notice_rows(marks, int(duplicate[rows].sum()), has_subject=subject is not None)
    notes += notice_places(xy, visits) + notice_times(t, step)
    defaults, privacy = spec["defaults"], spec["privacy"]
    if privacy.get("min_count", 1) < 1:
        raise ClosePairsError("min_count under [privacy] must be at least 1. Counts below it are hidden.")
    distinct = np.column_stack([visits.index.to_numpy().real, visits.index.to_numpy().imag])
    return Study(
        title=spec.keys.get("title", table.name),
        xy=xy,
        t=t,
        marks=marks,
        region=region,
        subject=subject,
        row=rows,
        window=window,
        duration=period.duration,
        regions=regions,
        calendar=calendar,
        delta_km=parse_distance(defaults["delta"]) if "delta" in defaults else default_delta(distinct),
        tau_days=parse_duration(defaults["tau"]) if "tau" in defaults else default_tau(period.duration, step),
        endemic=spec["model"].get("endemic", "1"),
        start=period.start,
        time_step=step,
        crs=plane.crs,
        description=spec.keys.get("description", ""),
        credit=spec.keys.get("credit", ""),
        simulated=spec.keys.get("simulated", False),
        warnings=tuple(dict.fromkeys(notes)),
        rows_read=len(table.frame),
        exclusions=tuple(flow.exclusions),
        checksum=_checksum(spec),
        spec=spec.change("events", **events.keys),
        **privacy,
    )


def _prepare(flow: Flow, events: Events, others: pd.DataFrame, order: Ints, spec: Spec) -> Bools:
    """Take the steps that need no map, and return which rows repeat another in every column."""
    steps, times, time = spec["prepare"], events.times, events.columns["time"]
    flow.drop_unusable(events.places, times, events.columns, allowed=steps.get("drop_missing", True))
    duplicate = find_duplicates(times.ticks, events.places.xy, others, order)
    if steps.get("drop_duplicates"):
        flow.drop(duplicate, "Duplicate of another row", asked=True)
    cells = pd.concat([events.marks, flow.table.frame.drop(columns=events.marks.columns)], axis=1)
    flow.filter(steps.get("where", []), cells, time, times)
    if "drop_repeats_within" in steps:
        subject = None if events.subject is None else subject_codes(events.subject)
        flow.drop_repeats(steps["drop_repeats_within"], subject, times, order)
    return duplicate


def _read_ground(spec: Spec, plane: Plane, notes: list[str]) -> _Ground:
    regions = read_regions(spec, plane, notes) if spec["regions"] else None
    population = read_population(spec, plane, notes) if spec["population"] else None
    window = (
        shapely.union_all(read_polygons(spec, spec["window"], plane, notes).shapes)
        if spec["window"]
        else None
    )
    if population is not None:
        window = population.area if window is None else areas_only(np.array([window & population.area]))[0]
    if window is None and regions is not None:
        window = shapely.union_all(regions.shapes)
    if window is not None and not window.area > 0:
        raise ClosePairsError(
            "The window has no area. Check its polygons, and that any population grid overlaps it."
        )
    return _Ground(window, regions, population)


def _place_events(
    flow: Flow, events: Events, xy: Floats, plane: Plane, ground: _Ground, *, allowed: bool
) -> Ints:
    """Deal with events outside the window or every region, and return each row's region."""
    region = np.zeros(len(xy), int)
    if ground.window is not None:
        inside = holds(ground.window, xy)
        if not inside[flow.keep].any():
            swapped = holds(ground.window, plane.points(events.places.xy[flow.keep][:, ::-1])).mean() > 0.5
            raise FileError(
                "The window misses every event",
                "With x and y (longitude and latitude) swapped they would lie in it, so swap the two columns."
                if swapped
                else "Check the coordinate system of each file.",
                option="x" if swapped else "crs",
            )
        flow.drop_outside(~inside, "the window", allowed=allowed)
    if ground.regions is not None:
        given = None if events.region is None else events.region[flow.keep]
        region[flow.keep] = assign_regions(ground.regions, ground.window, given, xy[flow.keep])
        if (region < 0).any():
            flow.drop_outside(region < 0, "the regions", allowed=allowed)
    elif events.region is not None:
        raise ClosePairsError(
            "The events name a region, but the study has no [regions]. Add them, or remove region."
        )
    return region


def _visits(xy: Floats, subject: Ints | None) -> pd.Series:
    """The number of subjects, or else events, at each place x + iy."""
    places = pd.DataFrame({"place": xy[:, 0] + 1j * xy[:, 1]})
    if subject is not None:
        places = places[~places.assign(subject=subject).duplicated()]
    return places["place"].value_counts(sort=False)


def _checksum(spec: Spec) -> str:
    digest = hashlib.sha256()
    for table, key in file_keys(spec.keys):
        digest.update(spec.files[table[key]].data)
    return digest.hexdigest()
