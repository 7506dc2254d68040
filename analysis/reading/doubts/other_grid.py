"""Rows on another grid than the rest, which would pass for a second town.

A real second town may lie anywhere. These lie just where the first one does on another grid, or off the map.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np
import pyproj
from pyproj.aoi import AreaOfInterest
from pyproj.database import query_crs_info
from pyproj.enums import PJType
from scipy.spatial.distance import cdist

from analysis.arrays import Bools, Floats
from analysis.geometry.projection import ANY_UTM_ZONES, DEGREES, degrees_outside, transform
from analysis.reading.doubts.doubtful_rows import Doubt

_GAP = 4
"""The nearest far row is this many times as far from the town's middle as the town's last one."""
_NEAREST_KM = 150
"""Grids are set far apart on purpose. Nearer than this, real towns would match by chance."""
_SQUARE_KM = 100
_ZONE_DEGREES = 6
_OFF_THE_MAP_DEGREES = 10
_SAMPLED_ROWS = 400
_FEWEST_ROWS = 3
_FINDING = "on another grid than the rest, or with leading digits lost. Their pairs with the rest are missed."


def other_grid(xy: Floats, crs: pyproj.CRS | None, km_per_unit: float | None) -> Doubt:
    """`xy` are in the file's own coordinates. `km_per_unit` is None for degrees."""
    rows = np.zeros(len(xy), bool) if km_per_unit is None else _on_another_grid(xy, crs, km_per_unit)
    return Doubt("other-grid", rows, _FINDING)


def _on_another_grid(xy: Floats, crs: pyproj.CRS | None, km_per_unit: float) -> Bools:
    km = xy * km_per_unit
    sample = km[:: len(km) // _SAMPLED_ROWS + 1]
    middle = sample[cdist(sample, sample).sum(axis=1).argmin()]
    away = np.hypot(*(km - middle).T)

    # The town holds half of the rows or more, and ends at the first wide gap.
    steps = np.sort(away)[(len(away) - 1) // 2 :]
    gaps = np.flatnonzero(steps[1:] > np.maximum(_GAP * steps[:-1], _NEAREST_KM))
    found = np.zeros(len(xy), bool)
    if not len(gaps):
        return found
    far = away > steps[gaps[0]]
    radius = np.quantile(away[~far], 0.9)

    tried = xy[far][:: far.sum() // _SAMPLED_ROWS + 1]
    for mend, reach in _mends(middle, radius, crs, km_per_unit):
        if np.sum(np.hypot(*(mend(tried) - middle).T) <= reach) >= max(len(tried) / 2, _FEWEST_ROWS):
            found[far] = np.hypot(*(mend(xy[far]) - middle).T) <= _NEAREST_KM / 2
            return found
    if crs is not None and degrees_outside(middle[None] / km_per_unit, crs)[0] == 0:
        found[far] = degrees_outside(xy[far], crs) > _OFF_THE_MAP_DEGREES
    return found


def _mends(
    middle: Floats, radius: float, crs: pyproj.CRS | None, km_per_unit: float
) -> Iterator[tuple[Callable[[Floats], Floats], float]]:
    """Ways from another grid to the town's, each with how near to `middle` it must bring the rows. All is in km.

    Across a zone's seam or a border, the rows lie beside the town and not in it.
    """
    if np.hypot(*middle) > 10 * radius:  # A plane that starts by the town has no leading digits.
        yield lambda xy: _with_digits_of(middle, xy * km_per_unit), radius
    for own in [crs] if crs else ANY_UTM_ZONES:
        ((lon, lat),) = transform(middle[None] / km_per_unit, own, DEGREES)
        if not abs(lat) < 89:
            continue
        # Of a bare plane, only a seam can be told. A country may use one UTM zone far beyond its edge.
        zones = _grids_near(lon, lat, _ZONE_DEGREES if crs else 1, "WGS 84 / UTM zone")
        for code in dict.fromkeys([*(_grids_near(lon, lat, 1) if crs else ()), *zones]):
            with suppress(pyproj.exceptions.CRSError):
                yield partial(_from_grid, pyproj.Proj(f"EPSG:{code}"), own, km_per_unit), 2 * radius


def _grids_near(lon: float, lat: float, east_or_west: float, name: str = "") -> list[str]:
    around = AreaOfInterest(max(lon - east_or_west, -180), lat - 1, min(lon + east_or_west, 180), lat + 1)
    found = query_crs_info("EPSG", PJType.PROJECTED_CRS, around)
    return [grid.code for grid in found if grid.name.startswith(name)]


def _with_digits_of(middle: Floats, km: Floats) -> Floats:
    """Each coordinate that has more or fewer digits than the middle's, moved to it by whole grid squares."""
    digits, usual = (np.floor(np.log10(np.maximum(np.abs(one), _SQUARE_KM / 10))) for one in (km, middle))
    return km - (digits != usual) * _SQUARE_KM * np.round((km - middle) / _SQUARE_KM)


def _from_grid(other: pyproj.Proj, own: pyproj.CRS, km_per_unit: float, xy: Floats) -> Floats:
    """Datums differ too little to matter here, and finding the way between two is slow."""
    return transform(np.column_stack(other(xy[:, 0], xy[:, 1], inverse=True)), DEGREES, own) * km_per_unit
