"""Small invented studies whose every part is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from analysis.study.study import Calendar, Regions, Study

LAKE = shapely.box(2, 2, 3, 4)
ISLAND = shapely.Polygon([(10.5, 1), (12, 2), (10.7, 5)])
WINDOW = shapely.Polygon([(0, 0), (10, 0), (10, 8), (6, 8), (5, 6.5), (0, 8)]).difference(LAKE).union(ISLAND)
DAYS = 400.0


def town(n=300, seed=0, *, clustered=0.25, dates=False):
    """Six regions in a window with a lake and an island. A share of the events follows another closely."""
    random = np.random.default_rng(seed)
    shapes = shapely.intersection(
        [shapely.box(x, y, x + 4, y + 4) for x in (0, 4, 8) for y in (0, 4)], WINDOW
    )
    covariates = pd.DataFrame(
        {"income": [3.0, 5, 4, 8, 6, 2], "zone": ["old", "new", "old", "new", "port", "port"], "flat": 1.0}
    )
    density = np.array([100.0, 150, 80, 120, 90, 110])
    ids = tuple("ABCDEF")
    regions = Regions(
        ids, ids, shapes, shapely.area(shapes), density, density * shapely.area(shapes), covariates
    )
    edges = np.arange(0, DAYS + 1, 20)
    calendar = Calendar(
        edges,
        pd.DataFrame(
            {"trend": edges[:-1] / 365, "year": 2000 + edges[:-1] / 365, "fair": np.arange(20) % 3 == 0}
        ).astype(float),
        {"rain": np.random.default_rng(1).normal(size=(6, 20))},
    )

    xy, t = random.uniform((0, 0), (12, 8), (4 * n, 2)), random.uniform(0, DAYS, 4 * n)
    for i in np.flatnonzero(random.random(4 * n) < clustered):
        if i:
            xy[i], t[i] = xy[i - 1] + random.normal(0, 0.2, 2), t[i - 1] + random.exponential(4)
    keep = np.flatnonzero(shapely.contains_xy(WINDOW, *xy.T) & (t < DAYS))[:n]
    t = np.ceil(t) if dates else t
    keep = keep[np.argsort(t[keep], kind="stable")]
    marks = {
        "kind": random.choice(["a", "b"], n),
        "age": random.integers(1, 90, n).astype(str),
        "far": random.choice(["500m", "1km", "inf"], n),
        "long": random.choice(["5", "12d"], n),
    }
    return Study(
        title="Town",
        xy=xy[keep],
        t=t[keep],
        marks=pd.DataFrame(marks),
        region=(xy[keep, 0] // 4 * 2 + xy[keep, 1] // 4).astype(int),
        subject=random.integers(0, n // 4, n),
        row=np.arange(n),
        window=WINDOW,
        duration=DAYS,
        regions=regions,
        calendar=calendar,
        delta_km=1.0,
        tau_days=12.0,
        endemic="income + trend",
        time_step=float(dates),
    )


def with_regions(study, **changes):
    return replace(study, regions=replace(study.regions, **changes))
