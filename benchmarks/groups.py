"""How often two groups are said to differ, and whether the interval covers the true difference of their shares.

No ranges are given, and both groups live at the same addresses.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from analysis import Settings
from analysis.compute.run import Run
from analysis.groups.compare import compare_groups
from benchmarks.chains import LOOK_ALIKES
from benchmarks.figures import Figure
from benchmarks.repeat import PERMUTATIONS, RUNS, repeated, share
from benchmarks.towns import Events, as_study, town_events


class Kind(NamedTuple):
    """Of one group's events."""

    n: int = 750
    t_r: float = 0
    traits: tuple[str, ...] = ()


ALIKE = {
    "Nothing in either": (Kind(), Kind()),
    **{f"{name} in both": (Kind(traits=own), Kind(traits=own)) for name, own in LOOK_ALIKES.items()},
    **{f"{name} in one": (Kind(traits=own), Kind()) for name, own in LOOK_ALIKES.items()},
    "A share of 0.2 among 2,000 events and among 300": (Kind(2000, 0.2), Kind(300, 0.2)),
}
DIFFERENT = {"A share of 0.3 against none": (Kind(t_r=0.3), Kind())}


class Outcome(NamedTuple):
    differs: bool
    ratios_differ: bool
    covers: bool | None
    """None where there is no interval."""


def draw(seed: int, kinds: tuple[Kind, Kind]) -> tuple[Events, list[str]]:
    """The events of both groups, and the group of each."""
    parts = [
        town_events(2 * seed + at, kind.traits, t_r=kind.t_r, n=kind.n, layout=seed)
        for at, kind in enumerate(kinds)
    ]
    names = [name for name, part in zip("ab", parts, strict=True) for _ in part.day]
    return Events(*map(np.concatenate, zip(*parts, strict=True))), names


def outcome(seed: int, kinds: tuple[Kind, Kind]) -> Outcome:
    events, names = draw(seed, kinds)
    settings = Settings(by="kind", tests=("knox",), seed=seed, permutations=PERMUTATIONS)
    (contrast,) = compare_groups(as_study(events, kind=names), settings, Run()).contrasts
    first, second = (events.follows[np.equal(names, name)].mean() for name in contrast.groups)
    interval = contrast.share_difference_interval
    covers = interval and interval[0] <= first - second <= interval[1]
    return Outcome(bool(contrast.differs), contrast.p_adjusted <= 0.05, covers)


def _figures(name: str, kinds: tuple[Kind, Kind], **target: float) -> Iterator[Figure]:
    differs, ratios_differ, covers = zip(*repeated(partial(outcome, kinds=kinds)), strict=True)
    yield share(f"{name}: they differ (their ratios do in {np.mean(ratios_differ):.0%})", differs, **target)
    given = [one for one in covers if one is not None]
    yield share(
        f"{name}: the interval covers the truth (given in {len(given) / RUNS:.0%})", given, at_least=90
    )


def measure() -> Iterator[Figure]:
    for name, kinds in ALIKE.items():
        yield from _figures(name, kinds, at_most=15)
    for name, kinds in DIFFERENT.items():
        yield from _figures(name, kinds, at_least=90)
