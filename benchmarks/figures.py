"""A measured figure with its target, and the clocks that all benchmarks use."""

import resource
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any, NamedTuple

from analysis.compute.cache import forget_all


class Figure(NamedTuple):
    label: str
    value: float | None
    """None if it needs a peer that is not installed."""
    unit: str
    at_most: float | None = None
    at_least: float | None = None

    def row(self) -> str:
        """As a row of a Markdown table."""
        bound = self.at_least if self.at_most is None else self.at_most
        target = (
            ""
            if bound is None
            else f"{'≥' if self.at_most is None else '≤'} {float(f'{bound:.3g}'):,g} {self.unit}"
        )
        if self.value is None:
            return f"| {self.label} | skipped | {target} |"
        if bound is not None and (self.value < bound if self.at_most is None else self.value > bound):
            target += ": **missed**" + (f" by {abs(self.value / bound - 1):.0%}" if bound else "")
        return f"| {self.label} | {float(f'{self.value:.3g}'):,g} {self.unit} | {target} |"


def beside(label: str, ours: float, peer: str, theirs: float | None, lead: float | None = None) -> Figure:
    """How many times quicker we are in CPU time, with both times in the label."""
    times = f"{ours:.2g} s" + (f" against {float(f'{theirs:.3g}'):,g} s" if theirs else "")
    return Figure(f"{label}, lead over {peer} ({times})", theirs and theirs / ours, "×", at_least=lead)


class Timing(NamedTuple):
    wall: float
    cpu: float
    result: Any


def once(work: Callable[[], Any]) -> Timing:
    """With an empty cache, so that finding the pairs and all other set-up counts."""
    forget_all()
    wall, cpu = time.perf_counter(), time.process_time()
    result = work()
    return Timing(time.perf_counter() - wall, time.process_time() - cpu, result)


def typical(work: Callable[[], Any]) -> Timing:
    """The medians of five runs, after one that loads the compiled code."""
    wall, cpu, results = zip(*[once(work) for _ in range(6)][1:], strict=True)
    return Timing(statistics.median(wall), statistics.median(cpu), results[0])


def peak_gb() -> float:
    """The most memory that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e9 / 1024
    )


def apart(work: Callable[..., Any], *arguments: Any) -> Any:
    """Run it in a new process, whose memory is its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()
