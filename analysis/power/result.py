"""The rejections that a power study counted."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from analysis.arrays import Floats, Ints
from analysis.errors import UnknownKey
from analysis.nulls.result import LEVEL, binomial_interval
from analysis.power.summary import summarise_power
from analysis.results import Result, aggregate
from analysis.summary import Summary
from analysis.wording import suggest

TARGET = 0.8
"""The power at which an effect counts as detectable."""
_WIDEST_GAP = 2
"""Power rises as an S, which a straight line follows only between effects within about this factor."""
_NEAR_TARGET = 0.9
"""An effect with at most this power lies so near the detectable one that the gap below it matters little."""
_BEYOND_CHANCE = 0.001
_COLUMNS = ["effect", "test", "runs", "rejected", "low", "high", "failed"]


@aggregate("shares of simulated data sets")
@dataclass(frozen=True, eq=False)
class PowerResult(Result):
    """Arrays have a row per effect and a column per test. While it runs, `done` is below `runs`."""

    effects: tuple[float, ...]
    """The true values of T_R, from 0 up."""
    tests: tuple[str, ...]
    runs: int
    """The data sets that were asked for, for each effect."""
    done: Ints
    """Data sets that have been tested."""
    rejections: Ints
    """Data sets with p ≤ 0.05."""
    failures: Ints
    """Data sets on which the test could not run. They count as not rejected."""
    mean_events: Floats
    """For each effect, the mean size of its data sets."""
    delta_km: float
    tau_days: float
    scenario: str
    warnings: tuple[str, ...] = ()
    different_subjects: bool = False
    """Whether the tests left out the pairs of one subject."""

    @property
    def complete(self) -> bool:
        return bool((self.done == self.runs).all())

    def rows(self) -> list[dict[str, Any]]:
        """For each effect and test: the share of data sets rejected, with its exact 95% interval."""
        return [self._row(*cell) for cell in np.argwhere(self.done)]

    def _row(self, effect: int, test: int) -> dict[str, Any]:
        runs = int(self.done[effect, test])
        rejections = int(self.rejections[effect, test])
        low, high = binomial_interval(rejections, runs)
        return {
            "effect": self.effects[effect],
            "test": self.tests[test],
            "runs": runs,
            "rejected": rejections / runs,
            "low": low,
            "high": high,
            "failed": int(self.failures[effect, test]),
        }

    def misleads(self, test: str) -> bool:
        """Whether, with no interaction, the test rejects too often for chance (1 in 1,000) to explain."""
        no_effect = (0, self._column_of(test))
        false_alarms = self.rejections[no_effect]
        if not false_alarms:
            return False
        chance_of_as_many = bdtrc(false_alarms - 1, self.done[no_effect], LEVEL)
        return bool(chance_of_as_many < _BEYOND_CHANCE)

    def detectable_bounds(self, test: str) -> tuple[float, float] | None:
        """The two effects between which power reaches four in five. None if it never does, or if the test misleads."""
        power = self.power(test)
        if power[0] >= TARGET or power[-1] < TARGET or self.misleads(test):
            return None
        last_below = np.flatnonzero(power < TARGET)[-1]
        return self.effects[last_below], self.effects[last_below + 1]

    def detectable(self, test: str) -> float | None:
        """The T_R found four times in five, by interpolation. None without bounds, or if they are far apart."""
        bounds = self.detectable_bounds(test)
        if bounds is None:
            return None
        weaker, stronger = bounds
        power = self.power(test)
        if stronger > _WIDEST_GAP * weaker and power[self.effects.index(stronger)] > _NEAR_TARGET:
            return None
        return self._crossing(power)

    def power(self, test: str) -> Floats:
        """The share of data sets rejected, at each effect."""
        column = self._column_of(test)
        return self.rejections[:, column] / np.maximum(self.done[:, column], 1)

    def detectable_interval(self, test: str) -> tuple[float, float] | None:
        """Where the ends of the power's 95% intervals reach four in five. inf if the lower ends never do."""
        if self.detectable(test) is None:
            return None
        column = self._column_of(test)
        lowest, highest = np.transpose(
            list(map(binomial_interval, self.rejections[:, column], self.done[:, column]))
        )
        return self._crossing(highest), self._crossing(lowest)

    def show_interval(self, test: str) -> str:
        low, high = self.detectable_interval(test) or (0, math.inf)
        return f"{low:.2g} to {high:.2g}" if high < math.inf else f"{low:.2g} to over {self.effects[-1]:g}"

    def _crossing(self, power: Floats) -> float:
        below = np.flatnonzero(power < TARGET)
        if not len(below):
            return 0.0
        if power[-1] < TARGET:
            return math.inf
        # Noise can take the curve across the target more than once. The last crossing is the cautious one.
        crossing = slice(below[-1], below[-1] + 2)
        return float(np.interp(TARGET, power[crossing], self.effects[crossing]))

    def _column_of(self, test: str) -> int:
        if test not in self.tests:
            raise UnknownKey(f"This power study has no test '{test}'. {suggest(str(test), self.tests)}")
        return self.tests.index(test)

    def to_dict(self) -> dict[str, Any]:
        """The result as the command line's JSON gives it."""
        names = ("delta_km", "tau_days", "scenario", "mean_events")
        by_test = {
            "detectable": {test: self.detectable(test) for test in self.tests},
            "detectable_interval": {test: self.detectable_interval(test) for test in self.tests},
            "detectable_bounds": {test: self.detectable_bounds(test) for test in self.tests},
        }
        return {"rows": self.rows()} | by_test | {name: getattr(self, name) for name in names}

    def to_frame(self) -> pd.DataFrame:
        """One row per effect and test: the share of `runs` that were `rejected`, from `low` to `high`."""
        return pd.DataFrame(self.rows(), columns=_COLUMNS)

    def summarise(self) -> Summary:
        return summarise_power(self)
