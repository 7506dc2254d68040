"""Whether the tests hold their level, and the other figures their promise, on towns that the model did not make."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import shapely

from analysis import Settings, Study
from analysis.compute.run import Run
from analysis.methods.knox import knox
from analysis.methods.model_test import model_test
from analysis.methods.suite import run_suite
from analysis.model.fit import fit_model
from analysis.model.intensity import time_residuals
from analysis.power.power import power_study
from analysis.ranges.bands import near_repeat
from analysis.ranges.sweep import sweep
from analysis.study.study import Regions
from benchmarks.figures import Figure
from benchmarks.repeat import LEVEL_WITH_ERROR, PERMUTATIONS, repeated, share
from benchmarks.towns import DAYS, EVENTS, SIDE_KM, SPREAD_KM, Events, as_study, town_events

REGIONS_ACROSS = 5
TRUE_RATE_RATIO = 1.3
TOWNS_FOR_POWER = 10


def _settings(seed: int, **choices: object) -> Settings:
    usual = Settings(
        delta_km=SPREAD_KM, tau_days=7, seed=seed, permutations=PERMUTATIONS, model_permutations=99
    )
    return usual.but(**choices)


def _thinned(events: Events, chance: np.ndarray, random: np.random.Generator) -> Events:
    kept = random.random(len(chance)) * chance.max() < chance
    return events.only(kept)


def _region_of(xy: np.ndarray) -> np.ndarray:
    column, row = (xy.clip(0, SIDE_KM - 1e-9) * REGIONS_ACROSS // SIDE_KM).astype(int).T
    return REGIONS_ACROSS * column + row


def _with_regions(study: Study, income: np.ndarray, people: np.ndarray | None = None) -> Study:
    edges = np.linspace(0, SIDE_KM, REGIONS_ACROSS + 1)
    edges[[0, -1]] = -SIDE_KM, 2 * SIDE_KM
    cells = [
        shapely.box(edges[x], edges[y], edges[x + 1], edges[y + 1])
        for x, y in np.ndindex(2 * (REGIONS_ACROSS,))
    ]
    shapes = shapely.intersection(cells, study.window)
    area = shapely.area(shapes)
    people = area if people is None else people
    names = tuple(map(str, range(len(shapes))))
    regions = Regions(names, names, shapes, area, people / area, people, pd.DataFrame({"income": income}))
    return replace(study, regions=regions, region=_region_of(study.xy))


def town_with_a_season(seed: int, amplitude: float = 0.8) -> Study:
    """Every place has the same season, so there is no interaction."""
    random = np.random.default_rng([seed, 2])
    events = town_events(seed, n=round(EVENTS * (1 + amplitude)))
    study = as_study(_thinned(events, 1 + amplitude * np.cos(2 * np.pi * events.day / 365.25), random))
    return _with_regions(study, random.normal(size=REGIONS_ACROSS**2))


def p_with_types(seed: int) -> float:
    """One type gives way to the other over the period, everywhere alike."""
    events = town_events(seed)
    is_new = np.random.default_rng([seed, 2]).random(len(events.day)) < events.day / DAYS
    study = as_study(events, kind=np.where(is_new, "new", "old"))
    return model_test(study, _settings(seed, types="kind"), Run()).p_value


def p_with_kernels(seed: int, space: str, time: str, t_r: float = 0) -> float:
    settings = _settings(seed, delta_km=0.5, tau_days=14, space_kernel=space, time_kernel=time)
    return model_test(as_study(town_events(seed, n=500, t_r=t_r)), settings, Run()).p_value


def p_without_the_season(seed: int, endemic: str, null: str) -> float:
    return model_test(town_with_a_season(seed), _settings(seed, endemic=endemic, null=null), Run()).p_value


def p_of_the_headline(seed: int) -> float:
    return run_suite(as_study(town_events(seed)), _settings(seed), Run()).p_value


def p_of_the_sweep(seed: int) -> float:
    grid = {"deltas_km": [0.1, 0.2, 0.4], "taus_days": [3, 7, 14]}
    return sweep(as_study(town_events(seed, n=800)), _settings(seed, **grid), Run()).p_value


def p_under_a_stricter_null(seed: int, traits: tuple[str, ...], **null: object) -> float:
    return run_suite(
        as_study(town_events(seed, traits)), _settings(seed, tests=["knox", "k"], **null), Run()
    ).p_value


def stars_beyond_the_spread(seed: int) -> tuple[bool, bool]:
    """Whether a band beyond the reach of three generations passes the adjustment, and whether one stands out."""
    settings = _settings(seed, deltas_km=[0.6, 1.5, 3], taus_days=[21, 90, 300])
    bands = near_repeat(as_study(town_events(seed, t_r=0.3)), settings, Run())
    return bool((bands.p_adjusted[1:, 1:] <= 0.05).any()), bool((bands.starred | bands.refused)[1:, 1:].any())


def rate_ratio_is_covered(seed: int) -> tuple[bool, bool]:
    """By Wald's interval and the widened one, where regions also differ by about a third for other reasons."""
    random = np.random.default_rng([seed, 2])
    income, other_reasons = random.normal(size=(2, REGIONS_ACROSS**2))
    rate = TRUE_RATE_RATIO**income * np.exp(0.3 * other_reasons)
    events = town_events(seed, n=4000)
    people = np.bincount(_region_of(town_events(seed + 10**6, n=20_000, layout=seed).xy))
    study = _with_regions(as_study(_thinned(events, rate[_region_of(events.xy)], random)), income, people)
    fit = fit_model(study, Settings(endemic="income", endemic_only=True), Run())
    term = fit.rate_ratios().loc["endemic.income"]
    return term.wald_low <= TRUE_RATE_RATIO <= term.wald_high, term.low <= TRUE_RATE_RATIO <= term.high


