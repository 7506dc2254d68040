"""Moving events that share a location slightly apart."""

from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import cKDTree

from analysis.errors import ClosePairsError
from analysis.study.study import Study
from analysis.units import show_distance

_TRIES = 20


def untie(study: Study, seed: int) -> tuple[Study, list[str]]:
    """Move each tied event to a random point of the window that is nearer to its location than to any other.

    The radius is half the distance to the next location, and at most the median of these, which stands for
    the resolution at which places were recorded.
    """
    places, place, sharing = np.unique(study.xy, axis=0, return_inverse=True, return_counts=True)
    waiting = np.flatnonzero(sharing[place] > 1)
    if not len(waiting):
        return study, []
    if len(places) == 1:
        raise ClosePairsError("All events share one location, so they cannot be untied. Check x and y.")
    half_gap = cKDTree(places).query(places, k=2)[0][:, 1] / 2
    largest = float(np.median(half_gap))
    radius, xy, random = np.minimum(half_gap, largest)[place], study.xy.copy(), np.random.default_rng(seed)
    for attempt in range(_TRIES):
        shift = np.sqrt(random.random(len(waiting))) * np.exp(2j * np.pi * random.random(len(waiting)))
        shift *= radius[waiting] / 2 ** max(attempt - _TRIES // 2, 0)
        moved = study.xy[waiting] + np.column_stack([shift.real, shift.imag])
        inside = shapely.contains_xy(study.window, *moved.T)
        xy[waiting[inside]], waiting = moved[inside], waiting[~inside]
    warning = (
        f"Events that share a location were moved at random by up to {show_distance(float(f'{largest:.2g}'))} "
        "for the model. Try another seed to see how much that matters."
    )
    return replace(study, xy=xy), [warning]
