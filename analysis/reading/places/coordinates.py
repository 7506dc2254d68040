"""The events' coordinates: their numbers, and the system that they are in."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyproj

from analysis.arrays import Bools, Floats
from analysis.errors import ClosePairsError, FileError, Notice, Remedy, cleared
from analysis.files.cells import as_text, blank_missing
from analysis.files.numbers import decimal_mark, to_numbers
from analysis.geometry.projection import DEGREES, km_per_unit, on_earth, parse_crs, transform
from analysis.reading.columns import means
from analysis.reading.places.place_source import PlaceSource
from analysis.reading.tables.table import Table
from analysis.study.study_file import Keys
from analysis.units import KM_PER, parse_distance

_SAMPLED_ROWS = 100_000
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
    guessed = "x" not in keys and "places" not in keys
    keys = keys | source.keys
    notes = list(source.notes)
    table = source.table
    names = source.columns
    named_degrees = source.is_degrees
    if names:
        cells = [blank_missing(table.frame[name], words=True) for name in names]
        decimal = _decimal(cells, table, keys, named_degrees)
        xy = np.column_stack([to_numbers(column, decimal, angles=True) for column in cells])
        missing = np.logical_or.reduce([column.isna().to_numpy() for column in cells])
    else:
        assert table.points is not None
        decimal = table.decimal
        xy = table.points.copy()
        missing = np.isnan(xy).any(axis=1)
    x, y = xy.T
    is_numbers = ~np.isnan(x) & ~np.isnan(y)
    xy[~(np.maximum(np.abs(x), np.abs(y)) < 1e12)] = np.nan
    # 0,0 and −1,−1 often stand for no place, and so say nothing about the system.
    is_known = ~np.isnan(x) & ((x != 0) | (y != 0))
    differ = is_known & (x != y)
    rows = np.flatnonzero(differ if 2 * differ.sum() >= is_known.sum() else is_known)
    known = xy[np.random.default_rng(0).choice(rows, _SAMPLED_ROWS) if len(rows) > _SAMPLED_ROWS else rows]
    if not len(known):
        cause = f"No row of {table.name} has coordinates that can be read"
        raise FileError(
            cause, Notice("Check the columns given with ", Remedy("x"), " and ", Remedy("y"), "."), option="x"
        )

    crs, unit = _system(table, keys, known, named_degrees, notes)
    if crs is not None and crs.is_geographic:
        xy = _as_longitude_latitude(xy, known, names, table.has_header or not guessed, notes)
    elif crs is not None:
        xy[~on_earth(xy, crs)] = np.nan
        _check_area_of_use(np.median(known, axis=0, keepdims=True), crs, notes)
    return Places(xy, missing, is_numbers & np.isnan(xy[:, 0]), crs, unit, decimal, tuple(notes))


def _decimal(cells: list[pd.Series], table: Table, keys: Keys, named_degrees: bool) -> str:
    try:
        return decimal_mark(cells, table.decimal, keys.get("decimal"))
    except FileError:
        if "decimal" in keys or not named_degrees:
            raise
    # No angle is in the thousands, so the mark in 8,541 is a decimal one.
    return "comma" if any(as_text(column).str.contains(",").any() for column in cells) else "point"


def _system(
    table: Table, keys: Keys, xy: Floats, named_degrees: bool, notes: list[str]
) -> tuple[pyproj.CRS | None, str | None]:
    """The coordinate system or else the unit, checked against what the numbers look like."""
    if "crs" in keys and "unit" in keys:
        raise FileError("Both crs and unit are given", "Keep crs, which has a unit of its own.", option="crs")
    across, up = np.abs(xy.T)
    fits = (np.maximum(across, up) <= 360) & (np.minimum(across, up) <= 90)
    in_range = fits.mean() > 0.5 or (fits.mean() == 0.5 and named_degrees)
    # Whatever their signs and order, so that neither 180° nor rows with a slip widen it.
    span = np.ptp(
        np.quantile([np.maximum(across, up), np.minimum(across, up)], [0.05, 0.95], axis=1), axis=0
    ).max()
    # A plane's small numbers start near its origin and are rounded. Degrees huddle far from 0, with many digits.
    many_digits = np.mean(np.abs(xy * 100 - np.round(xy * 100)) > 1e-6) > 0.5
    like_degrees = in_range and many_digits and span < np.median(np.maximum(across, up)) / 3
    declared = table.crs if "x" not in keys or table.points is None else None
    if "unit" in keys:
        crs = None
    elif name := keys.get("crs", declared):
        crs = parse_crs(name, "crs")
    elif in_range and (named_degrees or like_degrees):
        crs = parse_crs(DEGREES)
        if not named_degrees:
            notes.append(
                cleared(
                    "The coordinates were read as longitude and latitude. If they are not, give ",
                    Remedy("unit"),
                    ".",
                )
            )
    else:
        raise FileError(
            f"The unit of the coordinates in {table.name} is not known",
            Notice(
                "Give their system with ",
                Remedy("crs"),
                ", such as EPSG:2056, or EPSG:4326 for degrees. "
                "For a plane with no place on Earth, give m, km, ft or mi with ",
                Remedy("unit"),
                ".",
            ),
            option="crs",
        )
    unit = _unit(keys["unit"]) if crs is None else None
    if crs is not None and crs.is_geographic:
        if not in_range:
            cause = "The coordinates are too large to be degrees"
            raise FileError(
                cause, Notice("Give their projected system with ", Remedy("crs"), "."), option="crs"
            )
    elif in_range and (named_degrees or (like_degrees and (span < 2 or unit not in ("km", "mi")))):
        raise FileError(
            "The coordinates look like degrees, which are not a plane",
            Notice("Give EPSG:4326 with ", Remedy("crs"), ", and no unit."),
            option="crs",
        )
    elif like_degrees:
        notes.append(
            cleared(
                f"The coordinates were read as {unit}, but could be degrees. If they are, give ",
                Remedy("crs", DEGREES),
                ".",
            )
        )
    return crs, unit


def _unit(text: str) -> str:
    """The short name of a unit, such as "m" for "metres"."""
    try:
        km = parse_distance(f"1 {text}")
        return next(unit for unit, length in KM_PER.items() if length == km)
    except (ClosePairsError, StopIteration):
        remedy = "Use m, km, ft or mi. For degrees, give the crs EPSG:4326."
        raise FileError(f"'{text}' is not a unit", remedy, option="crs") from None


def _as_longitude_latitude(
    xy: Floats, known: Floats, names: list[str], labelled: bool, notes: list[str]
) -> Floats:
    """Degrees with the longitude first, and NaN where impossible. A header or the user has `labelled` the columns."""
    x_fits_latitude, y_fits_latitude = np.mean(np.abs(known) <= 90, axis=0) >= 0.5
    roles = [{role for role in ("longitude", "latitude") if means(name, role)} for name in names]
    labelled_swapped = roles == [{"latitude"}, {"longitude"}]
    if x_fits_latitude and (labelled_swapped or not y_fits_latitude):
        notes.append(
            cleared(
                "Latitude and longitude were swapped, and have been put right. Check the points on the map."
            )
        )
        xy = xy[:, ::-1].copy()
    elif x_fits_latitude and y_fits_latitude and not labelled:
        raise FileError(
            "With no header, it is not clear which column is the longitude",
            Notice(
                "Name it with ",
                Remedy("x"),
                " and the latitude with ",
                Remedy("y"),
                f": '{names[0]}' or '{names[1]}'.",
            ),
            option="x",
            choices=names,
        )
    longitude, latitude = xy.T
    xy[(longitude < -180) | (longitude > 360) | (np.abs(latitude) > 90)] = np.nan
    return xy


def _check_area_of_use(middle: Floats, crs: pyproj.CRS, notes: list[str]) -> None:
    """Note if the events' middle lies well outside the area that their projected system is meant for."""
    if (area := crs.area_of_use) is None:
        return

    def covers(point: Floats, margin: float) -> bool:
        lon, lat = transform(point, crs, DEGREES)[0]
        width = (area.east - area.west) % 360 or 360
        return (
            area.south - margin <= lat <= area.north + margin
            and (lon - area.west + margin) % 360 <= width + 2 * margin
        )

    if not covers(middle, margin=4):
        hint = (
            "x and y seem to be swapped"
            if covers(middle[:, ::-1], margin=0)
            else "check the system and its unit"
        )
        notes.append(cleared(f"The events lie outside the area that {crs.name} is meant for: {hint}."))
