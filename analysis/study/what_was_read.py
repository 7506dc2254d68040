"""What a study was read from, in figures and in the line that starts every output."""

from dataclasses import dataclass
from typing import Any

from analysis.units import show_extent
from analysis.wording import and_list, capital, count, shorten

_FLAT_KM = 2_000
"""Beyond this, a width and a height in a plane say little."""


@dataclass(frozen=True)
class Extent:
    x: tuple[float, float]
    """The least and the greatest, in the file's own coordinates."""
    y: tuple[float, float]
    width_km: float
    height_km: float
    in_degrees: bool

    def __str__(self) -> str:
        if self.in_degrees and max(self.width_km, self.height_km) > _FLAT_KM:
            west, east, south, north = (f"{end:.1f}°".replace("-", "−") for end in (*self.x, *self.y))
            return f"longitudes {west} to {east} and latitudes {south} to {north}"
        return show_extent(self.width_km, self.height_km)


@dataclass(frozen=True)
class WhatWasRead:
    """It describes the whole file, whatever subgroup is chosen later."""

    columns: dict[str, str | list[str]]
    """By their role. The time's are a list."""
    place: str
    """It completes "place from …"."""
    first: str | float
    """A date as finely as it is known, in ISO form, or a number of days."""
    last: str | float
    extent: Extent
    rows_read: int
    rows_kept: int
    events: int
    likely_subject: str = ""
    """A column that seems to name people, some more than once, where nobody has said whether it does."""
    remedies: tuple[str, ...] = ()
    """What was done unasked, each as a clause."""
    people: str = ""
    """A sentence on the population, where the study has regions or a grid."""

    def to_dict(self) -> dict[str, Any]:
        extent = self.extent
        return {
            "columns": self.columns,
            "first": self.first,
            "last": self.last,
            "extent": {
                "x": extent.x,
                "y": extent.y,
                "width_km": extent.width_km,
                "height_km": extent.height_km,
            },
            "rows_read": self.rows_read,
            "rows_kept": self.rows_kept,
            "rows_left_out": self.rows_read - self.rows_kept,
            "events": self.events,
            "remedies": list(self.remedies),
            "population": self.people or None,
        }

    def line(self) -> str:
        place = f"Place from {self.place}, across {self.extent}"
        return f"{self.rows()}. {self.time()}, {_span(self.first, self.last)}. {place}.{self.choices()}"

    def choices(self) -> str:
        """Sentences on the population and on what was done unasked, each after a space."""
        people = f" {self.people}" if self.people else ""
        return people + "".join(f" {capital(remedy)}." for remedy in self.remedies)

    def rows(self) -> str:
        left_out = f"{self.rows_read - self.rows_kept:,}" if self.rows_kept < self.rows_read else "none"
        return f"Read {count(self.rows_read, 'row')}: {self.rows_kept:,} kept, {left_out} left out{self.counted()}"

    def counted(self) -> str:
        column = self.columns.get("count")
        return f", {count(self.events, 'event')} by '{shorten(column)}'" if column else ""

    def time(self) -> str:
        return "Time from " + and_list([f"'{shorten(name)}'" for name in self.columns["time"]])


@dataclass(frozen=True)
class CoarseRead:
    """The same in aggregate-only mode, with limits that are no single event's."""

    exact: WhatWasRead
    first: str | float
    last: str | float
    width_km: float
    height_km: float
    hides_left_out: bool
    """Whether the rows read, less those kept, would give away a small count."""

    def to_dict(self) -> dict[str, Any]:
        extent = {"x": None, "y": None, "width_km": self.width_km, "height_km": self.height_km}
        hidden = dict.fromkeys(("rows_read", "rows_left_out") if self.hides_left_out else ())
        return self.exact.to_dict() | {"first": self.first, "last": self.last, "extent": extent} | hidden

    def line(self) -> str:
        exact = self.exact
        rows = exact.rows()
        if self.hides_left_out:
            rows = f"Kept {count(exact.rows_kept, 'row')}{exact.counted()}; the number left out is withheld"
        return (
            f"{rows}. {exact.time()}, about {_span(self.first, self.last)}. "
            f"Place from {exact.place}, across about {show_extent(self.width_km, self.height_km)}.{exact.choices()}"
        )


def _span(first: str | float, last: str | float) -> str:
    return " to ".join(end if isinstance(end, str) else f"day {end:.6g}" for end in (first, last))
