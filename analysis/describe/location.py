"""Where on Earth a study lies, so that a reader can catch a wrong coordinate system with no background map."""

import gzip
import json
from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np
import shapely

from analysis.describe.positions import Bounds, shown_limits, shows_places
from analysis.geometry.projection import DEGREES, transform
from analysis.privacy.gate import release
from analysis.results import aggregate
from analysis.study.study import Study

_NEAR_DEGREES = 0.1
"""The outlines are no more exact, so a place this near to a country may lie in it."""


@aggregate("the coarse limits, in place of the events' own")
@dataclass(frozen=True)
class Location:
    limits: Bounds
    """In km, in the study's plane."""
    is_of_events: bool
    """Whether the outermost events set the limits, and their mean is the centre."""
    centre: tuple[float, float] | None
    """Longitude and latitude. None in a plane with no place on Earth."""
    countries: tuple[str, ...]
    """Those at the centre: none at sea, and several by a border."""


def locate(study: Study) -> Location:
    is_of_events = shows_places(study)
    xy = study.xy if is_of_events else np.reshape(shown_limits(study), (2, 2))
    limits = Bounds(*xy.min(axis=0), *xy.max(axis=0))
    centre = None
    names = []
    if study.crs:
        (centre,) = map(tuple, transform(xy.mean(axis=0, keepdims=True) * 1000, study.crs, DEGREES))
        point = shapely.Point(centre)
        names = sorted(name for name, shape in countries().items() if shape.dwithin(point, _NEAR_DEGREES))
    return release(study, Location(limits, is_of_events, centre, tuple(names)))


@cache
def countries() -> dict[str, shapely.Geometry]:
    """Natural Earth's outlines in degrees, by name. data/README.md has their source."""
    packed = resources.files("analysis.describe").joinpath("countries.geojson.gz").read_bytes()
    features = json.loads(gzip.decompress(packed))["features"]
    return {one["properties"]["name"]: shapely.geometry.shape(one["geometry"]) for one in features}
