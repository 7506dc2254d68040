"""The rejections that a power study counted."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import bdtrc

from analysis.arrays import Floats, Ints
from analysis.interaction.result import LEVEL, binomial_interval

TARGET = 0.8


@dataclass(frozen=True, eq=False)
class PowerResult:
    """Arrays have a row per effect and a column per test. While it runs, `done` is below `runs`."""

    effects: tuple[float, ...]
    """The true values of T_R, from 0 up."""
    tests: tuple[str, ...]
    runs: int
    done: Ints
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

    @property
    def complete(self) -> bool:
        return bool((self.done == self.runs).all())

    def rows(self) -> list[dict[str, Any]]:
        """For each effect and test: the share of data sets rejected, with its exact 95% interval."""
        rows = []
        for (e, t), done in np.ndenumerate(self.done):
            if done:
                hits = int(self.rejections[e, t])
                low, high = binomial_interval(hits, int(done))
                rows.append(
                    {
                        "effect": self.effects[e],
                        "test": self.tests[t],
                        "runs": int(done),
                        "rejected": hits / int(done),
                    }
                    | {"low": low, "high": high, "failed": int(self.failures[e, t])}
                )
        return rows

    def misleads(self, test: str) -> bool:
        """Whether, with no interaction, the test rejects too often for chance (1 in 1,000) to explain."""
        at = 0, self.tests.index(test)
        return bool(self.rejections[at] and bdtrc(self.rejections[at] - 1, self.done[at], LEVEL) < 0.001)

    def detectable(self, test: str) -> float | None:
        """The T_R found four times in five, by interpolation. None if none was, or if the test misleads."""
        at = self.tests.index(test)
        power = self.rejections[:, at] / np.maximum(self.done[:, at], 1)
        last_below = int(np.flatnonzero(np.r_[True, power[1:] < TARGET])[-1])
        if last_below == len(power) - 1 or power[0] >= TARGET or self.misleads(test):
            return None
        between = slice(last_below, last_below + 2)
        return float(np.interp(TARGET, power[between], self.effects[between]))

    def to_dict(self) -> dict[str, Any]:
        names = ("delta_km", "tau_days", "scenario", "mean_events")
        detectable = {test: self.detectable(test) for test in self.tests}
        return {"rows": self.rows(), "detectable": detectable} | {name: getattr(self, name) for name in names}
