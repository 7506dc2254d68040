"""A slider's result alone, and beside another visitor's long job on the same cluster."""

import itertools
import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np
from playwright.sync_api import expect, sync_playwright

from analysis import Cluster, Settings, Study, load_study
from analysis.compute.run import Run
from analysis.errors import Cancelled
from analysis.methods.registry import DEFAULT_TESTS, TESTS
from analysis.power.power import power_study
from analysis.ranges.sweep import sweep
from benchmarks.figures import Figure
from benchmarks.page import new_page, serving
from tests.browser.driving import button, launch, settle

ROUNDS = 5
LEAD_SECONDS = 2.0
"""How long the other visitor's job has run when the first slider is released."""
REST_SECONDS = 0.6
"""Between two sliders, in which that job takes up all the threads again."""
SLIDERS = {
    "Knox and K on `burkitt`": ("burkitt", ("knox", "k")),
    "Knox and K on `city`": ("city", ("knox", "k")),
    "The four tests on `city`": ("city", DEFAULT_TESTS),
}


class LongJob(NamedTuple):
    computation: Any
    study: str
    settings: Settings


LONG_JOBS = {
    "power on `imd`": LongJob(power_study, "imd", Settings()),
    "power on `city`": LongJob(power_study, "city", Settings(runs=50)),
    "a 20 × 20 sweep of `city` to 2 km": LongJob(
        sweep,
        "city",
        Settings(
            tests=["knox", "k"], deltas_km=np.arange(1, 21) / 10, taus_days=range(3, 63, 3), permutations=9999
        ),
    ),
    "a model sweep of `city`": LongJob(
        sweep,
        "city",
        Settings(tests=["model"], deltas_km=np.arange(1, 11) / 10, taus_days=range(6, 66, 6)),
    ),
}
LONG_PAGES = {
    "power on `city`": "study=city&tab=power&runs=200",
    "a 20 × 20 sweep of `city` to 2 km": "study=city&tab=ranges&tests=knox,k&deltas=100m:2km:100m&taus=3d:60d:3d"
    "&permutations=9999",
}
_moves = itertools.count(1)


def _slider_seconds(cluster: Cluster, study: Study, tests: tuple[str, ...]) -> float:
    """As on the page, each test is a computation of its own. δ is new each time, so finding the pairs counts."""
    settings = Settings(delta_km=Settings().ranges(study)[0] * (1 + next(_moves) * 1e-5))

    def compute(name: str) -> None:
        run = Run(cluster)
        with run.priority.under_way():
            TESTS[name].compute(study, settings, run)

    began = time.perf_counter()
    with ThreadPoolExecutor(len(tests)) as pool:
        list(pool.map(compute, tests))
    return time.perf_counter() - began


@contextmanager
def _running(cluster: Cluster, job: LongJob, study: Study) -> Iterator[None]:
    run = Run(cluster)
    with ThreadPoolExecutor(1) as pool, suppress(Cancelled):
        running = pool.submit(job.computation, study, job.settings, run)
        try:
            time.sleep(LEAD_SECONDS)
            yield
            if running.done():
                raise RuntimeError("The long job ended before the sliders did.") from running.exception()
        finally:
            run.cancelled.set()
        running.result()
    time.sleep(LEAD_SECONDS / 2)  # for its last tasks


def _computations() -> Iterator[Figure]:
    studies = {name: load_study(name) for name in ("burkitt", "imd", "city")}
    with Cluster(workers=2) as cluster:

        def each_slider(rest_seconds: float = 0) -> list[float]:
            seconds = []
            for study, tests in SLIDERS.values():
                seconds.append(_slider_seconds(cluster, studies[study], tests))
                time.sleep(rest_seconds)
            return seconds

        each_slider()  # loads the compiled code
        for job_name, job in LONG_JOBS.items():
            alone, beside = [], []
            for _ in range(ROUNDS):
                alone.append(each_slider())
                with _running(cluster, job, studies[job.study]):
                    beside.append(each_slider(REST_SECONDS))
            for at, slider in enumerate(SLIDERS):
                quiet, busy = (statistics.median(row[at] for row in rounds) for rounds in (alone, beside))
                label = f"{slider}, beside {job_name} ({busy:.2g} s against {quiet:.2g} s)"
                yield Figure(label, busy / quiet, "×", at_most=3)


def _in_the_browser() -> Iterator[Figure]:
    """The same with two real pages, which also share the server's thread and, here, the machine."""
    with sync_playwright() as playwright, serving() as server:
        browser = launch(playwright)
        with new_page(browser, server) as page, new_page(browser, server) as other:

            def slide(query: str = "") -> list[float]:
                """Seconds to the size, the first screen and all tests. A new seed keeps results out of the cache."""
                seed = next(_moves)
                page.goto(f"{server.url}/app?study=city&seed={seed}")
                settle(page)
                if query:
                    other.goto(f"{server.url}/app?{query}&seed={seed}")
                    if "tab=power" in query:
                        button(other, "Run the power study").click()
                    expect(other.locator("progress").locator("visible=true").first).to_be_visible()
                page.wait_for_timeout(1000 * LEAD_SECONDS)
                seconds: list[float] = page.evaluate("timeSlider('Distance δ', -1)")
                if query and not other.locator("progress").locator("visible=true").count():
                    raise RuntimeError("The long job ended before the slider did.")
                other.goto("about:blank")
                return seconds

            slide()
            for job_name, query in LONG_PAGES.items():
                rounds = np.array([[slide(), slide(query)] for _ in range(ROUNDS)])
                alone, beside = np.median(rounds, axis=0)
                for what, quiet, busy in zip(
                    ("the size", "the first screen", "all tests and plots"), alone, beside, strict=True
                ):
                    label = f"In Chromium, {what} on `city`, beside {job_name} ({busy:.2g} s against {quiet:.2g} s)"
                    yield Figure(label, busy / quiet, "×", at_most=3)


def measure() -> Iterator[Figure]:
    yield from _computations()
    yield from _in_the_browser()
