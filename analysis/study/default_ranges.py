"""Default ranges for a study that names none. They look at places and times apart, so they bias no test."""

from itertools import product

import numpy as np
from scipy.spatial import KDTree

from analysis.arrays import Floats
from analysis.units import is_months_or_years, round_range

_MANY_PLACES = 100_000
_SQUARES = 1024
_USUAL_DAYS = (1 / 24, 3 / 24, 6 / 24, 12 / 24, 1, 2, 3, 7, 14, 30, 60, 90, 180, 365)


def default_delta(places: Floats) -> float:
    """A round distance within which a typical place has 2% of the others: at least 3, and at most 30."""
    if len(places) < 2:
        return 0.1
    neighbours = min(int(np.clip(0.02 * len(places), 3, 30)), len(places) - 1)
    sample = places[:: len(places) // 500 + 1]
    if len(places) > _MANY_PLACES:
        # A tree of all is slow to build. One of every 30th place tells which are near enough to matter.
        reach = 1.5 * _usual_distance(sample, places[1::neighbours], 1)
        if (distance := _usual_distance(sample, _near(sample, places, reach), neighbours + 1)) <= reach:
            return round_range(distance)
    return round_range(_usual_distance(sample, places, neighbours + 1))  # A place's nearest is itself.


def _usual_distance(sample: Floats, places: Floats, rank: int) -> float:
    distances, _ = KDTree(places, balanced_tree=False, compact_nodes=False).query(sample, k=[rank])
    return float(np.median(distances))


def _near(sample: Floats, places: Floats, reach: float) -> Floats:
    """All the places within reach of the sample, and some others: those in the squares around it, on a torus."""
    is_near = np.zeros((_SQUARES, _SQUARES), bool)
    squares = np.floor(sample / reach).astype(int)
    for step in product((-1, 0, 1), repeat=2):
        is_near[*((squares + step) % _SQUARES).T] = True
    return places.compress(is_near[*(np.floor(places / reach).astype(int) % _SQUARES).T], axis=0)


def main_duration(t: Floats, duration: float) -> float:
    """The length of the period, or the span of the sorted times `t` without any strays.

    Times are stray if a gap longer than the middle 80% of the events parts them from those.
    """
    low, high = np.quantile(t, [0.1, 0.9], method="nearest")
    gaps = np.flatnonzero(np.diff(t) > high - low)
    if not len(gaps) or high == low:
        return duration
    first = max(t[gaps + 1][t[gaps] < low], default=t[0])
    last = min(t[gaps][t[gaps] >= high], default=t[-1])
    return float(last - first)


def default_tau(t: Floats, duration: float, step: float) -> float:
    """A usual span near a fiftieth of the period, and no shorter than the times can resolve."""
    target = main_duration(t, duration) / 50
    usual = min(_USUAL_DAYS, key=lambda days: abs(np.log(days / target)))
    if target > 500:
        usual = round_range(target)
    if is_months_or_years(step):
        return max(round(usual / step), 1) * step
    return float(max(usual, step))
