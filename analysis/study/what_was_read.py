"""What a study was read from, in figures and in the line that starts every output."""

from dataclasses import dataclass
from typing import Any

from analysis.units import show_extent
from analysis.wording import and_list, count, shorten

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

    def to_dict(self, *, discreet: bool) -> dict[str, Any]:
        """If `discreet`, without the times and the extent, which are those of single events."""
        extent = self.extent
        limits = {
            "first": self.first,
            "last": self.last,
            "extent": {
                "x": extent.x,
                "y": extent.y,
                "width_km": extent.width_km,
                "height_km": extent.height_km,
            },
        }
        return {
            "columns": self.columns,
            **(dict.fromkeys(limits) if discreet else limits),
            "rows_read": self.rows_read,
            "rows_kept": self.rows_kept,
            "rows_left_out": self.rows_read - self.rows_kept,
            "events": self.events,
        }

    def line(self, *, discreet: bool) -> str:
        left_out = f"{self.rows_read - self.rows_kept:,}" if self.rows_kept < self.rows_read else "none"
        rows = f"Read {count(self.rows_read, 'row')}: {self.rows_kept:,} kept, {left_out} left out"
        if "count" in self.columns:
            rows += f", {count(self.events, 'event')} by '{shorten(self.columns['count'])}'"
        time = "Time from " + and_list([f"'{shorten(name)}'" for name in self.columns["time"]])
        place = f"Place from {self.place}"
        if not discreet:
            first, last = (
                end if isinstance(end, str) else f"day {end:.6g}" for end in (self.first, self.last)
            )
            time += f", {first} to {last}"
            place += f", across {self.extent}"
        return f"{rows}. {time}. {place}."
