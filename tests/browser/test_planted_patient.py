"""No tab and no export sends the planted patient to the browser. Tabs come from the registry, exports from the page."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from dashboard.views.page import TABS
from tests.browser.driving import button, open_tab, settle, shown
from tests.privacy import planted

QUERY = "permutations=39&model-permutations=19&runs=2&effects=0.3&deltas=500m,1km&taus=7d,14d&tau-column=age"
WITH_NO_PLOT = {"chains": "95% of shuffles", "compare": "Do they differ?"}
"""In aggregate-only mode, at least. These words show that they are ready."""
SAVES = re.compile("^(↓|Save)")


def wait_for_tab(page, name):
    expect(page).to_have_url(re.compile(f"tab={name}"))
    if name == "power":
        button(page, "Run the power study").click()
        expect(shown(page, "Share of 2 simulated data sets")).to_be_visible()
    if name in WITH_NO_PLOT:
        expect(shown(page, WITH_NO_PLOT[name])).to_be_visible()
    else:
        settle(page)
    if name == "data":
        expect(shown(page, "events analysed")).to_be_visible()


def open_folds(page):
    closed = page.locator("button.card-header .icon-tabler-chevron-right").locator("visible=true")
    while left := closed.count():
        closed.first.click()
        expect(closed).to_have_count(left - 1)


def save_all(page):
    """Each file that the open tab offers, by name."""
    files = {}
    for control in (
        page.locator("main").get_by_role("button", name=SAVES).locator("visible=true").element_handles()
    ):
        with page.expect_download() as started:
            control.click()
        files[started.value.suggested_filename] = Path(started.value.path()).read_bytes()
    return files


@pytest.mark.parametrize("is_on", [True, False])
def test_every_tab_and_export(is_on, serve, visit, tmp_path):
    server = serve(planted.write_study(tmp_path / "town"), *["--aggregate-only"] * is_on)
    page = visit(f"study=town&{QUERY}", server, fresh=True)
    files = {}
    for name, tab in TABS.items():
        open_tab(page, tab.title)
        wait_for_tab(page, name)
        open_folds(page)
        files |= save_all(page)
    assert {"report.html", "results.xlsx", "sweep.csv", "rate-ratios.csv", "power.csv", "groups.csv"} <= set(
        files
    )
    assert ({"local-knox.csv", "chains.gpkg", "offspring.csv", "rows-left-out.csv"} <= set(files)) != is_on

    # A hidden button can still be pressed by a script.
    hidden = page.locator("main button").filter(has_text=re.compile("Save study|Rows left out|GeoPackage"))
    expect(hidden).to_have_count(3)
    if is_on:
        for control in hidden.all():
            control.dispatch_event("click")
        expect(shown(page, "off in aggregate-only mode")).to_be_visible()

    frames = page.visitor.frames
    words = "".join(frame for frame in frames if isinstance(frame, str))
    assert "notice is withheld" not in words
    assert ("400 rows" in words) != is_on  # one more than the events
    expected = set() if is_on else planted.EVERYTHING
    assert planted.traces(*frames, page.request.get(page.url).text()) == expected
    assert planted.traces(*files.values()) == expected
    assert planted.traces(server.log) == set()
