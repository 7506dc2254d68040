"""Times that were recorded by day, week or month, and the exact times that they stand for."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Floats, Ints
from analysis.study.study import Study


class Clock(NamedTuple):
    """An exact time in (edges[k], edges[k + 1]] is recorded as stamps[k]. Exact times have no stamps."""

    edges: Floats
    stamps: Floats

    def record(self, times: Floats) -> Floats:
        """Exact times as this study would have recorded them."""
        return self.stamps[np.searchsorted(self.edges[1:-1], times)] if len(self.stamps) else times

    def position(self, recorded: Floats) -> Ints:
        """Of the nearest stamp."""
        return np.searchsorted((self.stamps[:-1] + self.stamps[1:]) / 2, recorded)

    def end_of(self, recorded: Floats) -> Floats:
        """The last exact time that each recorded one stands for."""
        return self.edges[self.position(recorded) + 1] if len(self.stamps) else recorded


def clock_of(study: Study) -> Clock:
    step, end = study.time_step, study.duration
    if step <= 0 or end / step > 1e6:
        return Clock(np.empty(0), np.empty(0))
    if 27 < step < 32 and study.start is not None:
        # A month is written as one of its days, usually the first, and stands for all of them.
        months = pd.period_range(study.start, study.start + pd.Timedelta(days=end - 0.5), freq="M")
        starts = ((months.to_timestamp() - study.start) / pd.Timedelta(days=1)).to_numpy()
        edges = np.append(starts.clip(0), end)
        day = study.t[0] - starts[np.searchsorted(edges[1:-1], study.t[0])]
        return Clock(edges, np.clip(starts + day, edges[:-1] + 1, edges[1:]))
    # A day is written as its end. A week is written as its first day.
    ahead = max(step - 1, 0)
    stamps = study.t[0] + step * np.arange(
        -np.floor(study.t[0] / step + 1e-9), (end - study.t[0]) / step + 1e-9
    )
    return Clock(np.r_[0, (stamps[:-1] + ahead).clip(0, end), end], stamps.clip(0, end))


def spread_times(study: Study, random: np.random.Generator) -> Floats:
    """Each event at a random exact time that its recorded time stands for."""
    clock = clock_of(study)
    if not len(clock.stamps):
        return study.t
    return clock.end_of(study.t) - random.random(study.n) * np.diff(clock.edges)[clock.position(study.t)]
