"""Whether the interval of a contrast covers the true ratio of two groups' ratios."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from analysis import Settings
from analysis.compute.run import Run
from analysis.groups.contrast import contrast
from analysis.verdict.size import Size, size_at
from benchmarks.figures import Figure
from benchmarks.repeat import repeated, share
from benchmarks.towns import EVENTS, SPREAD_KM, Events, as_study, town_events

LAYOUTS = 20
RUNS = 20
DRAWS_FOR_THE_TRUTH = 100


class Kind(NamedTuple):
    """Of one group's events."""

    n: int = EVENTS
    t_r: float = 0
    traits: tuple[str, ...] = ()


CASES: dict[str, tuple[Kind, Kind | None]] = {
    "Nothing in either": (Kind(), Kind()),
    "The same spread in both": (Kind(t_r=0.08), Kind(t_r=0.08)),
    "Spread in one": (Kind(t_r=0.08), Kind()),
    "Strong spread in a group of 400": (Kind(400, 0.3), Kind(t_r=0.08)),
    "Drift in both, doubled records in one": (Kind(traits=("drift", "doubles")), Kind(traits=("drift",))),
    "One epidemic, split at random": (Kind(2 * EVENTS, 0.2), None),
    "Nothing, and a group of 500": (Kind(500), Kind()),
}
"""Both groups live at the same addresses. With no second kind, they are the halves of one data set."""


def _size(events: Events) -> Size:
    return size_at(as_study(events), Settings(), SPREAD_KM, 7, Run())


def _sizes(seed: int, layout: int, first: Kind, second: Kind | None) -> tuple[Size, Size]:
    def draw(kind: Kind, seed: int) -> Events:
        return town_events(seed, kind.traits, t_r=kind.t_r, n=kind.n, layout=layout)

    events = draw(first, 2 * seed)
    if second is not None:
        return _size(events), _size(draw(second, 2 * seed + 1))
    is_first = np.random.default_rng([seed, 2]).random(len(events.day)) < 0.5
    one, other = (_size(events.only(half)) for half in (is_first, ~is_first))
    return one, other


def covers(
    layout: int, first: Kind, second: Kind | None, runs: int = RUNS, draws: int = DRAWS_FOR_THE_TRUTH
) -> list[bool]:
    """For each data set that gets an interval. A true ratio is mean observed over mean expected, in further ones."""
    first_seed = 1000 * (layout + 1)
    sizes = [_sizes(seed, layout, first, second) for seed in range(first_seed, first_seed + runs + draws)]
    one, other = (
        sum(size.observed for size in group) / sum(size.expected for size in group)
        for group in zip(*sizes[runs:], strict=True)
    )
    intervals = (contrast(("first", "second"), *pair).ratio_interval for pair in sizes[:runs])
    return [low <= one / other <= high for low, high in filter(None, intervals)]


def measure() -> Iterator[Figure]:
    for name, (first, second) in CASES.items():
        covered = np.concatenate(repeated(partial(covers, first=first, second=second), LAYOUTS))
        label = f"{name}: the interval covers the truth (given in {len(covered) / (LAYOUTS * RUNS):.0%})"
        yield share(label, covered, at_least=92)
