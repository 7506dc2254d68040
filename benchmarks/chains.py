"""How often a chain is called unusual, an event stands out, or a range has a star. No ranges are given."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from analysis import Settings
from analysis.chains.chains import find_chains
from analysis.chains.standing_out import find_standing_out
from analysis.compute.run import Run
from analysis.ranges.bands import near_repeat
from analysis.ranges.sweep import sweep
from analysis.study.study import Study
from benchmarks.figures import Figure
from benchmarks.repeat import PERMUTATIONS, RUNS, level_with_error, repeated, share
from benchmarks.towns import as_study, town_events

LOOK_ALIKES = {
    "Drift": ("drift",),
    "Seasons": ("seasons",),
    "Doubled records": ("doubles",),
    "Many rows for each incident": ("many rows",),
    "Drift and doubled records": ("drift", "doubles"),
}


class Claims(NamedTuple):
    chain_is_rare: bool
    """By its p alone."""
    chain_is_unusual: bool
    event_is_rare: bool
    event_stands_out: bool
    range_is_rare: bool
    range_has_star: bool
    """Or the sweep gives a reach."""


def claims_of(study: Study, settings: Settings) -> Claims:
    chains = find_chains(study, settings, Run())
    local = find_standing_out(study, settings, Run())
    is_rare = bool(chains.require_members().is_rare.any())
    swept = sweep(study, settings.but(tests=["knox"]), Run())
    bands = near_repeat(study, settings, Run())
    return Claims(
        is_rare,
        chains.has_unusual_chain,
        bool(local.is_rare.any()),
        bool(local.flagged.any()),
        swept.p_value <= 0.05,
        bool(swept.reach or swept.has_star or bands.starred.any()),
    )


def _claims(seed: int, traits: tuple[str, ...], t_r: float) -> Claims:
    study = as_study(town_events(seed, traits, t_r=t_r))
    return claims_of(study, Settings(seed=seed, permutations=PERMUTATIONS))


def _figures(
    name: str, traits: tuple[str, ...] = (), t_r: float = 0, at_most: float | None = None
) -> Iterator[Figure]:
    found = Claims(*np.transpose(repeated(partial(_claims, traits=traits, t_r=t_r))))
    for claim, is_made, is_rare in (
        ("an unusual chain", found.chain_is_unusual, found.chain_is_rare),
        ("an event that stands out", found.event_stands_out, found.event_is_rare),
        ("a star or a reach", found.range_has_star, found.range_is_rare),
    ):
        yield share(
            f"{name}: {claim} (by p alone {np.mean(is_rare):.0%})", np.ravel(is_made), at_most=at_most
        )


def measure() -> Iterator[Figure]:
    yield from _figures("Nothing", at_most=level_with_error(RUNS))
    for name, traits in LOOK_ALIKES.items():
        yield from _figures(name, traits, at_most=15)
    for t_r in (0.08, 0.3):
        yield from _figures(f"A share of {t_r}", t_r=t_r)
