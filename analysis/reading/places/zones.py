"""Rows in several UTM zones or other systems, with a column that says which."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyproj
from pyproj.crs.coordinate_operation import UTMConversion
from scipy.spatial.distance import pdist

from analysis.arrays import Floats, Ints
from analysis.errors import FileError, Question, Remedy, Reply, cleared
from analysis.files.cells import as_text
from analysis.geometry.projection import ANY_UTM_ZONES, on_unit_sphere, parse_crs, transform
from analysis.reading.columns import NAMES_A_SYSTEM, names_zones
from analysis.reading.places.place_source import PlaceSource
from analysis.study.reading_options import NO_COLUMN
from analysis.study.study_file import Keys

_ZONE = re.compile(r"(?:UTM|MGA|ZONE|[ _])*(-?)0?([1-9]|[1-5][0-9]|60)(?:\.0)? ?([C-X]?)(?:ORTH|OUTH)?")
_EPSG = re.compile(r"(?:EPSG:)?([0-9]{4,5})(?:\.0)?")
_MOST_ZONES = 20
_EARTH_RADIUS_M = 6.371e6


class _Zones(NamedTuple):
    """A column, read as each row's system."""

    of_row: Ints
    labels: list[str]
    systems: dict[int, pyproj.CRS]
    """By their position, for the labels that name one."""
    commonest: int
    draw_together: bool
    """Whether the zones' rows are much nearer to each other on Earth than their numbers are."""


def read_zones(
    xy: Floats, source: PlaceSource, keys: Keys, crs: pyproj.CRS | None
) -> tuple[Floats, str, list[str]]:
    """The points in the system `crs`, the column of their zones or NO_COLUMN, and notices.

    A column called zone may hold police zones, and even a true one may date from before the points were converted.
    So it is applied unasked only where it draws the rows together, as at the seam in a town.
    """
    table = source.table
    is_declined = keys.get("zone", "").casefold() == NO_COLUMN
    is_given = "zone" in keys and not is_declined
    candidates = filter(names_zones, table.frame if source.columns and not source.is_degrees else [])
    for name in [table.find(keys["zone"], "zone")] if is_given else candidates:
        zones = _zones_in(table.frame[name], xy, crs)
        if zones is None and is_given:
            cause = (
                f"'{name}' does not hold up to {_MOST_ZONES} EPSG codes, or zones that fit the coordinates"
            )
            raise FileError(cause, "For zones such as 33N, give a UTM system as the crs.", option="zone")
        if zones is None or (len(zones.systems) < 2 and not is_given):
            continue
        if is_declined and zones.draw_together:
            unused = f"'{name}' seems to give each row's zone, and is not used. To use it, use "
            return xy, NO_COLUMN, [cleared(unused, Remedy("zone", name), ".")]
        if crs is not None and (is_given or zones.draw_together):
            used = f"Each row was read in its zone, from '{name}'. To read all in one, use "
            return _in_one_system(xy, zones, crs), name, [cleared(used, Remedy("zone", NO_COLUMN), ".")]
        are_neighbours = _are_neighbours([*zones.systems.values(), crs or zones.systems[zones.commonest]])
        if not is_declined and (
            is_given or zones.draw_together or are_neighbours or NAMES_A_SYSTEM.search(name)
        ):
            replies = [Reply("Read each in its zone", {"zone": name})] if crs else _hemispheres(name, zones)
            in_one = Reply("All are on one grid", {"zone": NO_COLUMN})
            raise Question(f"'{name}' seems to put the rows in several zones", [*replies, in_one])
    return xy, NO_COLUMN, []


def _zones_in(column: pd.Series, xy: Floats, crs: pyproj.CRS | None) -> _Zones | None:
    """None unless most rows name a system."""
    of_row, values = pd.factorize(column, sort=True)
    if len(values) > _MOST_ZONES:
        return None
    labels = as_text(pd.Series(values)).str.upper().tolist()
    middles = pd.DataFrame(xy).groupby(of_row).median().dropna()
    # Eastings in a zone have six digits.
    is_utm = middles[0].between(1e5, 1e6).any() and (crs is None or _utm_zone(crs) is not None)
    systems = _systems(labels, crs or ANY_UTM_ZONES[0], is_utm=is_utm)
    known = of_row[np.isin(of_row, middles.index.intersection(list(systems)))]
    if len(known) < len(of_row) / 2:
        return None
    before = middles.loc[np.unique(known)]
    degrees = [pyproj.Proj(systems[zone])(x, y, inverse=True) for zone, x, y in before.itertuples()]
    metres = _EARTH_RADIUS_M * on_unit_sphere(np.nan_to_num(degrees, posinf=0))
    draw_together = pdist(metres).max(initial=0) < pdist(before).max(initial=0) / 2
    return _Zones(of_row, labels, systems, int(np.bincount(known).argmax()), draw_together)


def _hemispheres(name: str, zones: _Zones) -> list[Reply]:
    """Where no system is given: one reply for each that the commonest label could mean."""
    codes = {
        str(_systems(zones.labels, one, is_utm=True)[zones.commonest].to_epsg()) for one in ANY_UTM_ZONES
    }
    return [
        Reply(f"Zones, with most rows in {pyproj.CRS(code).name}", {"zone": name, "crs": f"EPSG:{code}"})
        for code in sorted(codes)
    ]


def _systems(labels: list[str], crs: pyproj.CRS, *, is_utm: bool) -> dict[int, pyproj.CRS]:
    """`crs` gives a zone its datum, and if need be its hemisphere."""
    systems = {}
    for position, label in enumerate(labels):
        if code := _EPSG.fullmatch(label):
            with suppress(FileError):
                systems[position] = parse_crs(code[1])
        elif is_utm and (zone := _ZONE.fullmatch(label)):
            minus, number, band = zone.groups()
            # The bands before N are southern. S is a northern one too, unless it stands for "south".
            is_south = _parameters(crs)["False northing"] > 0 if band in ("", "S") else band < "N"
            is_south |= bool(minus) or (
                band == "S" and any(re.search("N(ORTH)?$", other) for other in labels)
            )
            conversion = UTMConversion(number, "S" if is_south else "N")
            systems[position] = pyproj.crs.ProjectedCRS(conversion, geodetic_crs=crs.geodetic_crs)
    return systems


def _in_one_system(xy: Floats, zones: _Zones, crs: pyproj.CRS) -> Floats:
    """NaN where the zone is not known. A placeholder such as 0,0 stays as it is."""
    moved = np.full_like(xy, np.nan)
    for position, system in zones.systems.items():
        rows = zones.of_row == position
        moved[rows] = transform(xy[rows], system, crs)
    return np.where(xy[:, :1] == xy[:, 1:], xy, moved)


def _are_neighbours(systems: list[pyproj.CRS]) -> bool:
    """Whether they are a few UTM zones side by side. Other zones are numbered from 1, which is in the Pacific."""
    zones = [_utm_zone(system) or 0 for system in systems]
    return min(zones) > 6 and max(zones) - min(zones) < 5


def _utm_zone(crs: pyproj.CRS) -> int | None:
    """Told by the parameters, since Australia's zones have another name."""
    found = _parameters(crs)
    if (found.get("Scale factor at natural origin"), found.get("False easting")) != (0.9996, 500_000):
        return None
    return round((found["Longitude of natural origin"] + 183) / 6)


def _parameters(crs: pyproj.CRS) -> dict[str, float]:
    conversion = (crs.source_crs if crs.is_bound and crs.source_crs else crs).coordinate_operation
    return {one.name: float(one.value) for one in conversion.params} if conversion else {}
