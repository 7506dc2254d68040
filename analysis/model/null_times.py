"""Times for the events under the null hypothesis, with every event kept at its place."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Ints, compiled
from analysis.errors import ClosePairsError, Remedy, cleared
from analysis.geometry.pairs import pairs_in_time
from analysis.model.endemic import Profiles
from analysis.model.refit import endemic_only
from analysis.model.specification import Model
from analysis.model.time_steps import TimeSteps, time_steps_of
from analysis.nulls.shuffle import SHUFFLE, Shuffle
from analysis.nulls.strata import by_region, strata_of
from analysis.study.grouping import Grouping
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import reach

_CHECK_DRAWS = 19
"""The model of time fails if the data are more crowded than all of these: a test at 5%."""
_LONGEST_CHECKED_SHARE = 0.1
"""Of the period. Within a longer lag nearly all pairs lie, however the times are spread."""
_USE_AUTO = Remedy("null", "auto", button="Shuffle as the model needs")
_IS_SIMULATED = cleared(
    "The model's null is simulated: each event keeps its place, and gets a time from the fitted endemic model. "
    "A check found the observed times no more crowded than that model's."
)
_MISSES_THE_TIMES = cleared(
    "The null is not simulated, because the endemic formula misses the pattern in time: the events are more "
    "crowded in time than it allows. The times are shuffled instead. To simulate, add a trend or a season."
)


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
    steps: TimeSteps
    shuffle: Shuffle

    def draw(self, start: int, stop: int) -> Draws:
        """Draws `start` to `stop` − 1, where number 0 is the data."""
        uniforms = [self.shuffle.generator(number).random((2, len(self.t))) for number in range(start, stop)]
        exact = self.profiles.times(self.region, np.stack(uniforms, axis=1))
        times = self.steps.record(exact)
        if start == 0:
            times[0] = self.t
        interval = np.searchsorted(self.profiles.edges[1:-1], times)
        return Draws(times, interval, by_time=np.argsort(times).astype(np.int32))


class ChosenNull(NamedTuple):
    null: Permuted | Simulated
    warnings: tuple[str, ...] = ()


@reads(*SHUFFLE, "null")
def null_times(study: Study, settings: Settings, model: Model, tau_days: float) -> ChosenNull:
    """The null that the settings ask for, or that the model needs, and what the user should know of it."""
    warnings: list[str] = []
    if settings.null == "simulate":
        if settings.within:
            raise ClosePairsError("A simulated null takes no strata. Shuffle instead", _USE_AUTO, ".")
        profiles = model.endemic.profiles(endemic_only(model).beta)
        simulated = Simulated(
            study.t, study.region, profiles, time_steps_of(study), Shuffle.of(study, settings)
        )
        if _describes_the_times(simulated, model.kind, tau_days):
            return ChosenNull(simulated, (_IS_SIMULATED,))
        warnings.append(_MISSES_THE_TIMES)

    # Times may be swapped only among events that the model gives the same pattern in time.
    groupings = [Grouping("type", model.kind)] if model.types > 1 else []
    if joint_terms := model.endemic.joint_terms:
        why = f"The endemic term '{joint_terms[0]}' changes with both region and time, so "
        if strata_of(study, settings.within, by_region(study)) != strata_of(study, settings.within):
            if settings.null == "permute":
                raise ClosePairsError(
                    f"{why}a free shuffle is not valid. Shuffle within regions", _USE_AUTO, "."
                )
            warnings.append(cleared(f"{why}the model's null shuffles times only within each region."))
        groupings.append(by_region(study))
    shuffle = replace(Shuffle.of(study, settings), strata=strata_of(study, settings.within, *groupings))
    return ChosenNull(
        Permuted(study.t.astype(float), model.interval.astype(np.int64), shuffle), tuple(warnings)
    )


def _describes_the_times(simulated: Simulated, kind: Ints, tau_days: float) -> bool:
    """Whether its draws put as many pairs of one type within τ as the data do, at whatever distance.

    A season or a trend that the formula lacks crowds the times, and that would pass for interaction.
    """
    limit = reach(min(tau_days, float(np.ptp(simulated.t)) * _LONGEST_CHECKED_SHARE))
    of_each_type = [np.flatnonzero(kind == code) for code in range(kind.max() + 1)]

    def crowding(draw: int) -> int:
        (times,) = simulated.draw(draw, draw + 1).times
        return sum(pairs_in_time(np.sort(times[events]), limit) for events in of_each_type)

    observed = crowding(0)
    return any(crowding(draw) >= observed for draw in range(1, _CHECK_DRAWS + 1))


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
