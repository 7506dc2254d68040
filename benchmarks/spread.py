"""How near the share, the reach and the lag come to the truth, on simulated towns with no ranges given."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from analysis import Settings
from analysis.arrays import Floats
from analysis.compute.run import Run
from analysis.verdict.answer import find_answer
from analysis.verdict.share import share_at
from benchmarks.figures import Figure
from benchmarks.repeat import PERMUTATIONS, repeated, share
from benchmarks.towns import SPREAD_KM, Events, as_study, town_events

WITH_SPREAD: dict[str, dict[str, Any]] = {
    "Weak spread": {"t_r": 0.05},
    "Weak spread, drift and doubles": {"t_r": 0.08, "traits": ("drift", "doubles")},
    "Strong spread": {"t_r": 0.3},
    "Very strong spread": {"t_r": 0.6},
    "Long lags": {"t_r": 0.3, "kernel": "late"},
    "Decaying kernels": {"t_r": 0.2, "kernel": "decaying"},
    "Shared addresses": {"t_r": 0.2, "traits": ("shared addresses",)},
    "Many rows for each incident": {"t_r": 0.2, "traits": ("many rows",)},
    "Only 500 events": {"t_r": 0.3, "n": 500},
}
WITHOUT_SPREAD = [(), ("drift",), ("seasons",), ("doubles", "shared addresses"), ("many rows",)]
PROBABILITIES = (0.2, 0.5, 0.8)
_NEAR = 0.1


class Outcome(NamedTuple):
    holds: bool
    share: float
    true_share: float
    has_reach: bool
    """Within a factor of 1.5. None is a miss."""
    has_lag: bool
    covers: bool
    by_probability: Floats
    """For each of PROBABILITIES: the events given about that, the sum of what they were given, and the followers."""


def covers(events: Events, tau_days: float = 7) -> bool:
    """At given ranges, the truth is the part of the events whose parent lies within them."""
    km, days = events.from_parent
    truth = ((km <= SPREAD_KM) & (days <= tau_days)).sum() / len(events.day)
    found = share_at(as_study(events), Settings(), SPREAD_KM, tau_days, Run())
    return found is not None and found.interval[0] <= truth <= found.interval[1]


def outcome(seed: int, permutations: int = PERMUTATIONS, **town: Any) -> Outcome:
    events = town_events(seed, **town)
    study = as_study(events)
    answer = find_answer(study, Settings(permutations=permutations, seed=seed), Run())
    has_reach, has_lag = (
        found is not None and true / 1.5 <= found <= true * 1.5
        for found, true in zip((answer.reach_km, answer.lag_days), events.reach_and_lag, strict=True)
    )
    given = np.zeros(study.n) if answer.probabilities is None else answer.probabilities
    is_near = np.abs(given - np.array(PROBABILITIES)[:, None]) <= _NEAR
    return Outcome(
        answer.holds,
        answer.share or 0.0,
        float(events.follows.mean()),
        has_reach,
        has_lag,
        covers(events, 28 if town.get("kernel") == "late" else 7),
        is_near @ np.column_stack([np.ones(study.n), given, events.follows[study.row]]),
    )


def covers_nothing(seed: int, traits: tuple[str, ...]) -> bool:
    return covers(town_events(seed, traits))


def measure() -> Iterator[Figure]:
    for name, town in WITH_SPREAD.items():
        found = Outcome(*map(np.array, zip(*repeated(partial(outcome, **town)), strict=True)))
        mean, truth = np.mean(found.share), np.mean(found.true_share)
        off = 25 if town.get("kernel") == "late" else 20
        yield Figure(
            f"{name}: the share ({mean:.3f}) is off the truth ({truth:.3f})",
            100 * abs(mean / truth - 1),
            "%",
            at_most=off,
        )
        yield share(f"{name}: holds", found.holds, at_least=90)
        yield share(f"{name}: the interval covers", found.covers, at_least=90)
        yield share(f"{name}: the reach is within a factor of 1.5", found.has_reach, at_least=85)
        yield share(f"{name}: the lag is within a factor of 1.5", found.has_lag, at_least=85)
        for near, (events, given, followers) in zip(
            PROBABILITIES, found.by_probability.sum(axis=0), strict=True
        ):
            if not events:
                continue
            label = f"{name}: of {events:,.0f} events given about {near}, {followers / events:.2f} follow, which is off"
            yield Figure(label, 100 * abs(followers - given) / events, "%", at_most=10)
    for traits in WITHOUT_SPREAD:
        label = f"{' and '.join(traits).capitalize() or 'Nothing'}: the interval covers 0"
        yield share(label, repeated(partial(covers_nothing, traits=traits)), at_least=90)
