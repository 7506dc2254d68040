"""Whether an excess rests on a handful of events."""

import math

import numpy as np

from analysis.arrays import Ints
from analysis.compute.run import Run
from analysis.nulls.close_in_both import close_in_both
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.verdict.size import Size

HANDFUL = 10


@reads(close_in_both)
def handful_behind(study: Study, settings: Settings, size: Size, run: Run) -> Ints | None:
    """Up to ten events whose pairs with each other are the whole excess, found from the event with most pairs on."""
    if not 0 < size.observed - size.expected <= math.comb(HANDFUL, 2):
        return None
    in_cell = settings.but(delta_km=size.delta_km, tau_days=size.tau_days)
    pairs = np.hstack([[i, j] for i, j, _ in close_in_both(study, in_cell, run)])
    events = np.empty(0, int)
    while pairs.shape[1] > round(size.expected) and len(events) <= HANDFUL:
        of_busiest = (pairs == np.bincount(pairs.ravel()).argmax()).any(axis=0)
        events = np.union1d(events, pairs[:, of_busiest])
        pairs = pairs[:, ~np.isin(pairs, events).all(axis=0)]
    return events if 0 < len(events) <= HANDFUL else None
