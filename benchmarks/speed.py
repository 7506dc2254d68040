"""The four tests and the sweeps on `city`, and two small commands from start to exit."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

import numpy as np

from analysis import Cluster, Settings, load_study, run_tests, sweep
from benchmarks.figures import Figure, peak_gb, typical

FINE = Settings(tests=["knox", "k"], deltas_km=np.arange(1, 21) / 40, taus_days=range(1, 21))
PAPER = Settings(tests=["knox", "model"], deltas_km=[0.005, 0.05, 0.25, 0.5], taus_days=[3, 7, 14])
COMMANDS = ("test burkitt", "test imd --where type=B")


def measure() -> Iterator[Figure]:
    city = load_study("city")
    with Cluster(workers=2) as cluster:
        together = typical(partial(run_tests, city, cluster=cluster))
        assert len(together.result.tests) == 4
        yield Figure("The four tests at 250 m and 14 days", together.wall, "s", at_most=2)
        yield Figure("Their peak memory", peak_gb(), "GB", at_most=1)
        for label, settings, limit in (
            ("Sweep of 20 × 20 up to 500 m and 20 days, Knox and K", FINE, 3),
            ("Sweep of the paper's 4 × 3 grid, Knox and the model", PAPER, 5),
        ):
            yield Figure(
                label, typical(partial(sweep, city, settings, cluster=cluster)).wall, "s", at_most=limit
            )
    for command in COMMANDS:
        words = [sys.executable, "-m", "dashboard.cli", *command.split()]
        timing = typical(partial(subprocess.run, words, check=True, capture_output=True))
        yield Figure(f"`closepairs {command}`, from start to exit", timing.wall, "s")
