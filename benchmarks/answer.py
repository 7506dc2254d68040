"""How often the answer is right, on simulated towns, and what it costs."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import analysis
from analysis import Settings
from analysis.compute.run import Run
from analysis.power.planting import plant
from analysis.units import DAYS_PER
from analysis.verdict.answer import find_answer
from analysis.verdict.size import size_at
from benchmarks.figures import Figure, typical
from benchmarks.repeat import LEVEL_WITH_ERROR, PERMUTATIONS, repeated, share
from benchmarks.towns import DAYS, FIRST_DAY, HOT_SPOTS, RATES, SIDE_KM, Events, as_study, town_events

RANGES: dict[str, dict[str, Any]] = {
    "7 days": {"delta_km": 0.2, "tau_days": 7},
    "30 days": {"delta_km": 0.2, "tau_days": 30},
    "searched": {},
}
LOOK_ALIKES = [
    ("drift",),
    ("seasons",),
    ("late openings",),
    ("nightlife",),
    ("doubles",),
    ("moved doubles",),
    ("many rows",),
    ("many moved rows",),
    ("weekday batches",),
    ("month only",),
    ("new geocoder",),
    ("drift", "doubles"),
    ("seasons", "doubles"),
]
WITH_SPREAD = [(), ("drift",), ("seasons",), ("doubles",), ("weekday batches",), ("drift", "doubles")]
T_R = 0.08
LAYOUTS = 10
"""The true ratio belongs to a town's layout, so coverage is measured on this many, with many data sets from each."""
DRAWS_FOR_THE_TRUTH = 100


class Outcome(NamedTuple):
    is_found: bool
    holds: bool


def outcome(seed: int, traits: tuple[str, ...], ranges: str, **spread: Any) -> Outcome:
    study = as_study(town_events(seed, traits, **spread))
    answer = find_answer(study, Settings(permutations=PERMUTATIONS, seed=seed, **RANGES[ranges]), Run())
    return Outcome(answer.p_value <= 0.05, answer.holds)


def covers(layout: int, traits: tuple[str, ...], tau_days: int, t_r: float, runs: int = 20) -> list[bool]:
    """The truth is the ratio of the mean observed to the mean expected pairs, in further data sets."""
    first_seed = 1000 * (layout + 1)
    sizes = [
        size_at(as_study(town_events(seed, traits, t_r=t_r, layout=layout)), Settings(), 0.2, tau_days, Run())
        for seed in range(first_seed, first_seed + runs + DRAWS_FOR_THE_TRUTH)
    ]
    truth = sum(size.observed for size in sizes[runs:]) / sum(size.expected for size in sizes[runs:])
    return [low <= truth <= high for low, high in (size.interval for size in sizes[:runs])]


def _findings(name: str, traits: tuple[str, ...], targets: dict[str, Any], **spread: Any) -> Iterator[Figure]:
    for ranges in RANGES:
        found = repeated(partial(outcome, traits=traits, ranges=ranges, **spread))
        is_found, holds = np.transpose(found)
        label = f"{name}, {ranges}: holds (an excess in {is_found.mean():.1%})"
        yield share(label, holds, **targets.get(ranges, {}))


def drifting_everywhere(events: Events, seed: int) -> Events:
    """Every address drifts with the nearest of 30 points, sparse ones too. Just under half of the events are left."""
    random = np.random.default_rng([seed, 2])
    part = KDTree(random.uniform(0, SIDE_KM, (HOT_SPOTS, 2))).query(events.xy)[1]
    rates = RATES["drift"](random)
    return events.only(random.random(len(part)) * rates.max() < rates[part, events.day])


def evenly_populated(events: Events, seed: int) -> Events:
    return events._replace(xy=np.random.default_rng([seed, 3]).uniform(0, SIDE_KM, events.xy.shape))


def coarsely_dated(events: Events, spelling: str, stretch: int) -> "analysis.Study":
    """By the month or the year, with every time and lag so many times as long."""
    x, y = events.xy.T
    dates = (FIRST_DAY + pd.to_timedelta(stretch * (events.day - DAYS), "D")).strftime(spelling)
    return analysis.load_study(pd.DataFrame({"x": x, "y": y, "date": dates}), unit="km", time="date")


class LongLags(NamedTuple):
    lag_days: int
    """Of any spread, before a stretch."""
    ranges: dict[str, Any]
    study_of: Callable[[Events], "analysis.Study"] = as_study


