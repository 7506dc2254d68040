"""Which events make each chain, and the part that each plays in it. None of this is an aggregate."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats, Ints, compiled
from analysis.chains.counts import Linked
from analysis.geometry.globe import from_straight, points_of
from analysis.geometry.left_out import place_codes
from analysis.nulls.result import LEVEL
from analysis.results import Result
from analysis.study.moments import as_known
from analysis.study.study import Study
from analysis.summary import Summary
from analysis.wording import count

ROLES = ("first", "repeat", "near_repeat", "same_time")
ALONE = 0
"""The chain of an event that is in none."""


@dataclass(frozen=True, eq=False)
class ChainList(Result):
    """Chains are numbered from 1, by size and then by their first event. Events are in the study's order."""

    study: Study
    chain: Ints
    """For each event."""
    role: Ints
    """For each event, its place in ROLES, or −1."""
    size: Ints
    """For each chain, like the fields below."""
    first_t: Floats
    last_t: Floats
    extent_km: Floats
    """The distance between its two farthest events."""
    p_value: Floats
    """The chance that a permutation has any chain as large."""
    unusual: Bools
    """Whether it is rare, in a study whose excess holds, and under the strictest nulls too."""
    probability: Floats
    """For each event, that it follows another. NaN unless the excess holds."""
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, study: Study, linked: Linked, largest_by_chance: Floats) -> "ChainList":
        """It claims nothing yet: no chain is unusual, and no event has a probability."""
        # The study's order is by time, and does not depend on the file's. So neither do the numbers.
        component, _ = pd.factorize(linked.root)
        sizes = np.bincount(component)
        by_size = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > 1)]
        number = np.full(len(sizes), ALONE)
        number[by_size] = 1 + np.arange(len(by_size))
        chain = number[component]

        size = sizes[by_size]
        members = np.argsort(chain, kind="stable")[study.n - size.sum() :]
        ends = size.cumsum()
        as_large = len(largest_by_chance) - np.searchsorted(np.sort(largest_by_chance), size)
        roles = {
            "repeat": linked.repeats,
            "near_repeat": linked.follows,
            "first": linked.leads,
            "same_time": chain != ALONE,
        }
        return cls(
            study=study,
            chain=chain,
            role=np.select(list(roles.values()), list(map(ROLES.index, roles)), -1),
            size=size,
            first_t=study.t[members[ends - size]],
            last_t=study.t[members[ends - 1]],
            extent_km=_extents(study, chain, members),
            p_value=(1 + as_large) / (len(largest_by_chance) + 1),
            unusual=np.zeros(len(size), bool),
            probability=np.full(study.n, np.nan),
        )

    def __len__(self) -> int:
        return len(self.size)

    @property
    def is_rare(self) -> Bools:
        """Which chains outgrow the largest one of 95% of the permutations."""
        return self.p_value <= LEVEL

    @property
    def has_probabilities(self) -> bool:
        return not np.isnan(self.probability).all()

    @property
    def role_names(self) -> pd.Categorical:
        return pd.Categorical.from_codes(self.role, ROLES)

    def to_frame(self) -> pd.DataFrame:
        """A row for each chain."""
        columns = {
            "chain": 1 + np.arange(len(self)),
            "size": self.size,
            "first": as_known(self.study, self.first_t),
            "last": as_known(self.study, self.last_t),
            "extent_km": self.extent_km.round(6),
            "p_value": self.p_value,
            "unusual": self.unusual,
        }
        return pd.DataFrame(columns)

    def summarise(self) -> Summary:
        return Summary("Chains", [f"Close pairs make {count(len(self), 'chain')}."])


def _extents(study: Study, chain: Ints, members: Ints) -> Floats:
    """`members` are the events in chains, chain by chain."""
    is_repeated = pd.Series(chain[members] * study.n + place_codes(study)[members]).duplicated().to_numpy()
    distinct = members[~is_repeated]
    points = points_of(study)[distinct]
    widths = _diameters(points, np.bincount(chain[distinct], minlength=1).cumsum())
    return from_straight(widths, points)


@compiled
def _diameters(points: Floats, starts: Ints) -> Floats:
    """The greatest distance within each run of points.

    Two points lie no farther apart than the sum of their distances from the centre. So the outermost are tried
    first, and most pairs need not be tried at all.
    """
    diameters = np.zeros(len(starts) - 1)
    for run in range(len(diameters)):
        own = points[starts[run] : starts[run + 1]]
        radius = np.sqrt(((own - own.sum(axis=0) / len(own)) ** 2).sum(axis=1))
        outermost = np.argsort(-radius)
        for at, i in enumerate(outermost):
            for j in outermost[at + 1 :]:
                if radius[i] + radius[j] <= diameters[run]:
                    break
                diameters[run] = max(diameters[run], np.sqrt(((own[i] - own[j]) ** 2).sum()))
    return diameters
