"""How often some chain is called unusual, and how near the excess of followers comes to the true one."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from analysis import Settings
from analysis.chains.chains import find_chains
from analysis.compute.run import Run
from benchmarks.figures import Figure
from benchmarks.repeat import LEVEL_WITH_ERROR, PERMUTATIONS, repeated, share
from benchmarks.towns import EVENTS, SPREAD_KM, as_study, town_events

NO_SPREAD: dict[str, tuple[tuple[str, ...], dict[str, Any], bool]] = {
    "Nothing": ((), {}, True),
    "Nothing, with a least lag": ((), {"min_lag_days": 1}, True),
    "Doubled records": (("doubles",), {}, False),
    "Doubled records, with a least lag": (("doubles",), {"min_lag_days": 1}, True),
    "Drift": (("drift",), {}, False),
    "Drift, within 42 days": (("drift",), {"within": "42d"}, True),
}
"""Each has its traits, its null, and whether that null suits the traits."""


class Outcome(NamedTuple):
    has_unusual_chain: bool
    has_clear_excess: bool
    excess_followers: float


def outcome(seed: int, traits: tuple[str, ...] = (), t_r: float = 0, **null: Any) -> Outcome:
    settings = Settings(delta_km=SPREAD_KM, tau_days=7, seed=seed, permutations=PERMUTATIONS, **null)
    found = find_chains(as_study(town_events(seed, traits, t_r=t_r)), settings, Run())
    followers = found.test("followers")
    is_unusual = bool(found.require_members().unusual.any())
    return Outcome(is_unusual, followers.p_value <= 0.05, followers.statistic - followers.expected)


def _figure(name: str, outcomes: list[Outcome], **target: float | None) -> Figure:
    is_unusual, is_clear, excess = np.transpose(outcomes)
    label = (
        f"{name}: an unusual chain (excess of followers {excess.mean():.1f}, clear in {is_clear.mean():.1%})"
    )
    return share(label, is_unusual, **target)


def measure() -> Iterator[Figure]:
    for name, (traits, null, suits) in NO_SPREAD.items():
        outcomes = repeated(partial(outcome, traits=traits, **null))
        yield _figure(name, outcomes, at_most=LEVEL_WITH_ERROR if suits else None)
    for t_r in (0.08, 0.3):
        yield _figure(f"Spread, with {t_r * EVENTS:.0f} true followers", repeated(partial(outcome, t_r=t_r)))
