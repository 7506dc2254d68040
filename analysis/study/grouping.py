"""Ways to divide a study's events, and the strata that they make together."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats, Ints
from analysis.files.digest import content_digest
from analysis.wording import and_list


class Grouping(NamedTuple):
    """One way to divide the events."""

    label: str
    """It completes "shuffled within each …"."""
    values: Ints | Floats
    """Equal for the events of one group."""


@dataclass(frozen=True)
class Strata:
    """Two are equal if they divide the events alike, whatever they are called."""

    digest: str
    code: Ints = field(compare=False)
    """Each event's stratum, from 0."""
    members: Ints = field(compare=False)
    """The events, stratum by stratum, and by time within each."""
    starts: Ints = field(compare=False)
    """Stratum g is members[starts[g]:starts[g + 1]]."""
    labels: tuple[str, ...] = field(compare=False)

    @classmethod
    def crossing(cls, n: int, groupings: Sequence[Grouping] = ()) -> "Strata":
        """Events share a stratum if they share a group in every one of the groupings."""
        code = np.zeros(n, np.int64)
        for grouping in groupings:
            group, distinct = pd.factorize(grouping.values)
            code, _ = pd.factorize(code * len(distinct) + group)
        return cls(
            digest=content_digest(code),
            code=code,
            members=np.argsort(code, kind="stable"),
            starts=np.append(0, np.bincount(code).cumsum()),
            labels=tuple(dict.fromkeys(grouping.label for grouping in groupings)),
        )

    @property
    def count(self) -> int:
        return len(self.starts) - 1

    @property
    def label(self) -> str:
        return and_list(self.labels)

    def extents(self, values: Floats) -> Floats:
        """For each stratum, its events' largest value less their smallest."""
        grouped = values[self.members]
        firsts = self.starts[:-1]
        return np.maximum.reduceat(grouped, firsts) - np.minimum.reduceat(grouped, firsts)


def place_keys(xy: Floats) -> Ints:
    """Equal for equal places. Among a million others, two share one with a chance of 3 in 10⁸."""
    x, y = (xy + 0.0).view(np.uint64).T  # The sum turns −0 into 0.
    return pd.util.hash_array(pd.util.hash_array(x) + y).view(np.int64)


def all_differ(values: Ints | Floats) -> bool:
    """Sorting tells it several times faster than giving each value a code does."""
    return bool(np.diff(np.sort(values)).all())


def place_time_codes(t: Floats, xy: Floats) -> Ints:
    """Equal for events at one place and time, which the canonical order has put side by side."""
    differs = np.logical_or.reduce([values[1:] != values[:-1] for values in (t, *xy.T)])
    return np.append(0, differs.cumsum())


def later_rows(code: Ints) -> Bools:
    """All but the first with each code."""
    return pd.Series(code).duplicated().to_numpy()
