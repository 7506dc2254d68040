"""Ten cities, and ranges that hold every pair. All data here are simulated."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from shapely.affinity import translate

from analysis import Cluster, Settings, Study, load_study, run_tests
from analysis.study.study import Regions
from benchmarks.figures import Figure, apart, once, peak_gb

MILLION_DELTA_KM = math.sqrt(20 / math.pi / 100)
"""20 neighbours each, at 100 events per km²."""


def cities(count: int) -> Study:
    """Copies of `city` side by side, each with its own shuffle of the dates."""
    city, random = load_study("city"), np.random.default_rng(1)
    shifts, old = np.arange(count) * 20.0, city.regions
    copy = np.repeat(np.arange(count), city.n)
    t = np.concatenate([random.permutation(city.t) for _ in shifts])
    order = np.argsort(t, kind="stable")
    names = tuple(map(str, range(count * len(old))))
    regions = Regions(
        names,
        names,
        np.array([translate(shape, shift) for shift in shifts for shape in old.shapes]),
        *(np.tile(values, count) for values in (old.area_km2, old.density, old.population)),
        pd.concat([old.covariates] * count, ignore_index=True),
    )
    return replace(
        city,
        xy=(np.tile(city.xy, (count, 1)) + np.outer(shifts[copy], [1, 0]))[order],
        t=t[order],
        marks=pd.DataFrame(index=range(len(t))),
        region=(np.tile(city.region, count) + copy * len(old))[order],
        subject=(np.tile(city.subject, count) + copy * city.n)[order],
        row=order,
        window=shapely.union_all([translate(city.window, shift) for shift in shifts]),
        regions=regions,
    )


def write_million(folder: Path) -> Path:
    """A study of a million events, spread evenly over 100 × 100 km and ten years."""
    x, y, day = np.random.default_rng(1).random((3, 1_000_000)) * [[100], [100], [3650]]
    pd.DataFrame({"x": x, "y": y, "day": np.ceil(day)}).to_parquet(folder / "events.parquet")
    (folder / "study.toml").write_text(
        'format = 1\nsimulated = true\n[events]\nfile = "events.parquet"\nunit = "km"\n'
        f'[defaults]\ndelta = "{MILLION_DELTA_KM:.3f}km"\ntau = "14d"\n'
    )
    return folder / "study.toml"


def seconds_for(study: Study, *tests: str, delta_km: float | None = None) -> float:
    with Cluster(workers=2) as cluster:
        run_tests(load_study("burkitt"), Settings(tests=tests), cluster=cluster)
        timing = once(partial(run_tests, study, Settings(tests=tests, delta_km=delta_km), cluster=cluster))
    if timing.result.errors:
        raise RuntimeError(timing.result.errors)
    return timing.wall


def _ten_cities() -> list[Figure]:
    study = cities(10)
    seconds = seconds_for(study, "knox", "k", "model")
    mantel_seconds = seconds_for(study, "mantel")
    return [
        Figure("72,020 events: Knox, K and the model", seconds, "s", at_most=10),
        Figure("72,020 events: Mantel", mantel_seconds, "s"),
        Figure("72,020 events: peak memory", peak_gb(), "GB", at_most=2),
    ]


def _every_pair() -> list[Figure]:
    seconds = seconds_for(load_study("city"), "knox", "k", "model", delta_km=20)
    label = "`city` with all 26 million pairs within δ"
    return [
        Figure(f"{label}: Knox, K and the model", seconds, "s"),
        Figure(f"{label}: peak memory", peak_gb(), "GB"),
    ]


def measure() -> Iterator[Figure]:
    for case in (_ten_cities, _every_pair):
        yield from apart(case)
