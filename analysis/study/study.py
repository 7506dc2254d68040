"""A checked study: what every test and model starts from. Lengths are km and times are days."""

import html
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from analysis.arguments import unknown_attribute
from analysis.arrays import Bools, Floats, Ints
from analysis.errors import Caution, Notice, cleared
from analysis.files.digest import content_digest
from analysis.study.as_read import AsRead
from analysis.study.disclosure import Disclosure
from analysis.study.read_only import Sealed, copied_fields, read_only, seal_arrays
from analysis.study.study_file import Keys, Spec
from analysis.study.what_was_read import CoarseRead, WhatWasRead
from analysis.wording import and_list, count, listing, shorten, show_number

_ROLES = ("x", "y", "time", "subject", "region")

INCIDENTS = "incidents"
"""The topic of the notices about `Incidents`."""


class Incidents(NamedTuple):
    """Events that are, or may be, one incident several times over."""

    code: Ints
    """Equal for the events of one incident."""
    finding: Notice
    remedy: Notice

    def caution(self, effect: str, share: float) -> Caution:
        """`effect` counts as cleared, unless it is a Detail."""
        return Caution(cleared(self.finding, " ", effect, " ", self.remedy), share=share, topic=INCIDENTS)


class Rounding(NamedTuple):
    """Coordinates that lie on a grid."""

    step_km: float
    events: int
    """How many do."""
    step: str
    """In the file's own terms: "2 decimals"."""


@copied_fields("covariates")
@dataclass(frozen=True, eq=False)
class Regions(Sealed):
    """The parts of the window on which the endemic rate is constant. Without any, the window is one."""

    ids: tuple[str, ...]
    names: tuple[str, ...]
    shapes: NDArray[np.object_]
    """Each region's part of the window."""
    area_km2: Floats
    density: Floats
    """Inhabitants per km², or 1 everywhere if the population is not known. NaN where it is missing."""
    population: Floats | None
    covariates: pd.DataFrame
    """One row per region. A column is float, or text with NaN for missing."""

    def __post_init__(self) -> None:
        seal_arrays(self, "shapes", "area_km2", "density", "population")

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of every field."""
        measures = (self.area_km2, self.density, self.population)
        return content_digest(self.ids, self.names, *shapely.to_wkb(self.shapes), *measures, self.covariates)


@copied_fields("covariates", "by_region")
@dataclass(frozen=True, eq=False)
class Calendar(Sealed):
    """Intervals (edges[k], edges[k + 1]] that cover the period. The first also holds t = 0."""

    edges: Floats
    covariates: pd.DataFrame
    """One row per interval, with columns typed as in `Regions.covariates`."""
    by_region: Mapping[str, Floats] = field(default_factory=dict)
    """Covariates that change by region and period, each of shape regions × intervals."""

    def __post_init__(self) -> None:
        seal_arrays(self, "edges")
        by_region = {name: read_only(values) for name, values in self.by_region.items()}
        object.__setattr__(self, "by_region", by_region)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of every field."""
        return content_digest(self.edges, self.covariates, list(self.by_region), *self.by_region.values())

    def interval(self, t: Floats) -> Ints:
        """The interval that holds each time."""
        return np.clip(np.searchsorted(self.edges, t, side="left") - 1, 0, len(self.edges) - 2)


@copied_fields("rows")
@dataclass(frozen=True, eq=False)
class Exclusion:
    """One step from the rows read to the events analysed."""

    reason: str
    rows: pd.DataFrame
    """The rows that it removed, as they were read."""


