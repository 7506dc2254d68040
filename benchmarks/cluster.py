"""`dask scheduler` and `dask worker` as processes of their own: the gain from a second worker."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import psutil

from analysis import Cluster, Settings, load_study, run_tests
from benchmarks.figures import Figure, once
from tests.compute.processes import RealCluster

WORK = Settings(permutations=9999, model_permutations=1999)


def _cpu(processes: list[psutil.Process]) -> list[float]:
    return [sum(process.cpu_times()[:2]) for process in processes]


def measure() -> Iterator[Figure]:
    city, seconds = load_study("city"), []
    with tempfile.TemporaryDirectory() as folder, RealCluster(Path(folder)) as real:
        processes = [psutil.Process(real.scheduler().pid), psutil.Process()]
        with Cluster(scheduler=real.address) as cluster:
            for workers in ("one worker", "two workers"):
                processes.append(psutil.Process(real.worker().pid))
                run_tests(city, cluster=cluster)  # the new worker loads its compiled code
                before = _cpu(processes)
                seconds.append(once(partial(run_tests, city, WORK, cluster=cluster)).wall)
                spent = [end - start for start, end in zip(before, _cpu(processes), strict=True)]
                yield Figure(f"The four tests on `city` with B = 9,999 (1,999), {workers}", seconds[-1], "s")
    yield Figure("Speed-up from one worker to two", seconds[0] / seconds[1], "×")
    yield Figure("The scheduler's share of all CPU time, two workers", 100 * spent[0] / sum(spent), "%")
