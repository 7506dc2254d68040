"""Moving events that share a location slightly apart."""

from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import cKDTree

from analysis.errors import ClosePairsError, cleared
from analysis.study.study import Study
from analysis.units import show_distance

_TRIES = 20


def untie(study: Study, seed: int) -> tuple[Study, list[str]]:
    """Move each tied event to a random point of the window that is nearer to its location than to any other.

    The radius is half the distance to the next location, and at most the median of these, which stands for
    the resolution at which places were recorded. Returns the study, and a warning if it moved any.
    """
    places, place_of_event, events_at_place = np.unique(
        study.xy, axis=0, return_inverse=True, return_counts=True
    )
    waiting = np.flatnonzero(events_at_place[place_of_event] > 1)
    if not len(waiting):
        return study, []
    if len(places) == 1:
        raise ClosePairsError("All events share one location, so they cannot be untied. Check x and y.")

    to_next_place, _ = cKDTree(places).query(places, k=[2])  # the nearest is the place itself
    half_gap = to_next_place.ravel() / 2
    largest_radius = float(np.median(half_gap))
    radius = np.minimum(half_gap, largest_radius)[place_of_event]

    xy = study.xy.copy()
    random = np.random.default_rng(seed)
    for attempt in range(_TRIES):
        # A uniform point of each disc, as a complex number. Later tries halve the discs, to fit a narrow window.
        distance = np.sqrt(random.random(len(waiting)))
        direction = np.exp(2j * np.pi * random.random(len(waiting)))
        halvings = max(attempt - _TRIES // 2, 0)
        shift = distance * direction * (radius[waiting] / 2**halvings)
        moved = study.xy[waiting] + np.column_stack([shift.real, shift.imag])
        inside = shapely.contains_xy(study.window, *moved.T)
        xy[waiting[inside]] = moved[inside]
        waiting = waiting[~inside]

    rounded = float(f"{largest_radius:.2g}")
    warning = cleared(
        f"Events that share a location were moved at random by up to {show_distance(rounded)} "
        "for the model. Try another seed to see how much that matters."
    )
    return replace(study, xy=xy), [warning]
