"""The pairs that the answer counts, and the events in them, for its map and its timeline."""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Bools
from analysis.chains.links import Links, sample_links
from analysis.compute.run import Run
from analysis.nulls.close_in_both import close_in_both
from analysis.nulls.scope import closeness
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import reach, show_same_time


@dataclass(frozen=True, eq=False)
class CountedPairs:
    links: Links
    is_paired: Bools
    """For each event: whether it is in a close pair."""
    is_repeat: Bools
    """Whether it is in one whose events share their place."""
    closeness: str
    """Such as "within 200 m and 7 days"."""


@reads(close_in_both, sample_links)
def counted_pairs(study: Study, settings: Settings, run: Run) -> CountedPairs:
    delta, tau = settings.ranges(study)
    is_paired, is_repeat = np.zeros((2, study.n), bool)
    total = 0
    for i, j, distance_km in close_in_both(study, settings, run):
        total += len(i)
        at_one_place = distance_km <= reach(0.0)
        is_paired[i] = is_paired[j] = True
        is_repeat[i[at_one_place]] = is_repeat[j[at_one_place]] = True
    words = closeness(delta, tau, show_same_time(study.time_step))
    return CountedPairs(sample_links(study, settings, run, total), is_paired, is_repeat, words)
