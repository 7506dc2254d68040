"""Times that were recorded by day, week or month, and the exact times that they stand for."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Floats, Ints
from analysis.study.study import Study
from analysis.units import is_a_month, is_months_or_years

_MAX_STEPS = 1e6
"""With more steps than this in the period, times count as exact."""


class TimeSteps(NamedTuple):
    """The steps in which a study records time: an exact time in (edges[k], edges[k + 1]] is written recorded[k].

    Both arrays are empty if times are exact.
    """

    edges: Floats
    recorded: Floats

    @property
    def is_exact(self) -> bool:
        return not len(self.recorded)

    def record(self, exact: Floats) -> Floats:
        """Exact times as this study would have recorded them."""
        return exact if self.is_exact else self.recorded[np.searchsorted(self.edges[1:-1], exact)]

    def step_of(self, times: Floats) -> Ints:
        """The day, week or month of each recorded time: the k with the nearest recorded[k]."""
        midpoints = (self.recorded[:-1] + self.recorded[1:]) / 2
        return np.searchsorted(midpoints, times)

    def end_of(self, times: Floats) -> Floats:
        """The last exact time that each recorded one stands for."""
        return times if self.is_exact else self.edges[self.step_of(times) + 1]


def time_steps_of(study: Study) -> TimeSteps:
    if study.time_step <= 0 or study.duration / study.time_step > _MAX_STEPS:
        return TimeSteps(np.empty(0), np.empty(0))
    if is_months_or_years(study.time_step) and study.start is not None:
        return _by_calendar(study, study.start)
    return _in_equal_steps(study)


def last_trigger_time(study: Study) -> float:
    """The recorded time from which nothing can follow within the period.

    A month or a year is recorded at its middle, and its events trigger none before its end.
    """
    return study.duration - (study.time_step / 2 if is_months_or_years(study.time_step) else 0)


def _by_calendar(study: Study, start: pd.Timestamp) -> TimeSteps:
    """Months or years. Each is recorded near its middle, in equal steps, and stands for all of its days."""
    last_day = start + pd.Timedelta(days=study.duration - 0.5)
    steps = pd.period_range(start, last_day, freq="M" if is_a_month(study.time_step) else "Y")
    step_starts = ((steps.to_timestamp() - start) / pd.Timedelta(days=1)).to_numpy()
    edges = np.append(step_starts.clip(0), study.duration)
    first_time = study.t[0]
    since_first = np.arange(len(steps)) - np.searchsorted(edges[1:-1], first_time)
    return TimeSteps(edges, (first_time + since_first * study.time_step).clip(0, study.duration))


def _in_equal_steps(study: Study) -> TimeSteps:
    """Steps through the first event's time, back to the period's start and on to its end."""
    step = study.time_step
    end = study.duration
    first_time = study.t[0]
    steps_before = np.floor(first_time / step + 1e-9)
    steps_after = (end - first_time) / step + 1e-9
    recorded = first_time + step * np.arange(-steps_before, steps_after)

    # A day is written as its end. A week is written as its first day, and so ends six days later.
    until_end = max(step - 1, 0)
    inner_edges = (recorded[:-1] + until_end).clip(0, end)
    return TimeSteps(np.r_[0, inner_edges, end], recorded.clip(0, end))


def spread_times(study: Study, random: np.random.Generator) -> Floats:
    """Each event at a random exact time that its recorded time stands for."""
    steps = time_steps_of(study)
    if steps.is_exact:
        return study.t
    step_days = np.diff(steps.edges)[steps.step_of(study.t)]
    return steps.end_of(study.t) - random.random(study.n) * step_days


def has_tied_times(study: Study) -> bool:
    return bool((np.diff(study.t) == 0).any())
