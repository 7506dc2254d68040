"""What the rows that share a value have in common, which tells what the value names."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats, Ints
from analysis.reading.columns import word_set, words
from analysis.study.grouping import all_differ

# A name of only these words is that of the event's own identifier.
_OWN_ID = word_set(
    "case incident record event report crime occurrence accident crash collision complaint "
    "id caseid key unique number no nr num ref reference uid uuid guid"
)
OF_PARTIES = {"offender", "victim"}


def is_own_id(name: str) -> bool:
    return bool(words(name)) and set(words(name)) <= _OWN_ID


@dataclass(frozen=True, eq=False)
class Repeats:
    """Each row that repeats a value is compared with the first row that has it."""

    code: Ints
    """Equal for equal values, and −1 for none."""
    distinct: int
    days: Floats
    xy: Floats

    @classmethod
    def of(cls, cells: pd.Series, days: Floats, xy: Floats) -> "Repeats":
        if cells.dtype.kind in "iu" and not cells.hasnans and all_differ(cells.to_numpy()):
            return cls(np.arange(len(cells)), len(cells), days, xy)
        code, values = cells.factorize()
        return cls(code, len(values), days, xy)

    @cached_property
    def known(self) -> int:
        return int((self.code >= 0).sum())

    @property
    def rows(self) -> int:
        return self.known - self.distinct

    @property
    def are_of_an_identifier(self) -> bool:
        """With few distinct values, it is a category whatever its name."""
        return self.rows > 0 and self.distinct >= max(self.known / 20, min(self.known / 2, 5))

    @property
    def has_a_placeholder(self) -> bool:
        """One value, such as 0 or 9999, is far commoner than any other."""
        second, first = np.sort(np.append(0, np.bincount(self.code[self.code >= 0])))[-2:]
        return bool(first >= max(10, 4 * second))

    @cached_property
    def _pairs(self) -> tuple[Ints, Ints]:
        rows = np.flatnonzero(self.code >= 0)
        _, firsts = np.unique(self.code[rows], return_index=True)
        first = rows[firsts][self.code[rows]]
        return first[first != rows], rows[first != rows]

    @cached_property
    def _is_soon(self) -> Bools:
        """Within a day, and much sooner than others: in a file of one night, every row is within a day."""
        first, later = self._pairs
        usual = _usual_distance(self.days[:, None])
        return ~(np.abs(self.days[later] - self.days[first]) > min(1, usual / 20))

    @cached_property
    def _is_near(self) -> Bools:
        first, later = self._pairs
        usual = _usual_distance(self.xy)
        return ~(np.hypot(*(self.xy[later] - self.xy[first]).T) > usual / 4)

    @property
    def together(self) -> float:
        """The share that are both soon and near, as the rows of one incident are."""
        return float((self._is_soon & self._is_near).mean())

    @property
    def come_back(self) -> float:
        """The share that are near but later, as a patient's at their home are."""
        return float((~self._is_soon & self._is_near).mean())


def _usual_distance(points: Floats) -> float:
    """From the middle, of the rows that have a value."""
    sample = points[:: len(points) // 20_000 + 1]
    known = sample[~np.isnan(sample).any(axis=1)]
    return float(np.median(np.linalg.norm(known - np.median(known, axis=0), axis=1))) if len(known) else 0
