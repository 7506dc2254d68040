import pytest
from playwright.sync_api import sync_playwright

from tests.browser.driving import Server, Visitor, launch


@pytest.fixture(scope="package")
def browser():
    with sync_playwright() as playwright:
        yield launch(playwright)


def _stop_cleanly(server):
    log = server.stop()
    assert "Traceback" not in log, log


@pytest.fixture(scope="package")
def server():
    """The default server, shared by all tests."""
    running = Server()
    yield running
    _stop_cleanly(running)


@pytest.fixture
def serve():
    """Starts a server with the given arguments, for one test."""
    started = []

    def start(*arguments, **options):
        started.append(Server(*arguments, **options))
        return started[-1]

    yield start
    for running in started:
        _stop_cleanly(running)


@pytest.fixture
def visit(browser, request):
    """`visit("study=imd")` opens the page in a fresh profile, and returns Playwright's page.

    The test fails if the page made an outside request or had a script error. `page.visitor` has the lists.
    """
    visitors = []

    def open_page(query="", server=None, **size):
        url = (server or request.getfixturevalue("server")).url
        visitor = Visitor(browser, url, **size)
        visitors.append(visitor)
        visitor.record_frames()
        visitor.page.visitor = visitor
        visitor.page.goto(f"{url}/app?{query}")
        return visitor.page

    yield open_page
    for visitor in visitors:
        visitor.context.close()
    assert [problem for visitor in visitors for problem in (*visitor.outside, *visitor.errors)] == []
