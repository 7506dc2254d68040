"""What a visitor waits for, in Chromium, with the browser and the server sharing the machine."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any

import psutil
from playwright.sync_api import expect, sync_playwright

from benchmarks.figures import Figure, once
from benchmarks.growth import write_million
from tests.browser.driving import PATIENCE_MS, Server, Visitor, cell, launch, settle

PLOTS = 9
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


def _waits(browser: Any, server: Server) -> Iterator[Figure]:
    with new_page(browser, server) as page:
        visits = []
        for _ in range(6):
            page.goto(f"{server.url}/app?study=city", wait_until="commit")
            visits.append(page.evaluate(f"timeVisit({PLOTS})"))
            page.wait_for_timeout(1000)
        yield Figure("First visit to a new server: drawn", visits[0][1], "s")
        yield Figure("Second visit: Knox", median(answer for answer, _ in visits[1:]), "s")
        yield Figure("Second visit: drawn", median(drawn for _, drawn in visits[1:]), "s", at_most=3)

        def move(name: str, steps: int) -> list[float]:
            page.wait_for_timeout(500)
            return page.evaluate("([name, steps]) => timeSlider(name, steps)", [name, steps])

        for name in ("Distance δ", "Time τ"):
            quick, whole = zip(*(move(name, steps) for steps in (-2, 1, 2, 1, -5)), strict=True)
            yield Figure(f"{name} released: Knox and K", median(quick), "s", at_most=0.5)
            yield Figure(f"{name} released: all four tests and their plots", median(whole), "s", at_most=2)
            seen = [move(name, steps)[1] for steps in (5, -1, -1)]
        yield Figure("Settings seen before: all tests and plots", median(seen), "s")

        choices = []
        for seed in range(2, 7):
            page.goto(f"{server.url}/app?study=imd&delta=50km&tau=30d&seed={seed}")
            settle(page)
            page.wait_for_timeout(500)
            choices.append(page.evaluate("timeSubgroup('type = B')"))
        answered, drawn = map(median, zip(*choices, strict=True))
        yield Figure("Type B chosen on `imd`: the four results", answered, "s", at_most=1)
        yield Figure("Type B chosen on `imd`: and their plots", drawn, "s")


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
        page.goto(f"{server.url}/app?tests=knox")
        expect(page.locator("main canvas").first).to_be_visible()
        page.wait_for_timeout(5000)
        expect(page.locator("progress").first).to_be_visible()
        waits = [page.evaluate(f"timeTab('{title}')") for title in ("Power", "Overview") * 3]
        yield Figure("A million events: a change of tab while Knox runs", median(waits), "s")
        expect(cell(page, "knox", "observed")).to_be_visible()


def measure() -> Iterator[Figure]:
    command = [Path(sys.executable).with_name("closepairs"), "--help"]
    helps = [once(lambda: subprocess.run(command, check=True, capture_output=True)).wall for _ in range(5)]
    yield Figure("`closepairs --help`", median(helps), "s", at_most=0.3)
    with sync_playwright() as playwright:
        browser = launch(playwright)
        with serving() as server:
            yield from _waits(browser, server)
        with serving() as server:
            yield from _memory(browser, server)
        yield from _million(browser)
