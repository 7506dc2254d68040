"""Where on Earth the events lie, so that a reader can catch a wrong coordinate system with no background map."""

import re
from functools import cache
from importlib import resources
from typing import NamedTuple

import numpy as np
import pyproj

from analysis.geometry.projection import DEGREES, transform
from analysis.privacy.gate import allows
from analysis.study.study import Study

_ZONE = re.compile(
    r"^(?P<country>\w\w)\t(?P<lat>[-+]\d{4})\d*(?P<lon>[-+]\d{5})\d*\t\S*/(?P<city>\S+)", re.MULTILINE
)


class Centre(NamedTuple):
    """The events' mean place."""

    longitude: float
    latitude: float
    nearest_city: str
    km_to_city: float


class Whereabouts(NamedTuple):
    width_km: float
    height_km: float
    centre: Centre | None
    """None in a plane with no place on Earth."""


class _City(NamedTuple):
    name: str
    longitude: float
    latitude: float


def whereabouts(study: Study) -> Whereabouts | None:
    """None in aggregate-only mode, because the outermost events give the extent."""
    if not allows(study, Whereabouts):
        return None
    width, height = np.ptp(study.xy, axis=0)
    return Whereabouts(width, height, None if study.crs is None else _centre(study, study.crs))


def _centre(study: Study, crs: str) -> Centre:
    ((longitude, latitude),) = transform(study.xy.mean(axis=0, keepdims=True) * 1000, crs, DEGREES)
    names, longitudes, latitudes = zip(*_cities(), strict=True)
    earth = pyproj.Geod(ellps="WGS84")
    _, _, metres = earth.inv([longitude] * len(names), [latitude] * len(names), longitudes, latitudes)
    return Centre(longitude, latitude, names[np.argmin(metres)], min(metres) / 1000)


@cache
def _cities() -> list[_City]:
    """The cities that time zones are named after: a small gazetteer that needs no network."""
    text = resources.files("tzdata").joinpath("zoneinfo/zone.tab").read_text("utf-8")
    return [
        _City(
            f"{zone['city'].replace('_', ' ')} ({zone['country']})", _angle(zone["lon"]), _angle(zone["lat"])
        )
        for zone in _ZONE.finditer(text)
    ]


def _angle(text: str) -> float:
    """From a sign, the degrees, and two digits of minutes."""
    size = int(text[1:-2]) + int(text[-2:]) / 60
    return -size if text.startswith("-") else size
