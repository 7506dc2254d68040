"""In aggregate-only mode, no tab and no export sends the browser the planted patient, or the place of any event.

Tabs come from the registry, and exports from the page. With the mode off, the same searches must find them all.
The server's flag alone turns the mode on, and the study's own file is shown to give the page the same study.
"""

import base64
import gzip
import io
import json
import pickle
import re
import zipfile
from dataclasses import fields

import holoviews as hv
import numpy as np
import pytest
from playwright.sync_api import expect

from analysis import load_study
from analysis.describe.location import locate
from analysis.describe.positions import project
from analysis.privacy import mode
from dashboard.charts.earth import locator
from dashboard.layout.page import TABS
from dashboard.server.site import Site
from tests.browser import open_period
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


def numbers_in(blob):
    """Every number that it spells or holds in binary, also inside base64, gzip and zip."""
    if blob.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(io.BytesIO(blob))
        return np.concatenate([numbers_in(archive.read(name)) for name in archive.namelist()])
    if blob.startswith(b"\x1f\x8b\x08"):
        blob = gzip.decompress(blob)
    found = [np.array(re.findall(rb"\d+\.?\d*", blob), float), np.frombuffer(blob[: len(blob) // 8 * 8])]
    encoded = re.findall(rb'(?:base64,|"data": ?")([A-Za-z0-9+/]{12,}=*)', blob)
    return np.concatenate([*found, *(numbers_in(base64.b64decode(text + b"==")) for text in encoded)])


def places_in(blob, study):
    """How many events have both coordinates in it: to 2 cm, in the file's metres, in km or on the map."""
    numbers = numbers_in(blob)
    numbers = np.sort(np.r_[numbers[np.isfinite(numbers)], np.inf])
    forms = ((study.xy * 1000, 0.02), (study.xy, 2e-5), (project(study, study.xy), 0.02))
    return max(
        (numbers[np.searchsorted(numbers, xy - gap)] <= xy + gap).all(axis=1).sum() for xy, gap in forms
    )


def parts_with_places(study, frames, files):
    """By the part's name: how many events it places."""
    frames = [frame.encode() if isinstance(frame, str) else frame for frame in frames]
    on_wire = b" ".join(frame.ljust(-(-len(frame) // 8) * 8 + 7) for frame in frames)  # keeps doubles aligned
    counts = {name: places_in(blob, study) for name, blob in (files | {"websocket": on_wire}).items()}
    return {name: count for name, count in counts.items() if count}


@pytest.mark.parametrize("is_on", [True, False])
def test_every_tab_and_export(is_on, serve, visit, tmp_path):
    folder = planted.write_study(tmp_path / "town")
    server = serve(folder, *["--aggregate-only"] * is_on, command=open_period.COMMAND)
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
    html = page.request.get(page.url).text()
    assert planted.traces(*frames, html) == expected
    assert planted.traces(*files.values()) == expected
    assert planted.traces(server.log) == set()

    study = load_study(planted.write_study(tmp_path / "open"))
    placed = parts_with_places(study, page.visitor.frames, files | {"page": html.encode()})
    assert placed == {} if is_on else placed["websocket"] == study.n and "study.zip" in placed


def test_the_studys_own_file_does_what_the_flag_does(tmp_path, monkeypatch):
    def on_offer(toml, **rules):
        return Site({"town": planted.write_study(tmp_path, toml=toml)}, cluster=None, **rules).study("town")

    by_file = on_offer(planted.IN_THE_MODE)
    monkeypatch.setattr(mode, "period_tells_a_date", lambda _: False)
    by_flag = on_offer(planted.STUDY, aggregate_only=True)
    differing = {
        part.name
        for part in fields(by_flag)
        if pickle.dumps(getattr(by_file, part.name)) != pickle.dumps(getattr(by_flag, part.name))
    }
    assert differing == {"spec", "warnings"}
    assert by_file.spec.keys == by_flag.spec.keys | {"privacy": {"aggregate_only": True}}
    *others, of_period = by_file.warnings
    assert tuple(others) == by_flag.warnings
    assert "say when the study ran" in of_period and planted.traces(of_period) == set()
