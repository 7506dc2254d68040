"""A checked study: what every test and model starts from. Lengths are km and times are days."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from analysis.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from analysis.study.study_file import Spec


@dataclass(frozen=True, eq=False)
class Regions:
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

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True, eq=False)
class Calendar:
    """Intervals (edges[k], edges[k + 1]] that cover the period. The first also holds t = 0."""

    edges: Floats
    covariates: pd.DataFrame
    """One row per interval, with columns typed as in `Regions.covariates`."""
    by_region: Mapping[str, Floats] = field(default_factory=dict)
    """Covariates that change by region and period, each of shape regions × intervals."""

    def interval(self, t: Floats) -> Ints:
        """The interval that holds each time."""
        return np.clip(np.searchsorted(self.edges, t, side="left") - 1, 0, len(self.edges) - 2)


@dataclass(frozen=True, eq=False)
class Exclusion:
    """One step from the rows read to the events analysed."""

    reason: str
    rows: pd.DataFrame
    """The rows that it removed, as they were read."""


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Events in a window and a period, with what is known about the people at risk.

    Events are sorted by time, then x, y, subject and marks, so no result depends on the file's row order.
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
    """Each event's position among the rows read, from 0."""
    window: shapely.Geometry
    duration: float
    regions: Regions
    calendar: Calendar
    delta_km: float
    """The default δ: from the study file, or else suited to the data's scale."""
    tau_days: float
    endemic: str = "1"
    """The default endemic formula."""
    start: pd.Timestamp | None = None
    """The moment of t = 0, where times have dates."""
    time_step: float = 0.0
    """The resolution of `t`: 1 for dates (each at the end of its day), about 30 for months, 0 if exact."""
    crs: str | None = None
    """The system whose coordinates, in metres, are `xy` × 1000. None for a plane with no place on Earth."""
    description: str = ""
    """What the data are, and what they teach."""
    credit: str = ""
    simulated: bool = False
    aggregate_only: bool = False
    min_count: int = 5
    """In aggregate-only mode, smaller counts are hidden."""
    warnings: tuple[str, ...] = ()
    """They give counts and column names, and never one event's place, time or marks."""
    rows_read: int = 0
    exclusions: tuple[Exclusion, ...] = ()
    checksum: str = ""
    """SHA-256 of the data files."""
    where: tuple[str, ...] = ()
    """The conditions that made this subgroup."""
    spec: "Spec | None" = None
    """What the study was read from, with every guess written out."""

    @property
    def n(self) -> int:
        return len(self.t)

    @cached_property
    def fingerprint(self) -> str:
        """Equal for two studies only if their events, subjects, window, files and study keys are equal."""
        source = self.checksum + repr(self.spec and self.spec.keys)
        digest = hashlib.sha256(shapely.to_wkb(self.window) + source.encode())
        for array in (self.xy, self.t, self.region, self.row, self.subject, np.array(self.duration)):
            digest.update(b"" if array is None else array.tobytes())
        return digest.hexdigest()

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
        )

    def __repr__(self) -> str:
        return f"<Study {self.title!r}: {self.n} events>"
