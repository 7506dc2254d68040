"""The coordinates' system or unit, checked against what their numbers look like."""

import numpy as np
import pyproj

from analysis.arrays import Floats
from analysis.errors import ClosePairsError, Notice, Question, Remedy, Reply, cleared
from analysis.geometry.projection import DEGREES, parse_crs
from analysis.reading.places.place_source import PlaceSource
from analysis.study.study_file import Keys
from analysis.units import KM_PER, parse_distance

_IN_DEGREES = Reply("Degrees", {"crs": DEGREES})
_UNITS = {"m": "Metres", "km": "Kilometres", "ft": "Feet", "mi": "Miles"}
IN_UNITS = {unit: Reply(label, {"unit": unit}) for unit, label in _UNITS.items()}
_GIVE_CRS = Notice(". For a map, give their system, such as EPSG:2056, with ", Remedy("crs"))


class LikelyDegrees(Question):
    """Numbers that look like degrees, and could be km."""


def stated_crs(source: PlaceSource, keys: Keys) -> pyproj.CRS | None:
    """The user's, or else the file's own."""
    if "crs" in keys and "unit" in keys:
        replies = [Reply(f"Keep the {key}", {key: keys[key]}) for key in ("crs", "unit")]
        raise Question("Both crs and unit are given, and a crs has a unit of its own", replies)
    table = source.table
    name = keys.get("crs", None if source.columns and table.points is not None else table.crs)
    return parse_crs(name, "crs") if name and "unit" not in keys else None


def check_system(
    xy: Floats, source: PlaceSource, keys: Keys, crs: pyproj.CRS | None
) -> tuple[pyproj.CRS | None, str | None, list[str]]:
    """The system or else the unit, and notices. `crs` is the one that is stated."""
    smaller, larger = sizes = np.sort(np.abs(xy), axis=1).T
    share_in_range = np.mean((larger <= 360) & (smaller <= 90))
    in_range = share_in_range > 0.5 or (share_in_range == 0.5 and source.is_degrees)
    # Whatever their signs and order, so that neither 180° nor rows with a slip widen it.
    span = np.ptp(np.quantile(sizes, [0.05, 0.95], axis=1), axis=0).max()
    # A plane's small numbers start near its origin and are rounded. Degrees huddle far from 0, with many digits.
    could_be_degrees = in_range and _has_over(2, xy) and span < np.median(larger) / 3
    # As km, these would be a hamlet that was surveyed to the decimetre.
    must_be_degrees = (in_range and source.is_degrees) or (could_be_degrees and _has_over(3, xy) and span < 2)

    if crs is not None and crs.is_geographic:
        if not in_range:
            raise Question("The coordinates are too large to be degrees" + _GIVE_CRS, [*IN_UNITS.values()])
        return crs, None, []
    if crs is not None or "unit" in keys:
        unit = _unit(keys["unit"]) if crs is None else None
        if must_be_degrees or (could_be_degrees and unit not in ("km", "mi")):
            raise Question("The coordinates look like degrees, which are not a plane", [_IN_DEGREES])
        doubt = f"The coordinates were read as {unit}, but could be degrees. If they are, give "
        return crs, unit, [cleared(doubt, Remedy("crs", DEGREES), ".")] if could_be_degrees else []

    said = cleared("The coordinates were read as degrees.")
    if must_be_degrees:
        return parse_crs(DEGREES), None, [] if source.is_degrees else [said]
    if could_be_degrees and _has_over(3, xy) and source.table.has_header:
        return parse_crs(DEGREES), None, [said + cleared(" If they are not, give ", Remedy("unit"), ".")]
    unknown = f"The unit of the coordinates in {source.table.name} is not known"
    if could_be_degrees:
        raise LikelyDegrees(unknown, [_IN_DEGREES, IN_UNITS["km"], IN_UNITS["mi"]])
    raise Question(unknown + _GIVE_CRS, [*IN_UNITS.values(), *[_IN_DEGREES] * bool(in_range)])


def _has_over(decimals: int, xy: Floats) -> bool:
    scaled = xy * 10**decimals
    return bool(np.mean(np.abs(scaled - scaled.round()) > 1e-6) > 0.5)


def _unit(text: str) -> str:
    """The short name of a unit, such as "m" for "metres"."""
    try:
        km = parse_distance(f"1 {text}")
        return next(unit for unit, length in KM_PER.items() if length == km)
    except (ClosePairsError, StopIteration):
        raise Question(f"'{text}' is not a unit", [*IN_UNITS.values(), _IN_DEGREES]) from None
