"""Times for the events under the null hypothesis, with every event kept at its place."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Ints, compiled
from analysis.engine.shuffle import SHUFFLE, Shuffle
from analysis.errors import ClosePairsError
from analysis.model.clock import Clock, clock_of
from analysis.model.refit import endemic_only
from analysis.model.specification import Model
from analysis.reads import reads
from analysis.settings import Settings
from analysis.study.study import Study


class Draws(NamedTuple):
    """Arrangements of the times, one to a row."""

    times: Floats
    interval: Ints
    """Each event's interval of the calendar."""
    by_time: Ints
    """The events, from the first to the last."""


@dataclass(frozen=True, eq=False)
class Permuted:
    """The observed times, shuffled."""

    t: Floats
    interval: Ints
    shuffle: Shuffle

    def draw(self, start: int, stop: int) -> Draws:
        """For each of these draws (0 is the data): each event's time and interval, and the events by time."""
        return Draws(*_arrange(self.shuffle.orders(start, stop), self.t, self.interval))


@dataclass(frozen=True, eq=False)
class Profiles:
    """How each region's endemic events spread over the calendar's intervals."""

    edges: Floats
    of_region: Ints
    shares: Floats
    """Profiles × intervals."""

    @cached_property
    def _stacked(self) -> Floats:
        """Cumulative shares, with profile k running from k to k + 1, so that one search serves all events."""
        return (self.shares.cumsum(axis=1).clip(0, 1) + np.arange(len(self.shares))[:, None]).ravel()

    def times(self, region: Ints, uniform: Floats) -> Floats:
        """An exact time for each event, from two uniform numbers: one picks the interval, one the moment."""
        profile, intervals = self.of_region[region], self.shares.shape[1]
        k = (np.searchsorted(self._stacked, profile + uniform[0]) - profile * intervals).clip(
            0, intervals - 1
        )
        return self.edges[k + 1] - uniform[1] * np.diff(self.edges)[k]


@dataclass(frozen=True, eq=False)
class Simulated:
    """Times from the endemic-only fit: given its place, an event's time has a density ∝ its region's rate.

    Drawing the places too would spread them evenly over each region. People do not live so, and the test
    would then take every village for an outbreak.
    """

    t: Floats
    region: Ints
    profiles: Profiles
    clock: Clock
    shuffle: Shuffle

    def draw(self, start: int, stop: int) -> Draws:
        """As `Permuted.draw`."""
        shares = [self.shuffle.generator(b).random((2, len(self.t))) for b in range(start, stop)]
        times = self.clock.record(self.profiles.times(self.region, np.stack(shares, axis=1)))
        if start == 0:
            times[0] = self.t
        return Draws(
            times, np.searchsorted(self.profiles.edges[1:-1], times), np.argsort(times).astype(np.int32)
        )


class ChosenNull(NamedTuple):
    null: Permuted | Simulated
    warnings: tuple[str, ...] = ()


@reads(*SHUFFLE, "null")
def null_times(study: Study, settings: Settings, model: Model) -> ChosenNull:
    """The null that the settings ask for, or that the formula needs, and what the user should know of it."""
    shuffle = Shuffle.of(study, settings)
    joint = model.endemic.joint_terms
    if not joint and settings.null != "simulate":
        return ChosenNull(Permuted(study.t.astype(float), model.interval.astype(np.int64), shuffle))
    why = (
        f"The endemic term '{joint[0]}' changes with both region and time, so permuting is not valid. "
        if joint
        else ""
    )
    if settings.null == "permute":
        raise ClosePairsError(f"{why}Simulate the null instead (--null simulate), or take the term out.")
    _, profile_of, shares = model.endemic.profiles(endemic_only(model).beta)
    notice = (
        f"{why}The model's null is simulated: each event keeps its place, and gets a time from the fitted "
        "endemic model. Its p-value holds only if the endemic formula describes the pattern in time."
    )
    profiles = Profiles(study.calendar.edges, profile_of, shares)
    return ChosenNull(Simulated(study.t, study.region, profiles, clock_of(study), shuffle), (notice,))


@compiled
def _arrange(rows: Ints, t: Floats, interval: Ints) -> tuple[Floats, Ints, Ints]:
    times, intervals, by_time = np.empty(rows.shape), np.empty(rows.shape, np.int64), np.empty_like(rows)
    for b in range(len(rows)):
        for i in range(len(t)):
            rank = rows[b, i]
            times[b, i], intervals[b, i], by_time[b, rank] = t[rank], interval[rank], i
    return times, intervals, by_time
