"""A server takes seconds to start and a page's scripts to compile, so tests share both where they can.

If several files use a server other than `server`, mark those tests with `xdist_group` and the name of its fixture.
Only one of pytest's processes then starts it.
"""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from tests.browser import county, probe
from tests.browser.driving import QuickServer, Visitor, launch, wait_until_drawn

SPARE_TABS = 2


@pytest.fixture(scope="package")
def browser():
    """Not for the whole session, since Playwright holds this thread's event loop."""
    with sync_playwright() as playwright:
        yield launch(playwright)


def _stop_cleanly(server):
    log = server.stop()
    assert "Traceback" not in log, log


def _shared(*arguments, **options):
    running = QuickServer(*arguments, **options)
    yield running
    _stop_cleanly(running)


@pytest.fixture(scope="package")
def server():
    """With no options."""
    yield from _shared()


@pytest.fixture(scope="package")
def private_server(patients):
    """In aggregate-only mode. It opens on `patients`."""
    yield from _shared(patients, "--aggregate-only")


@pytest.fixture(scope="package")
def probed_server(patients):
    """One that answers `probe.ask`. It opens on `patients`."""
    yield from _shared(patients, command=probe.COMMAND)


@pytest.fixture(scope="module")
def county_server(tmp_path_factory):
    """It answers too. The subgroups in its cache of results would spoil a census of `probed_server`."""
    folder = county.write_study(tmp_path_factory.mktemp("county", numbered=False))
    yield from _shared(folder, command=probe.COMMAND)


@pytest.fixture(scope="package")
def server_without_uploads(large_study):
    """It opens on `large_study`."""
    yield from _shared(large_study, "--no-uploads")


@pytest.fixture
def serve():
    """Starts a server with the given arguments, for one test."""
    started = []

    def start(*arguments, kind=QuickServer, **options):
        started.append(kind(*arguments, **options))
        return started[-1]

    yield start
    for running in started:
        _stop_cleanly(running)


@pytest.fixture(scope="session")
def patients(tmp_path_factory):
    """A simulated study with no window, so that even its outline comes from the events."""
    folder = tmp_path_factory.mktemp("patients")
    random = np.random.default_rng(8)
    east, north = (random.uniform(0, 9000, (2, 400)) + np.array([[2_680_000], [1_245_000]])).round(2)
    moments = pd.Timestamp("2020-01-01") + pd.to_timedelta(random.integers(0, 6e7, 400), unit="s")
    columns = {"east": east, "north": north, "onset": moments, "ward": random.choice(["a", "b"], 400)}
    columns["name"] = [f"Patient{k}" for k in range(400)]
    pd.DataFrame(columns).to_csv(folder / "e.csv", index=False)
    (folder / "study.toml").write_text(
        'format = 1\nsimulated = true\n[events]\nfile = "e.csv"\ncrs = "EPSG:2056"\n[defaults]\ndelta = "1km"\n'
    )
    return folder / "study.toml"


@pytest.fixture(scope="session")
def large_study(tmp_path_factory):
    """40,000 events in a square of 20 km."""
    folder = tmp_path_factory.mktemp("large")
    x, y, day = np.random.default_rng(1).random((3, 40_000)) * [[20], [20], [999]]
    pd.DataFrame({"x": x, "y": y, "day": day}).to_parquet(folder / "events.parquet")
    (folder / "study.toml").write_text('format = 1\n[events]\nfile = "events.parquet"\nunit = "km"\n')
    return folder


@pytest.fixture(scope="package")
def spare_visitors():
    """Tabs that earlier tests have finished with. They keep the page's scripts compiled."""
    return []


@pytest.fixture
def visit(browser, spare_visitors, request):
    """`visit("study=imd")` opens the page in a profile of its own, and returns it once its widgets are drawn.

    The profile may be one that an earlier test has left, unless it is to be `fresh` or run a `script` first.
    The test fails if a page made an outside request or had a script error. `page.visitor` has the lists.
    """
    visitors = []
    altered = []

    def open_page(query="", server=None, *, fresh=False, script=None, is_owner=True, width=1280, height=720):
        server = server or request.getfixturevalue("server")
        url = server.url
        query = "&".join(filter(None, [query, getattr(server, "secret", "") if is_owner else ""]))
        spare = next((one for one in (*visitors, *spare_visitors) if one.has_left), None)
        if fresh or script or spare is None:
            visitor = Visitor(browser, url, width, height)
            visitor.record_frames()
            visitor.page.visitor = visitor
            if script:
                visitor.page.add_init_script(script)
            if script or (width, height) != (
                1280,
                720,
            ):  # A further tab has the size that its profile began with.
                altered.append(visitor)
        else:
            visitor = spare
            visitor.return_to(url, width, height)
        if visitor in spare_visitors:
            spare_visitors.remove(visitor)
        if visitor not in visitors:
            visitors.append(visitor)
        visitor.page.goto(f"{url}/app?{query}")
        wait_until_drawn(visitor.page)
        return visitor.page

    yield open_page
    problems = []
    for visitor in visitors:
        if visitor.page.is_closed() or visitor in altered or len(spare_visitors) >= SPARE_TABS:
            visitor.context.close()
        else:
            visitor.leave()
            spare_visitors.append(visitor)
        problems += [*visitor.outside, *visitor.errors]
        visitor.outside.clear()
        visitor.errors.clear()
    assert problems == [], "\n".join(problems)
