"""What a visitor waits for, in Chromium, with the browser and the server sharing the machine."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from statistics import median
from typing import Any

import pandas as pd
import psutil
from playwright.sync_api import expect, sync_playwright

from benchmarks.figures import Figure, once
from benchmarks.growth import write_million
from tests.browser.driving import PATIENCE_MS, Server, Visitor, cell, launch, settle

SERVERS = 3
LATER_VISITS = 6
NEW_POSITIONS = (-2, 1, 2)
"""Steps of a slider, of which each ends at a value not seen before."""
MOMENTS = ("the size", "the first screen", "all tests")
REST_MS = 1500
WARM_UP_MS = 12_000
"""By then a new server has loaded the rest of its loops, which would slow a later visit."""
SESSION_SECONDS = 15
"""By then the server has let go of a closed page."""


@contextmanager
def serving(*arguments: Any) -> Iterator[Server]:
    server = Server("--workers", "2", *arguments)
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


def _time_new_server(browser: Any) -> Iterator[dict[str, Any]]:
    """A row for each step of a visitor, with the seconds to each of its `MOMENTS`. A visit has only the first two."""
    with serving() as server, new_page(browser, server) as page:

        def timed(step: str, seconds: list[float]) -> dict[str, Any]:
            page.wait_for_timeout(REST_MS)
            return {"step": step} | dict(zip(MOMENTS, seconds, strict=False))

        def visit(step: str) -> dict[str, Any]:
            page.goto(f"{server.url}/app?study=city", wait_until="commit")
            return timed(step, page.evaluate("timeVisit()"))

        yield visit("First visit to a new server")
        page.wait_for_timeout(WARM_UP_MS)
        for _ in range(LATER_VISITS):
            yield visit("Later visit")
        for move in product(("Distance δ", "Time τ"), NEW_POSITIONS):
            yield timed("Slider", page.evaluate("(move) => timeSlider(...move)", list(move)))


def _waits(browser: Any) -> Iterator[Figure]:
    """The first server only compiles or loads the loops."""
    _, *servers = (pd.DataFrame(_time_new_server(browser)) for _ in range(1 + SERVERS))
    for step, medians in pd.concat(servers).groupby("step", sort=False).median().iterrows():
        for moment, seconds in medians.dropna().items():
            yield Figure(f"{step}: {moment}", seconds, "s")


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
        yield from _waits(browser)
        with serving() as server:
            yield from _memory(browser, server)
        yield from _million(browser)