def misfit_shows(seed: int, endemic: str) -> tuple[bool, bool]:
    """In the gaps, and in the times."""
    fit = fit_model(
        town_with_a_season(seed, amplitude=0.4), Settings(endemic=endemic, endemic_only=True), Run()
    )
    gaps, times, band = time_residuals(fit, seed)
    return gaps.ks > band, times.ks > band


def p_with_real_spread(seed: int, t_r: float) -> float:
    return knox(as_study(town_events(seed, t_r=t_r)), _settings(seed), Run()).p_value


def promised_power(seed: int, t_r: float, runs: int = 40) -> float:
    """From a town with no spread, as a study that found nothing would ask."""
    settings = _settings(seed, tests=["knox"], effects=[t_r], runs=runs)
    return float(power_study(as_study(town_events(seed)), settings, Run()).rows()[-1]["rejected"])


FALSE_ALARMS = {
    "The headline of `test`": p_of_the_headline,
    "The headline of the sweep": p_of_the_sweep,
    "Model, types with opposite trends": p_with_types,
    "Model, Gaussian and exponential kernels": partial(p_with_kernels, space="gaussian", time="exponential"),
    "Model, power law and steps": partial(p_with_kernels, space="powerlaw", time="step:3d,7d"),
    "Model without the season, `auto` with a joint term": partial(
        p_without_the_season, endemic="income:trend", null="auto"
    ),
    "Model without the season, `simulate`": partial(p_without_the_season, endemic="income", null="simulate"),
    "Model with the season, `simulate`": partial(
        p_without_the_season, endemic="sin1 + cos1", null="simulate"
    ),
    "Knox and K with a least lag, doubled records": partial(
        p_under_a_stricter_null, traits=("doubles",), min_lag_days=1
    ),
    "Knox and K within weekdays, nightlife": partial(
        p_under_a_stricter_null, traits=("nightlife",), within="weekday", tau_days=2
    ),
}


def measure() -> Iterator[Figure]:
    for name, simulate in FALSE_ALARMS.items():
        yield share(
            f"False alarms: {name}", (p <= 0.05 for p in repeated(simulate)), at_most=LEVEL_WITH_ERROR
        )
    found = repeated(partial(p_with_kernels, space="gaussian", time="exponential", t_r=0.08))
    yield share(
        "Power of the model with those kernels, at T_R = 0.08 and 500 events", (p <= 0.05 for p in found)
    )

    for t_r in (0.01, 0.02, 0.03):
        real = np.mean([p <= 0.05 for p in repeated(partial(p_with_real_spread, t_r=t_r))])
        promised = np.mean(repeated(partial(promised_power, t_r=t_r), TOWNS_FOR_POWER))
        label = f"Knox at T_R = {t_r}: power promised ({promised:.0%}) less real power ({real:.0%})"
        yield Figure(label, 100 * abs(promised - real), "points", at_most=10)

    by_wald, widened = np.transpose(repeated(rate_ratio_is_covered))
    yield share(
        f"The widened interval covers a rate ratio (Wald's: {by_wald.mean():.0%})", widened, at_least=90
    )
    for endemic, what in (
        ("1", "a missing season of ±40%"),
        ("sin1 + cos1", "a misfit, where there is none"),
    ):
        in_gaps, in_times = np.transpose(repeated(partial(misfit_shows, endemic=endemic)))
        yield share(
            f"The residuals of the times show {what} (those of the gaps: {in_gaps.mean():.0%})", in_times
        )

    passes, stands_out = np.transpose(repeated(stars_beyond_the_spread))
    label = (
        f"A band beyond the spread stands out before the checks (by adjusted p alone: {passes.mean():.0%})"
    )
    yield share(label, stands_out, at_most=LEVEL_WITH_ERROR)
