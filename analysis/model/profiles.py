"""Where and when the endemic part expects its events."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Profiles:
    """Each region's expected endemic events, and its profile: their shares in the calendar's intervals.

    If the formula separates into space × time, all regions have one profile.
    """

    by_region: Floats
    """The expected events in each region."""
    of_region: Ints
    """Each region's row of `shares`."""
    shares: Floats
    """Profiles × intervals. Each row sums to 1."""
    edges: Floats
    """The ends of the intervals."""

    @property
    def by_interval(self) -> Floats:
        """The expected events in each interval."""
        return np.bincount(self.of_region, self.by_region) @ self.shares

    def times(self, region: Ints, uniforms: Floats) -> Floats:
        """An exact time for each event, from two uniform numbers: one picks the interval, one the moment."""
        for_interval, for_moment = uniforms
        profile = self.of_region[region]
        intervals = self.shares.shape[1]
        interval = np.searchsorted(self._cumulative, profile + for_interval) - profile * intervals
        interval = interval.clip(0, intervals - 1)
        return self.edges[interval + 1] - for_moment * np.diff(self.edges)[interval]

    @cached_property
    def _cumulative(self) -> Floats:
        """Cumulative shares, with profile k running from k to k + 1, so that one search serves all events."""
        profile = np.arange(len(self.shares))[:, None]
        return (self.shares.cumsum(axis=1).clip(0, 1) + profile).ravel()
