"""The events' coordinates: their numbers, in one system and with x first."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyproj

from analysis.arrays import Bools, Floats
from analysis.errors import FileError, Notice, Remedy
from analysis.files.cells import as_text, blank_missing
from analysis.files.numbers import decimal_mark, to_numbers
from analysis.geometry.projection import DEGREES, km_per_unit, on_earth
from analysis.reading.places.axes import AS_GIVEN, SWAPPED, check_axes
from analysis.reading.places.place_source import PlaceSource
from analysis.reading.places.system import check_system, stated_crs
from analysis.reading.places.zones import read_zones
from analysis.study.study_file import Keys
from analysis.units import KM_PER

_SAMPLED_ROWS = 20_000
"""These are enough to tell the system."""


@dataclass(frozen=True, eq=False)
class Places:
    """The place of each row that was read. It has either a `crs` or a `unit`."""

    xy: Floats
    """In the file's own units. NaN where a place is missing, unreadable or impossible."""
    missing: Bools
    """Where it is empty, as opposed to unreadable."""
    impossible: Bools
    """Where it is two numbers that are no place on Earth."""
    crs: pyproj.CRS | None
    unit: str | None
    decimal: str
    """The file's decimal mark, as the coordinates show it."""
    notes: tuple[str, ...] = ()
    guesses: Mapping[str, str] = field(default_factory=dict)
    """The reading options that would give these places with no guess, apart from the columns."""

    @property
    def km_per_unit(self) -> float | None:
        """None for degrees."""
        if self.crs is None:
            return KM_PER[str(self.unit)]
        return None if self.crs.is_geographic else km_per_unit(self.crs)


def read_places(source: PlaceSource, keys: Keys) -> Places:
    """The places in the source's columns, or else the layer's points. `keys` are those that the user gave."""
    xy, missing, decimal = _numbers(source, keys)
    stated = stated_crs(source, keys)
    xy, zone, of_zones = read_zones(xy, source, keys, stated)
    is_numbers = ~np.isnan(xy[:, 0] + xy[:, 1])
    xy[~(np.maximum(*np.abs(xy.T)) < 1e12)] = np.nan

    known = _telling_places(xy, source.table.name)
    crs, unit, of_system = check_system(known, source, keys, stated)
    is_swapped, of_axes = check_axes(known, source, keys, crs)
    if is_swapped:
        xy = xy[:, ::-1].copy()
    if crs is not None:
        xy[~on_earth(xy, crs)] = np.nan

    guesses = {"decimal": decimal, "zone": zone, "axes": SWAPPED if is_swapped else AS_GIVEN}
    if crs is not None and stated is None:
        guesses["crs"] = DEGREES
    notes = (*source.notes, *of_zones, *of_system, *of_axes)
    return Places(xy, missing, is_numbers & np.isnan(xy[:, 0]), crs, unit, decimal, notes, guesses)


def _numbers(source: PlaceSource, keys: Keys) -> tuple[Floats, Bools, str]:
    """The coordinates as they are written, where they are missing, and their decimal mark."""
    table = source.table
    if not source.columns:
        assert table.points is not None
        return table.points.copy(), np.isnan(table.points.sum(axis=1)), table.decimal
    x, y = cells = [blank_missing(table.frame[name], words=True) for name in source.columns]
    decimal = _decimal(cells, source, keys)
    xy = np.column_stack([to_numbers(column, decimal, angles=True) for column in cells])
    return xy, (x.isna() | y.isna()).to_numpy(), decimal


def _decimal(cells: list[pd.Series], source: PlaceSource, keys: Keys) -> str:
    try:
        return decimal_mark(cells, source.table.decimal, keys.get("decimal"))
    except FileError:
        if "decimal" in keys or not source.is_degrees:
            raise
    # No angle is in the thousands, so the mark in 8,541 is a decimal one.
    return "comma" if any(as_text(column).str.contains(",").any() for column in cells) else "point"


def _telling_places(xy: Floats, file: str) -> Floats:
    """0,0 and −1,−1 often stand for no place, and so say nothing about the system."""
    x, y = xy.T
    is_known = ~np.isnan(x) & ((x != 0) | (y != 0))
    differ = is_known & (x != y)
    rows = np.flatnonzero(differ if 2 * differ.sum() >= is_known.sum() else is_known)
    if not len(rows):
        remedy = Notice("Check the columns given with ", Remedy("x"), " and ", Remedy("y"), ".")
        raise FileError(f"No row of {file} has coordinates that can be read", remedy, option="x")
    return xy[np.random.default_rng(0).choice(rows, _SAMPLED_ROWS) if len(rows) > _SAMPLED_ROWS else rows]
