"""Data sets for a power study: the study's own places and times, shuffled, with a known interaction planted.

Events that are spread evenly over regions make few chance pairs, among which an interaction is easy to see. Real
places are clustered, so they are kept, and only times are moved.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from analysis.arrays import Floats, Ints
from analysis.geometry.globe import points_of, straight
from analysis.model.time_steps import time_steps_of
from analysis.study.study import Study
from analysis.units import reach

_TRIES_PER_EVENT = 3


class Planted(NamedTuple):
    study: Study
    wanted: int
    """The events that were to follow another."""
    followers: int
    """Fewer, if the places had too few neighbours within δ."""


def rearranged(study: Study, events: Ints, t: Floats, subject: Ints | None) -> Study:
    """A simulated study with the places and marks of these events, at these times."""
    x, y = study.xy[events].T
    order = np.lexsort((y, x, t))
    events = events[order]
    return replace(
        study,
        xy=study.xy[events],
        t=t[order],
        marks=study.marks.iloc[events].reset_index(drop=True),
        region=study.region[events],
        subject=None if subject is None else subject[order],
        row=np.arange(len(events)),
        incidents=None,
        simulated=True,
    )


def plant(study: Study, t_r: float, delta_km: float, tau_days: float, random: np.random.Generator) -> Planted:
    """Binomial(n, T_R) times, pick a parent, and re-date one of its unused neighbours to follow it within τ.

    An event is used once it has been a parent or been re-dated. It can still be a parent, so chains arise.
    """
    wanted = int(random.binomial(study.n, t_r))
    if not wanted:
        return Planted(study, 0, 0)
    clock = time_steps_of(study)
    points = points_of(study)
    tree = cKDTree(points)
    limit = straight(reach(delta_km), points)
    subject = np.arange(study.n) if study.subject is None else study.subject
    t = study.t.copy()
    is_unused = np.ones(study.n, bool)
    followers = 0
    for parent in random.integers(study.n, size=_TRIES_PER_EVENT * study.n):
        neighbours = np.array(tree.query_ball_point(points[parent], limit, return_sorted=True))
        neighbours = neighbours[is_unused[neighbours] & (subject[neighbours] != subject[parent])]
        if not len(neighbours):
            continue
        # The lag runs from the end of the parent's day, since events with one time do not trigger each other.
        exact = clock.end_of(t[[parent]]) + tau_days * (1 - random.random())
        if exact.item() > study.duration:
            continue
        follower = neighbours[random.integers(len(neighbours))]
        t[follower] = clock.record(exact).item()
        is_unused[[parent, follower]] = False
        followers += 1
        if followers == wanted:
            break
    return Planted(rearranged(study, np.arange(study.n), t, study.subject), wanted, followers)
