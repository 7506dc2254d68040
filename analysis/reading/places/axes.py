"""Which coordinate is x, as the columns' names and the events' place on Earth show it."""

import numpy as np
import pyproj
import shapely

from analysis.arrays import Floats
from analysis.describe.location import countries
from analysis.errors import Question, Remedy, Reply, cleared
from analysis.geometry.projection import degrees_outside
from analysis.reading.columns import WORDS, words
from analysis.reading.places.place_source import PlaceSource
from analysis.reading.places.system import IN_UNITS
from analysis.study.study_file import Keys
from analysis.wording import shorten

AS_GIVEN = "as-given"
SWAPPED = "swapped"
_KEEP = Reply("As they stand", {"axes": AS_GIVEN})
_SWAP = Reply("Swap x and y", {"axes": SWAPPED})
_WERE_SWAPPED = "x and y were swapped, and have been put right."
# The letters say nothing, since many surveyors call the northing X.
_EAST = WORDS["longitude"] | {word for word in WORDS["east"] if "x" not in word}
_NORTH = WORDS["latitude"] | {word for word in WORDS["north"] if "y" not in word}
# In degrees beyond a system's area. Countries stretch one UTM zone by several.
_OUTSIDE = 1
_WELL_OUTSIDE = 4
_FAR_OUTSIDE = 10


def check_axes(xy: Floats, source: PlaceSource, keys: Keys, crs: pyproj.CRS | None) -> tuple[bool, list[str]]:
    """Whether to swap x and y, and notices."""
    given = keys.get("axes")
    if given not in (None, AS_GIVEN, SWAPPED):
        raise Question(f"'{shorten(given)}' is no order of the axes", [_KEEP, _SWAP])
    seem_swapped = _names_north_first(source.columns)
    middle = np.median(xy, axis=0)
    notes: list[str] = []
    if crs is not None and crs.is_geographic:
        x_fits_latitude, y_fits_latitude = np.mean(np.abs(xy) <= 90, axis=0) >= 0.5
        if not x_fits_latitude:
            return False, []
        if not y_fits_latitude:
            return True, [cleared(_WERE_SWAPPED)]
        if source.is_order_guessed and (not source.table.has_header or (not given and _is_adrift(middle))):
            x, y = source.columns
            replies = [Reply(f"'{x}' is the longitude", {"x": x, "y": y}) for x, y in ((x, y), (y, x))]
            raise Question("It is not clear which column is the longitude", replies)
    elif crs is not None:
        seem_swapped, notes = _by_area_of_use(middle, crs, given, by_name=seem_swapped)

    if given == SWAPPED or (seem_swapped and not given):
        undo = cleared(f"{_WERE_SWAPPED} To take them as they stand, use ", Remedy("axes", AS_GIVEN), ".")
        return True, [*notes, undo]
    if seem_swapped:
        notes.append(
            cleared("x and y seem to be swapped. To put them right, use ", Remedy("axes", SWAPPED), ".")
        )
    return False, notes


def _by_area_of_use(
    middle: Floats, crs: pyproj.CRS, given: str | None, *, by_name: bool
) -> tuple[bool, list[str]]:
    """Whether x and y seem swapped, and notices. The names decide only where the area does not."""
    as_given, swapped = degrees_outside(np.array([middle, middle[::-1]]), crs)
    if swapped == 0 and as_given > _WELL_OUTSIDE:
        return True, []
    if as_given == 0 and swapped > _OUTSIDE:
        return False, []
    outside = f"The events lie outside the area that {shorten(crs.name)} is meant for"
    if not given and not by_name and swapped == 0 and as_given > _OUTSIDE:
        raise Question(f"{outside}, unless x and y are swapped", [_SWAP, _KEEP])
    if not given and min(as_given, swapped) > _FAR_OUTSIDE:
        raise Question(f"{outside}. Correct the system, or give only a unit", [*IN_UNITS.values(), _KEEP])
    is_outside = min(as_given, swapped) > _WELL_OUTSIDE
    return by_name, [cleared(f"{outside}: check the system and its unit.")] if is_outside else []


def _names_north_first(columns: list[str]) -> bool:
    roles = [(not _EAST.isdisjoint(words(name)), not _NORTH.isdisjoint(words(name))) for name in columns]
    return roles == [(False, True), (True, False)]


def _is_adrift(degrees: Floats) -> bool:
    """Whether a point is out at sea, and would be on inhabited land with its numbers swapped."""
    land = [shape for name, shape in countries().items() if name != "Antarctica"]
    is_by_land = shapely.dwithin(land, shapely.Point(degrees), 1).any()
    return bool(not is_by_land and shapely.dwithin(land, shapely.Point(degrees[::-1]), 0.1).any())
