"""Work is estimated before it starts: to refuse what is too long, and to size the tasks."""

import math

from analysis.compute.run import Run
from analysis.compute.simd import LANES
from analysis.errors import ClosePairsError

MAX_CPU_SECONDS = 1800
TASK_SECONDS = 0.15
SHUFFLE_SECONDS = 6e-9
"""The cost of one event in one permutation. Like all costs here, it is for one core of a 2021 server."""
PAIR_SCAN_SECONDS = 3e-10
"""The cost of comparing one pair's times in one permutation."""


def require_affordable(cpu_seconds: float, work: str, remedy: str) -> None:
    if cpu_seconds > MAX_CPU_SECONDS:
        raise ClosePairsError(
            f"{work} would take about {cpu_seconds / 60:,.0f} minutes of computing, and the limit is "
            f"{MAX_CPU_SECONDS // 60}. ",
            remedy,
        )


def announce(run: Run, cpu_seconds: float, work: str, remedy: str) -> None:
    """Refuse work that would take too long, and otherwise tell the run how long it will take."""
    require_affordable(cpu_seconds, work, remedy)
    run.priority.expect(cpu_seconds)


def batch_size(seconds_per_permutation: float) -> int:
    """A whole number of lanes that makes a task of about TASK_SECONDS."""
    return LANES * min(max(math.ceil(TASK_SECONDS / seconds_per_permutation / LANES), 1), 16)
