"""What a visitor waits for, in Chromium, with the browser and the server sharing the machine."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import product
from pathlib import Path
from statistics import median
from typing import Any

import pandas as pd
import psutil
from playwright.sync_api import expect, sync_playwright

from benchmarks.checkouts import TODAY, environment, installed_release
from benchmarks.figures import Figure, once
from benchmarks.growth import write_million
from tests.browser.driving import PATIENCE_MS, Server, Visitor, cell, launch, settle

TURNS = 3
LATER_VISITS = 6
NEW_POSITIONS = (-2, 1, 2)
"""Steps of a slider, of which each ends at a value not seen before."""
MOMENTS = ("first number", "drawn", "all tests")
REST_MS = 1500
WARM_UP_MS = 12_000
"""By then a new server has loaded the rest of its loops, which would slow the other version too."""
SESSION_SECONDS = 15
"""By then the server has let go of a closed page."""


@contextmanager
def serving(*arguments: Any, **options: Any) -> Iterator[Server]:
    server = Server("--workers", "2", *arguments, **options)
    try:
        yield server
    finally:
        server.stop()


@contextmanager
def new_page(browser: Any, server: Server) -> Iterator[Any]:
    visitor = Visitor(browser, server.url)
    visitor.context.add_init_script(f"window.PATIENCE_MS = {PATIENCE_MS}")
    visitor.context.add_init_script(path=Path(__file__).with_suffix(".js"))
    try:
        yield visitor.page
    finally:
        visitor.context.close()


def _time_turn(browser: Any, checkouts: dict[str, Path]) -> Iterator[dict[str, Any]]:
    """A new server for each version. They alternate at every step, since a shared machine's speed drifts.

    Each row is one step, with the seconds to the first number, to the whole of what the page opens with, and after
    a slider's move until nothing is under way.
    """
    pages = {}
    urls = {}

    def timed(version: str, step: str, seconds: list[float]) -> dict[str, Any]:
        pages[version].wait_for_timeout(REST_MS)
        return {"version": version, "step": step} | dict(zip(MOMENTS, seconds, strict=False))

    def visit(version: str, step: str) -> dict[str, Any]:
        pages[version].goto(urls[version], wait_until="commit")
        return timed(version, step, pages[version].evaluate("timeVisit", version))

    with ExitStack() as running:
        for version, checkout in checkouts.items():
            server = running.enter_context(serving(cwd=checkout, env=environment(checkout)))
            pages[version] = running.enter_context(new_page(browser, server))
            urls[version] = f"{server.url}/app?study=city"
            yield visit(version, "first visit")
            pages[version].wait_for_timeout(WARM_UP_MS)
        for _, version in product(range(LATER_VISITS), checkouts):
            yield visit(version, "later visit")
        for slider, steps, version in product(("Distance δ", "Time τ"), NEW_POSITIONS, checkouts):
            seconds = pages[version].evaluate("(move) => timeSlider(...move)", [version, slider, steps])
            yield timed(version, "slider", seconds)


def _beside_the_release(browser: Any) -> Iterator[Figure]:
    """The first turn only compiles or loads the loops."""
    release = installed_release()
    checkouts = {"today": TODAY} | ({"release": release} if release else {})
    _, *turns = (pd.DataFrame(_time_turn(browser, checkouts)) for _ in range(1 + TURNS))
    medians = pd.concat(turns).groupby(["version", "step"]).median()

    def ratio(label: str, step: str, moment: str, at_most: float | None = None) -> Figure:
        today, *released = (medians[moment][version, step] for version in checkouts)
        if not released:
            return Figure(label, today, "s")
        return Figure(
            f"{label} ({today:.3g} s against {released[0]:.3g} s)", today / released[0], "×", at_most
        )

    yield ratio("Slider to the size, against Knox", "slider", "first number", 1 / 2)
    yield ratio("Slider to the whole first screen, against all plots", "slider", "drawn", 2 / 3)
    yield ratio("Slider until every test is there too", "slider", "all tests")
    yield ratio("First visit to a new server: drawn", "first visit", "drawn", 2 / 3)
    yield ratio("Later visit: the first number", "later visit", "first number")
    yield ratio("Later visit: drawn", "later visit", "drawn", 2 / 3)


def _memory(browser: Any, server: Server) -> Iterator[Figure]:
    process, held = psutil.Process(server.process.pid), []
    with new_page(browser, server) as page:
        for visits in (20, 80):
            for _ in range(visits):
                page.goto(f"{server.url}/app?study=city")
                settle(page)
            page.goto("about:blank")
            time.sleep(SESSION_SECONDS)
            held.append(process.memory_info().rss / 1e9)
    yield Figure("The server's memory after 20 visits", held[0], "GB")
    yield Figure("After 100 visits", held[1], "GB")


def _million(browser: Any) -> Iterator[Figure]:
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(write_million(Path(folder))) as server,
        new_page(browser, server) as page,
    ):
        page.goto(f"{server.url}/app?tests=knox&{server.secret}")
        expect(page.locator("main canvas").first).to_be_visible()
        page.wait_for_timeout(5000)
        expect(page.locator("progress").first).to_be_visible()
        waits = [
            page.evaluate("(tab) => timeTab(...tab)", tab)
            for tab in [["Power", "power"], ["Answer", "overview"]] * 3
        ]
        yield Figure("A million events: a change of tab while Knox runs", median(waits), "s")
        expect(cell(page, "knox", "observed")).to_be_visible()


def measure() -> Iterator[Figure]:
    command = [Path(sys.executable).with_name("closepairs"), "--help"]
    helps = [once(lambda: subprocess.run(command, check=True, capture_output=True)).wall for _ in range(5)]
    yield Figure("`closepairs --help`", median(helps), "s", at_most=0.3)
    with sync_playwright() as playwright:
        browser = launch(playwright)
        yield from _beside_the_release(browser)
        with serving() as server:
            yield from _memory(browser, server)
        yield from _million(browser)
