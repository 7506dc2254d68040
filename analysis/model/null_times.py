"""Times for the events under the null hypothesis, with every event kept at its place."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Ints, compiled
from analysis.engine.shuffle import SHUFFLE, Shuffle
from analysis.errors import ClosePairsError, Remedy
from analysis.model.clock import Clock, clock_of
from analysis.model.profiles import Profiles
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
        """Draws `start` to `stop` − 1, where number 0 is the data."""
        return _arrange(self.shuffle.orders(start, stop), self.t, self.interval)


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
        """Draws `start` to `stop` − 1, where number 0 is the data."""
        uniforms = [self.shuffle.generator(number).random((2, len(self.t))) for number in range(start, stop)]
        exact = self.profiles.times(self.region, np.stack(uniforms, axis=1))
        times = self.clock.record(exact)
        if start == 0:
            times[0] = self.t
        interval = np.searchsorted(self.profiles.edges[1:-1], times)
        return Draws(times, interval, by_time=np.argsort(times).astype(np.int32))


class ChosenNull(NamedTuple):
    null: Permuted | Simulated
    warnings: tuple[str, ...] = ()


@reads(*SHUFFLE, "null")
def null_times(study: Study, settings: Settings, model: Model) -> ChosenNull:
    """The null that the settings ask for, or that the formula needs, and what the user should know of it."""
    shuffle = Shuffle.of(study, settings)
    joint_terms = model.endemic.joint_terms
    if not joint_terms and settings.null != "simulate":
        return ChosenNull(Permuted(study.t.astype(float), model.interval.astype(np.int64), shuffle))

    why = ""
    if joint_terms:
        why = f"The endemic term '{joint_terms[0]}' changes with both region and time, so permuting is not valid. "
    if settings.null == "permute":
        raise ClosePairsError(
            f"{why}Simulate the null instead",
            Remedy("null", "simulate", button="Simulate the null"),
            ", or take the term out.",
        )
    warning = (
        f"{why}The model's null is simulated: each event keeps its place, and gets a time from the fitted "
        "endemic model. Its p-value holds only if the endemic formula describes the pattern in time."
    )
    profiles = model.endemic.profiles(endemic_only(model).beta)
    return ChosenNull(Simulated(study.t, study.region, profiles, clock_of(study), shuffle), (warning,))


@compiled
def _arrange(orders: Ints, t: Floats, interval: Ints) -> Draws:
    """Give event i the time of event orders[b, i]. `t` is sorted, so that is also its rank in time."""
    times = np.empty(orders.shape)
    intervals = np.empty(orders.shape, np.int64)
    by_time = np.empty_like(orders)
    for b in range(len(orders)):
        for i in range(len(t)):
            rank = orders[b, i]
            times[b, i] = t[rank]
            intervals[b, i] = interval[rank]
            by_time[b, rank] = i
    return Draws(times, intervals, by_time)
