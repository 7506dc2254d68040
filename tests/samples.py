"""Small simulated studies, made in memory."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import shapely
from hypothesis import strategies as st

from analysis import load_study
from analysis.nulls.shuffle import Shuffle
from analysis.study.grouping import Strata
from analysis.study.study import Calendar, Regions, Study

bundled = cache(load_study)
SQUARE = shapely.box(0, 0, 10, 10)
ISLANDS = shapely.union_all(
    [shapely.box(0, 0, 6, 10) - shapely.box(2, 2, 4, 5), shapely.Polygon([(7, 0), (10, 0), (10, 10)])]
)


def make_study(xy, t, *, window=SQUARE, duration=100.0, subject=None, **fields):
    xy, t = np.asarray(xy, float), np.asarray(t, float)
    order = np.lexsort((xy[:, 1], xy[:, 0], t))
    regions = Regions(
        ("all",),
        ("all",),
        np.array([window]),
        np.array([window.area]),
        np.ones(1),
        None,
        pd.DataFrame(index=[0]),
    )
    study = Study(
        title="Simulated",
        xy=xy[order],
        t=t[order],
        marks=pd.DataFrame(index=range(len(t))),
        region=np.zeros(len(t), int),
        subject=None if subject is None else np.asarray(subject)[order],
        row=order,
        window=window,
        duration=duration,
        regions=regions,
        calendar=Calendar(np.array([0, duration]), pd.DataFrame(index=[0])),
        delta_km=2.0,
        tau_days=10.0,
        simulated=True,
        rows_read=len(t),
    )
    return replace(study, **fields)


def random_study(seed, n=60, *, tied=False, window=SQUARE):
    """No interaction. With `tied`, whole numbers put many pairs exactly on a threshold, and events on the border."""
    rng = np.random.default_rng(seed)
    xy = rng.integers(0, 11, (9 * n, 2)) if tied else rng.uniform(0, 10, (9 * n, 2))
    xy = xy[shapely.intersects_xy(window, *xy.T)][:n]
    t = rng.integers(1, 101, n) if tied else rng.uniform(0, 100, n)
    study = make_study(xy, t, window=window, subject=rng.integers(0, n // 2, n))
    return replace(study, marks=pd.DataFrame({"kind": rng.choice(["a", "b", "c"], n)}))


studies = st.builds(
    random_study,
    st.integers(0, 10**6),
    st.integers(20, 90),
    tied=st.booleans(),
    window=st.sampled_from([SQUARE, ISLANDS]),
)


def distances(study):
    return np.linalg.norm(study.xy[:, None] - study.xy, axis=2)


def counted(study, settings):
    """Which ordered pairs take part, whatever their times."""
    used = ~np.eye(study.n, dtype=bool)
    if settings.different_subjects is not False and study.subject is not None:
        used &= study.subject[:, None] != study.subject
    if settings.different_places:
        used &= distances(study) > 0
    return used


def free_shuffle(n, seed):
    return Shuffle(Strata.crossing(n), seed)


def shuffled_times(study, settings):
    return study.t[Shuffle.of(study, settings).orders(0, settings.permutations + 1)]


def lags(t):
    return np.abs(t[:, None] - t)


def all_values(result):
    return np.append(result.statistic, result.null)
