"""What the rows that share a value have in common, which tells what the value names."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats, Ints
from analysis.reading.columns import word_set, words

# A name of only these words is that of the event's own identifier.
_OWN_ID = word_set(
    "case incident record event report crime occurrence accident crash collision complaint "
    "id caseid key unique number no nr num ref reference uid uuid guid"
)
OF_PARTIES = {"offender", "victim"}
_NEARLY_ALL = 0.98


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
        usual = np.nanmedian(np.abs(self.days - np.nanmedian(self.days)))
        return ~(np.abs(self.days[later] - self.days[first]) > min(1, usual / 20))

    @cached_property
    def _is_near(self) -> Bools:
        first, later = self._pairs
        usual = np.nanmedian(np.hypot(*(self.xy - np.nanmedian(self.xy, axis=0)).T))
        return ~(np.hypot(*(self.xy[later] - self.xy[first]).T) > usual / 10)

    @property
    def are_soon(self) -> bool:
        return bool(self._is_soon.mean() >= 0.8)

    @property
    def are_near(self) -> bool:
        return bool(self._is_near.mean() >= 0.5)

    @property
    def all_lie_together(self) -> bool:
        return bool((self._is_soon & self._is_near).mean() >= _NEARLY_ALL)
