"""What aggregate-only mode knows of a whole study. Refusals go by it, so that no subgroup can probe them."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.study.what_was_read import CoarseRead


class Squares(NamedTuple):
    """A grid at round coordinates, over all but the outermost few events. Its sides are counted in squares from 0."""

    side_km: float
    left: int
    bottom: int
    right: int
    top: int

    @property
    def columns(self) -> int:
        return self.right - self.left

    @property
    def rows(self) -> int:
        return self.top - self.bottom

    def holding(self, xy: Floats) -> Ints:
        """The square of each point, row by row from the bottom, or −1."""
        column, row = (np.floor(xy / self.side_km).astype(np.int64) - (self.left, self.bottom)).T
        inside = (column >= 0) & (column < self.columns) & (row >= 0) & (row < self.rows)
        return np.where(inside, row * self.columns + column, -1)


class MarkCounts(NamedTuple):
    rarest: int
    """The fewest people who share a value."""
    missing: int
    """How many have none."""


class Located(NamedTuple):
    """Some events, as a map or a timeline counts them."""

    xy: Floats
    t: Floats
    region: Ints
    person: Ints


@dataclass(frozen=True)
class Disclosure:
    min_count: int
    """The threshold that the rest was worked out for."""
    few_rows: int
    """The most rows that fewer people than the threshold have between them."""
    squares: Squares
    main_days: tuple[float, float]
    """The period, with any end that the events give moved in past the outermost few. Not itself to be shown."""
    marks: dict[str, MarkCounts]
    occupied_regions: tuple[int, ...]
    read: CoarseRead | None
    person_column: str = ""
    """The mark that people are counted by, in place of a subject."""
    others: tuple[Located, ...] = field(default=(), repr=False, compare=False)
    """The events that a subgroup lacks, in the sets by which a wider one can differ from it."""
