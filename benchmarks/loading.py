"""How long a million events take to load."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.reading.load import load_study
from benchmarks.figures import Figure, once

ROWS = 1_000_000
ADDRESSES = 200_000


def measure() -> Iterator[Figure]:
    """Seconds from simulated events to a checked study."""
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
    homes = events.iloc[rng.integers(ADDRESSES, size=ROWS)].reset_index(drop=True)
    tied = events.assign(
        longitude=homes["longitude"], latitude=homes["latitude"], date=moments.dt.normalize()
    )
    with tempfile.TemporaryDirectory() as folder:
        plain, local, parquet = (Path(folder, name) for name in ("plain.csv", "local.csv", "events.parquet"))
        events.to_csv(plain, index=False)
        events.to_csv(local, index=False, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M")
        events.to_parquet(parquet)
        for label, source in {
            "CSV": plain,
            "CSV with decimal commas and day first": local,
            "Parquet": parquet,
            "a data frame": events,
            "a data frame with shared addresses and plain dates": tied,
        }.items():
            timing = once(partial(load_study, source))
            yield Figure(f"{timing.result.n:,} rows of {label}", timing.wall, "s", at_most=10)