LONG_TOWNS: dict[str, Callable[..., Events]] = {
    "Drift": lambda seed, _: town_events(seed, ["drift"]),
    "Drift everywhere": lambda seed, _: drifting_everywhere(town_events(seed, n=3200), seed),
    "Drift among evenly spread homes": lambda seed, _: drifting_everywhere(
        evenly_populated(town_events(seed, n=6000), seed), seed
    ),
    "Drift among 600 events": lambda seed, _: town_events(seed, ["drift"], n=600),
    "Spread": lambda seed, lag: town_events(seed, t_r=0.2, lag_days=lag),
    "Spread and drift": lambda seed, lag: town_events(seed, ["drift"], t_r=0.2, lag_days=lag),
}
LONG_LAGS = {
    "60 days": LongLags(60, {"delta_km": 0.2, "tau_days": 60}),
    "120 days": LongLags(120, {"delta_km": 0.2, "tau_days": 120}),
    "2 months": LongLags(
        60,
        {"delta_km": 0.2, "tau_days": 2 * DAYS_PER["mo"]},
        partial(coarsely_dated, spelling="%Y-%m", stretch=1),
    ),
    "9 years by month, searched": LongLags(20, {}, partial(coarsely_dated, spelling="%Y-%m", stretch=3)),
    "18 years by year, searched": LongLags(60, {}, partial(coarsely_dated, spelling="%Y", stretch=6)),
}


def at_long_lags(seed: int, town: str, lags: str) -> tuple[bool, bool]:
    """Whether it holds, and whether it does so with drift ruled out."""
    lag_days, ranges, study_of = LONG_LAGS[lags]
    study = study_of(LONG_TOWNS[town](seed, lag_days))
    answer = find_answer(study, Settings(permutations=PERMUTATIONS, seed=seed, **ranges), Run())
    return answer.holds, answer.holds and "Drift could not be checked" not in answer.summary


def long_lags(runs: int = 40) -> Iterator[Figure]:
    targets: dict[str, dict[str, float]] = {"Drift": {"at_most": 15}, "Spread": {"at_least": 70}}
    for town, lags in product(LONG_TOWNS, LONG_LAGS):
        holds, is_sure = np.transpose(repeated(partial(at_long_lags, town=town, lags=lags), runs))
        label = f"{town}, {lags}: holds (with drift ruled out in {is_sure.mean():.1%})"
        yield share(label, holds, **targets.get(town, {}))


def _cost() -> Iterator[Figure]:
    city = analysis.load_study("city")
    planted = plant(city, 0.05, city.delta_km, city.tau_days, np.random.default_rng(1)).study
    answer = typical(partial(analysis.answer, planted))
    tests = typical(partial(analysis.run_tests, planted))
    label = f"CPU on `city` with spread: {len(answer.result.checks)} checks ({answer.cpu:.2f} s) over the four tests"
    yield Figure(f"{label} ({tests.cpu:.2f} s)", answer.cpu / tests.cpu, "×", at_most=2)


def measure() -> Iterator[Figure]:
    yield from _cost()
    for ranges in RANGES:
        found = repeated(partial(outcome, traits=(), ranges=ranges))
        yield share(
            f"Nothing, {ranges}: any finding", (one.is_found for one in found), at_most=LEVEL_WITH_ERROR
        )
    seldom = {ranges: {"at_most": 10 if ranges == "7 days" else 15} for ranges in RANGES}
    for traits in LOOK_ALIKES:
        yield from _findings(" and ".join(traits).capitalize(), traits, seldom)
    nearly_always = {"7 days": {"at_least": 90}, "searched": {"at_least": 90}}
    for traits in WITH_SPREAD:
        yield from _findings(" and ".join(["Spread over 7 days", *traits]), traits, nearly_always, t_r=T_R)
    yield from _findings("Spread over 30 days", (), {}, t_r=T_R, lag_days=30)
    yield from _findings("Campaigns, which cannot be told from spread", ("campaigns",), {})
    yield from long_lags()

    for traits, t_r in [
        ((), 0.0),
        ((), T_R),
        (("drift",), 0.0),
        (("doubles",), 0.0),
        (("drift", "doubles"), T_R),
    ]:
        for tau in (7, 30):
            covered = repeated(partial(covers, traits=traits, tau_days=tau, t_r=t_r), LAYOUTS)
            name = " and ".join(["spread"] * (t_r > 0) + list(traits)) or "nothing"
            yield share(
                f"The interval covers the true ratio: {name}, {tau} days", np.ravel(covered), at_least=92
            )
