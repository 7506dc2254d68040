"""True distances, for a study too wide for one plane.

Its events become points in space on the Earth's ellipsoid. The straight line between two of them, the chord, grows
with their distance on the ground, so the same trees find the same neighbours.
"""

import numpy as np

from analysis.arrays import Floats
from analysis.compute.cache import remember
from analysis.geometry.projection import DEGREES, transform
from analysis.study.study import Study

EARTH_DIAMETER_KM = 12_742.0
_EQUATORIAL_RADIUS_KM = 6_378.137
_ECCENTRICITY_SQUARED = 0.00669437999014  # WGS 84


def points_of(study: Study) -> Floats:
    """The events in km: as n × 2 in the study's plane, or as n × 3 if it is on the globe."""
    crs = study.crs
    if not study.on_globe or crs is None:
        return study.xy
    return remember(("globe", study.fingerprint), lambda: _in_space(transform(study.xy * 1000, crs, DEGREES)))


def _in_space(degrees: Floats) -> Floats:
    longitude, latitude = np.radians(degrees.T)
    normal = _EQUATORIAL_RADIUS_KM / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    from_axis = normal * np.cos(latitude)
    height = normal * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    return np.column_stack([from_axis * np.cos(longitude), from_axis * np.sin(longitude), height])


def straight(distance_km: float, points: Floats) -> float:
    """The straight line between two of these points that lie so far apart on the ground."""
    if points.shape[1] == 2:
        return distance_km
    angle = distance_km / EARTH_DIAMETER_KM
    return float(EARTH_DIAMETER_KM * np.sin(angle)) if angle < np.pi / 2 else 2 * EARTH_DIAMETER_KM


def from_straight(straight_km: Floats, points: Floats) -> Floats:
    """The inverse of `straight`."""
    return straight_km if points.shape[1] == 2 else on_the_ground(straight_km)


def on_the_ground(chord_km: Floats) -> Floats:
    return EARTH_DIAMETER_KM * np.arcsin(np.minimum(chord_km / EARTH_DIAMETER_KM, 1))
