"""What Mantel's test in linear time gives up: nothing in p when it screens, and nothing in size when it estimates r."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

from analysis import Settings, Study, load_study
from analysis.compute.run import Run
from analysis.methods.mantel import landmarks as mantel_landmarks
from analysis.methods.mantel import test as mantel
from analysis.reading.bundled import BUNDLED
from benchmarks.figures import Figure
from benchmarks.repeat import PERMUTATIONS, level_with_error, repeated, share
from benchmarks.towns import Events, as_study, town_events

SEEDS = 50
TOWNS = 1000
TOWN_EVENTS = 4000
LARGE = mantel.MAX_EVENTS_FOR_EXACT_R + 1
NULLS: dict[str, dict[str, Any]] = {
    "a free shuffle": {},
    "different places, within districts": {"different_places": True, "within": "district"},
}

_bundled = cache(load_study)


def _beside_full(seed: int, name: str) -> tuple[bool, float]:
    """Whether p differs, and the error of the null's values in its standard deviations."""
    study, settings = _bundled(name), Settings(seed=seed)
    with patch.object(mantel, "MIN_EVENTS_TO_SCREEN", 0):
        screened = mantel.mantel(study, settings, Run())
    full = mantel.mantel(study, settings.but(exact_mantel=True), Run())
    return screened.p_value != full.p_value, (screened.null - full.null).std() / full.null_sd


@cache
def _first_town() -> Study:
    return as_study(town_events(0, n=TOWN_EVENTS))


def _small_town(seed: int) -> Study:
    """Its events take the place of the first town's, since loading each town would take most of the time."""
    events = town_events(seed, n=TOWN_EVENTS)
    order = np.lexsort((*events.xy.T[::-1], events.day))
    marks = pd.DataFrame({"district": events.district[order]})
    return replace(_first_town(), xy=events.xy[order], t=events.day[order] + 1.0, marks=marks)


def _rejects(seed: int) -> list[bool]:
    """Under each null, in a small town, with as few landmarks per event as the smallest large study has."""
    study = _small_town(seed)
    landmarks = mantel_landmarks.LANDMARKS_FOR_ROW_SUMS * TOWN_EVENTS // LARGE
    with (
        patch.object(mantel, "MAX_EVENTS_FOR_EXACT_R", 0),
        patch.object(mantel_landmarks, "LANDMARKS_FOR_ROW_SUMS", landmarks),
    ):
        each = [Settings(seed=seed, permutations=PERMUTATIONS, **null) for null in NULLS.values()]
        return [mantel.mantel(study, settings, Run()).p_value <= 0.05 for settings in each]


def _large_town() -> Study:
    """Its hot spots drift, so that r is not 0. It is drawn in parts, since a draw holds events × days."""
    parts = [town_events(seed, ["drift"], n=math.ceil(LARGE / 10), layout=0) for seed in range(10)]
    return as_study(Events(*map(np.concatenate, zip(*parts, strict=True))))


def measure() -> Iterator[Figure]:
    for name in BUNDLED:
        differs, errors = np.transpose(repeated(partial(_beside_full, name=name), SEEDS))
        label = (
            f"`{name}`: of {SEEDS} seeds, those with another p than in full (error {errors.mean():.2g} SD)"
        )
        yield Figure(label, differs.sum(), "seeds", at_most=0)
    for null, rejections in zip(NULLS, np.transpose(repeated(_rejects, TOWNS)), strict=True):
        yield share(
            f"False alarms with an estimated r, {null}", rejections, at_most=round(level_with_error(TOWNS), 1)
        )

    study = _large_town()
    estimated = mantel.mantel(study, Settings(permutations=PERMUTATIONS), Run())
    true_r = mantel.mantel(study, Settings(exact_mantel=True, permutations=1), Run()).statistic
    label = (
        f"{study.n:,} events: the miss in r ({estimated.statistic:.6f} for {true_r:.6f}) "
        f"over its stated error ({estimated.statistic_error:.6f})"
    )
    yield Figure(label, abs(estimated.statistic - true_r) / estimated.statistic_error, "×", at_most=1)
