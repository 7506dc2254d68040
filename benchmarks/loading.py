"""How long a million events take to load, and how often a file gets a notice."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.errors import Caution
from analysis.reading.load import load_study
from benchmarks.figures import Figure, once
from benchmarks.towns import as_study, town_events

ROWS = 1_000_000
TOWNS = 200
NOTICED = {
    "nothing amiss": ((), 0.0),
    "drift, seasons and nightlife": (("drift", "seasons", "nightlife"), 0.0),
    "spread": ((), 0.08),
    "5% of records doubled": (("doubles",), 0.0),
    "two districts of nine that record only the month": (("month only",), 0.0),
}
"""Each kind of town's traits, and its T_R."""


def measure() -> Iterator[Figure]:
    yield from _seconds()
    for label, (traits, t_r) in NOTICED.items():
        studies = (as_study(town_events(seed, traits, t_r=t_r)) for seed in range(TOWNS))
        noticed = sum(any(isinstance(warning, Caution) for warning in study.warnings) for study in studies)
        yield Figure(f"Towns with a notice: {label}", 100 * noticed / TOWNS, "%")


def _seconds() -> Iterator[Figure]:
    """Seconds from a file of simulated events to a checked study."""
    rng = np.random.default_rng(1)
    moments = pd.Series(pd.Timestamp("2015-01-01") + pd.to_timedelta(rng.integers(0, 10**8, ROWS), unit="s"))
    events = pd.DataFrame(
        {
            "id": np.arange(ROWS),
            "longitude": rng.normal(8.5, 0.1, ROWS).round(6),
            "latitude": rng.normal(47.4, 0.1, ROWS).round(6),
            "date": moments,
            "type": rng.choice(["burglary", "theft", "assault"], ROWS),
        }
    )
    with tempfile.TemporaryDirectory() as folder:
        plain, local, parquet = (Path(folder, name) for name in ("plain.csv", "local.csv", "events.parquet"))
        events.to_csv(plain, index=False)
        events.to_csv(local, index=False, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M")
        events.to_parquet(parquet)
        for label, path in {
            "CSV": plain,
            "CSV with decimal commas and day first": local,
            "Parquet": parquet,
        }.items():
            timing = once(partial(load_study, path))
            yield Figure(f"{timing.result.n:,} rows of {label}", timing.wall, "s", at_most=10)