@copied_fields("marks", "noticed_rows")
@dataclass(frozen=True, eq=False, repr=False)
class Study(Sealed):
    """Events in a window and a period, with what is known about the people at risk.

    Events are sorted by time, then x, y, subject and marks, so no result depends on the file's row order.

    A study never changes. Its arrays are read-only, and each data frame that it hands out is a copy.
    For a study with other values, use `dataclasses.replace(study, marks=...)`.
    """

    title: str
    xy: Floats
    """Shape n × 2, in a plane."""
    t: Floats
    """Days since the period began, in [0, duration]."""
    marks: pd.DataFrame
    """The file's other columns, one row per event: text as it was written, with NaN for missing."""
    region: Ints
    """Each event's position in `regions`."""
    subject: Ints | None
    """Equal for events of one subject. An event with no subject has a code of its own."""
    row: Ints
    """Each event's position among the rows read, from 0. A row with a count has several events."""
    window: shapely.Geometry
    duration: float
    regions: Regions
    calendar: Calendar
    delta_km: float
    """The default δ: from the study file, or else suited to the data's scale."""
    tau_days: float
    guessed_ranges: tuple[str, ...] = ()
    """Those of "delta_km" and "tau_days" that the study file does not give."""
    endemic: str = "1"
    """The default endemic formula."""
    start: pd.Timestamp | None = None
    """The moment of t = 0, where times have dates."""
    first_day: float = 0.0
    """The file's own number for t = 0, where they have none."""
    time_zone: str | None = None
    """If set, `start` is a local time there, and `t` takes no notice of changes of the clocks."""
    time_step: float = 0.0
    """The resolution of `t`: 1 for dates (each at the end of its day), about 30 for months, 0 if exact."""
    crs: str | None = None
    """The system whose coordinates, in metres, are `xy` × 1000. None for a plane with no place on Earth."""
    on_globe: bool = False
    """Whether the events spread so widely that pairs are measured on the Earth's surface, and not in that plane."""
    incidents: Incidents | None = None
    noticed_rows: Mapping[str, Ints] = field(default_factory=dict)
    """By the topic of a warning: the positions, among the rows read, of those that it speaks of."""
    rounding: Rounding | None = None
    read: WhatWasRead | None = None
    """None for a study that was not read from a file or a data frame."""
    description: str = ""
    """What the data are, and what they teach."""
    credit: str = ""
    simulated: bool = False
    aggregate_only: bool = False
    min_count: int = 5
    """In aggregate-only mode, smaller counts are hidden."""
    disclosure: Disclosure | None = None
    """Set in aggregate-only mode, by `privacy.mode.with_privacy`."""
    warnings: tuple[str, ...] = ()
    rows_read: int = 0
    exclusions: tuple[Exclusion, ...] = ()
    checksum: str = ""
    """SHA-256 of the data files."""
    where: tuple[str, ...] = ()
    """The conditions that made this subgroup."""
    spec: Spec | None = None
    """What the study was read from, with the columns of the place and the time written out."""
    guesses: Mapping[str, Keys] = field(default_factory=dict)
    """The other choices that were made in reading it, as keys of study.toml by their table."""
    as_read: AsRead | None = None
    """None in aggregate-only mode, which shows no rows, and for events that have no file."""

    def __post_init__(self) -> None:
        seal_arrays(self, "xy", "t", "region", "subject", "row")
        noticed_rows = {topic: read_only(rows) for topic, rows in self.noticed_rows.items()}
        object.__setattr__(self, "noticed_rows", noticed_rows)
        if self.aggregate_only or self.spec is None:
            object.__setattr__(self, "as_read", None)

    @property
    def n(self) -> int:
        """The number of events."""
        return len(self.t)

    @property
    def recorded(self) -> Spec:
        """With every choice written out, and no further remedy allowed, so that it always gives these events."""
        assert self.spec is not None
        spec = self.spec.change("prepare", as_is=True)
        for table, keys in self.guesses.items():
            spec = spec.change(table, **keys)
        return spec

    @property
    def _shown_read(self) -> WhatWasRead | CoarseRead | None:
        if not self.aggregate_only:
            return self.read
        return self.disclosure.read if self.disclosure else None

    @property
    def read_facts(self) -> dict[str, Any] | None:
        """What was read, as the JSON gives it."""
        return self._shown_read.to_dict() if self._shown_read else None

    @property
    def read_line(self) -> str:
        return self._shown_read.line() if self._shown_read else ""

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that a computation can depend on, for the keys of caches."""
        events = (self.xy, self.t, self.region, self.row, self.subject, self.marks)
        space = (shapely.to_wkb(self.window), self.regions.fingerprint, self.crs, self.on_globe)
        time = (
            float(self.duration),
            self.start,
            self.time_zone,
            float(self.time_step),
            self.calendar.fingerprint,
        )
        defaults = (float(self.delta_km), float(self.tau_days), self.guessed_ranges, self.endemic)
        privacy = (self.aggregate_only, self.min_count, repr(self.disclosure))
        keys = json.dumps(self.spec and self.spec.keys, sort_keys=True, default=str)
        return content_digest(
            *events, *space, *time, *defaults, *privacy, self.checksum, self.rows_read, keys
        )

    def take(self, keep: Bools) -> "Study":
        """Some of the events, in the same window and period."""
        return replace(
            self,
            xy=self.xy[keep],
            t=self.t[keep],
            marks=self.marks[keep].reset_index(drop=True),
            region=self.region[keep],
            subject=None if self.subject is None else self.subject[keep],
            row=self.row[keep],
            incidents=self.incidents and self.incidents._replace(code=self.incidents.code[keep]),
        )

    def __repr__(self) -> str:
        facts = _facts(self)
        width = max(map(len, facts))
        return "\n".join([_heading(self), *(f"  {label:<{width}}  {fact}" for label, fact in facts.items())])

    def _repr_html_(self) -> str:
        left = 'style="text-align: left"'
        rows = "".join(
            f"<tr><th {left}>{label}</th><td {left}>{html.escape(fact)}</td></tr>"
            for label, fact in _facts(self).items()
        )
        return f"<table><caption {left}>{html.escape(_heading(self))}</caption>{rows}</table>"

    if not TYPE_CHECKING:  # A type checker that saw this would accept any attribute.

        def __getattr__(self, name: str) -> object:
            raise unknown_attribute(self, name)


def _heading(study: Study) -> str:
    return f"Study: {shorten(study.title)}{' (simulated)' if study.simulated else ''}"


def _facts(study: Study) -> dict[str, str]:
    """For a console or a notebook. No line holds one event's place or marks."""
    roles = study.spec["events"] if study.spec else {}
    facts = {
        "Events": _size(study),
        "Subgroup": " and ".join(map(shorten, study.where)),
        "Period": _period(study),
        "Window": f"{show_number(study.window.area)} km², {count(len(study.regions), 'region')}",
        "Columns": ", ".join(f"{role}={shorten(roles[role])!r}" for role in _ROLES if role in roles),
        "Marks": listing(study.marks),
        "Covariates": listing(study.regions.covariates),
        "Privacy": f"aggregate only, counts under {study.min_count} hidden" if study.aggregate_only else "",
        "Warnings": f"{len(study.warnings)}, in .warnings" if study.warnings else "",
    }
    return {label: fact for label, fact in facts.items() if fact}


def _size(study: Study) -> str:
    left_out = sum(len(step.rows) for step in study.exclusions)
    is_shown = left_out and not study.aggregate_only
    return f"{study.n:,} ({count(left_out, 'row')} left out)" if is_shown else f"{study.n:,}"


def _period(study: Study) -> str:
    # Unless the study gives a period, its ends are the first and the last event's times.
    if study.aggregate_only:
        return f"about {count(max(round(float(f'{study.duration:.2g}')), 1), 'day')}"
    length = f"{show_number(study.duration)} {'day' if study.duration == 1 else 'days'}"
    if study.start is None:
        return length
    # A period that ends at midnight holds nothing of the day that begins there.
    last = study.start + np.timedelta64(round(study.duration * 86_400_000) - 1, "ms")
    return f"{study.start:%Y-%m-%d} to {last:%Y-%m-%d} ({length})"


def heading(study: Study, events: int | None = None) -> str:
    label = " (simulated data)" if study.simulated and "simulated" not in study.title.lower() else ""
    subgroup = f" with {and_list(study.where)}" if study.where else ""
    return f"{study.title}{label}: {events or study.n:,} events{subgroup}"
