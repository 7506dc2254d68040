"""No tab and no export sends the planted patient to the browser. Tabs come from the registry, exports from the page."""

import json
import re

import holoviews as hv
import pytest
from playwright.sync_api import expect

from analysis import load_study
from analysis.describe.location import locate
from dashboard.charts.earth import locator
from dashboard.layout.page import TABS
from tests.browser.driving import button, export_all, open_folds, open_tab, settle, shown
from tests.privacy import planted

QUERY = "permutations=39&model-permutations=19&runs=2&effects=0.3&deltas=500m,1km&taus=7d,14d"
WITH_NO_PLOT = {"chains": "95% of shuffles", "compare": "Do they differ?"}
"""In aggregate-only mode, at least. These words show that they are ready."""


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


def without_coasts(frames, folder):
    """Among so many corners, some x and some y are near the patient's by chance.

    Only the very coasts of a town whose patient lives elsewhere are taken out, and those cannot tell the place.
    """
    elsewhere = planted.town(east=2_695_000, north=1_268_000)
    study = load_study(planted.write_study(folder, elsewhere, planted.IN_THE_MODE))
    coasts = hv.render(locator(study, locate(study))).renderers[1].data_source.data
    for column in (json.dumps(coasts[name], separators=(",", ":")) for name in ("xs", "ys")):
        frames = [frame.replace(column, "") if isinstance(frame, str) else frame for frame in frames]
    return frames


@pytest.mark.parametrize("is_on", [True, False])
def test_every_tab_and_export(is_on, serve, visit, tmp_path):
    folder = planted.write_study(tmp_path / "town", toml=planted.IN_THE_MODE if is_on else planted.STUDY)
    server = serve(folder, *["--aggregate-only"] * is_on)
    # The mode refuses a column of ranges in which the patient is alone.
    page = visit(f"study=town&{QUERY}{'' if is_on else '&tau-column=age'}", server, fresh=True)
    for name, tab in TABS.items():
        open_tab(page, tab.title)
        wait_for_tab(page, name)
        open_folds(page)
        expect(page.get_by_text("Working…").locator("visible=true")).to_have_count(0)
    files = export_all(page)
    everyone = {"briefing.html", "report.html", "tables.xlsx", "figures.zip", "methods.txt"}
    assert set(files) == everyone | (set() if is_on else {"layers.gpkg", "study.zip"})

    # A hidden button can still be pressed by a script.
    hidden = page.locator("button").filter(has_text=re.compile("Study folder|Map layers"))
    expect(hidden).to_have_count(2)
    if is_on:
        for control in hidden.all():
            control.dispatch_event("click")
        expect(shown(page, "off in aggregate-only mode")).to_be_visible()

    frames = without_coasts(page.visitor.frames, tmp_path / "other")
    words = "".join(frame for frame in frames if isinstance(frame, str))
    assert "notice is withheld" not in words
    assert ("400 rows" in words) != is_on  # one more than the events
    expected = set() if is_on else planted.EVERYTHING
    assert planted.traces(*frames, page.request.get(page.url).text()) == expected
    assert planted.traces(*files.values()) == expected
    assert planted.traces(server.log) == set()
