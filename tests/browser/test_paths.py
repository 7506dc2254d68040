"""Three people finish their jobs, each in five actions or fewer. The data that they drop are simulated."""

import io
import re
import zipfile

import pandas as pd
import pytest
from playwright.sync_api import expect

from analysis import Settings, answer, load_study
from tests.browser.driving import button, choose, download, drop, export, open_tab, settle, shown
from tests.reading.samples import csv, town
from tests.samples import bundled

MOST_ACTIONS = 5
COUNT_ACTIONS = """
window.actions = 0
for (const kind of ["click", "input"]) document.addEventListener(kind, (event) => {
    if (!event.composedPath()[0].download && event.target.localName !== "a") window.actions++
}, true)
"""
"""Every click, choice and drop. A link that the page clicks to save a file is none."""


def victims():
    """80 incidents, of which 15 have three victims."""
    frame = town()
    return pd.concat([frame, frame[:15], frame[:15]]).assign(victim=range(110))


def item(page, title):
    return page.get_by_role("group", name="Export").get_by_role("button", name=re.compile(f"^{title}"))


@pytest.mark.parametrize("has_clipboard", [True, False])
def test_from_a_link_on_a_phone_to_the_copied_summary(visit, has_clipboard):
    """Over plain HTTP, as on a team's server, a browser has no `navigator.clipboard`."""
    hide = "window.board = navigator.clipboard;"
    hide += "" if has_clipboard else "Object.defineProperty(navigator, 'clipboard', {value: undefined});"
    page = visit(
        "study=imd&where=type=C&delta=25km&tau=15d", script=hide + COUNT_ACTIONS, width=390, height=844
    )
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    found = answer(bundled("imd"), Settings(where="type=C", delta_km=25, tau_days=15))
    expect(page.locator("p.summary")).to_have_text(found.summary)
    expect(page.locator("p.summary")).to_be_in_viewport(ratio=1)

    button(page, "Copy summary").click()

    expect(button(page, "Copied")).to_be_visible()
    copied = page.evaluate("board.readText()")
    assert copied.startswith(
        f"{found.summary}\n\nInvasive meningococcal disease, Germany, 2002-2008: 300 events with type=C"
    )
    assert found.summary in copied and copied.endswith(page.url) and "<" not in copied.replace("p <", "")
    assert copied.count("\n- ") == len(found.checks) > 0
    assert page.evaluate("actions") <= MOST_ACTIONS


def test_from_a_row_per_victim_through_its_remedy_to_a_briefing(visit, tmp_path):
    (tmp_path / "victims.csv").write_text(csv(victims()))
    mended = answer(load_study(tmp_path / "victims.csv", one_per="id"))
    page = visit(script=COUNT_ACTIONS)

    drop(page, "victims.csv", (tmp_path / "victims.csv").read_bytes())
    expect(page.locator("p.summary")).to_have_text(mended.summary)
    expect(button(page, "Undo")).to_be_in_viewport(ratio=1)
    button(page, "Export").click()
    briefing = download(page, item(page, "Briefing")).decode()

    assert page.evaluate("actions") <= MOST_ACTIONS
    assert mended.title in briefing and "80 events" in briefing and "30 rows left out" in briefing
    button(page, "Undo").click()
    expect(shown(page, "cannot be told from doubled records")).to_be_visible()
    assert "one-per=none" in page.url and "--one-per=none" in export(page, "Full report").decode()


def test_from_imd_through_a_comparison_to_a_figure_and_the_methods(visit):
    page = visit("study=imd", script=COUNT_ACTIONS)

    open_tab(page, "Compare")
    choose(page, "Compare by", "type")
    expect(shown(page, "There is no clear difference between the groups by type")).to_be_visible()
    button(page, "Export").click()
    figure = zipfile.ZipFile(io.BytesIO(download(page, item(page, "Journal figure"))))
    methods = download(page, item(page, "Methods paragraph")).decode("utf-8-sig")

    assert page.evaluate("actions") <= MOST_ACTIONS
    drawings = [name for name in figure.namelist() if "groups" in name]
    assert sorted(name.rpartition(".")[2] for name in drawings) == ["pdf", "pdf", "png", "png", "svg", "svg"]
    assert "type" in figure.read("captions.txt").decode()
    assert "Each of 2 groups by type" in methods and "Holm S (1979)" in methods


def test_a_remedy_shows_its_rows_outlives_a_reload_and_can_be_undone(visit):
    frame = victims()
    frame.iloc[40:43, frame.columns.get_indexer(["longitude", "latitude"])] = -1
    page = visit("tests=knox")
    drop(page, "victims.csv", csv(frame).encode())
    expect(shown(page, "victims: 77 events")).to_be_visible()
    repeats = page.locator(".line").filter(has_text="30 rows repeat")
    repeats.get_by_role("button", name="Show rows").click()
    rows = page.get_by_role("region", name="The notice's rows")
    expect(rows.locator("tbody tr")).to_have_count(30)
    expect(rows).to_be_in_viewport()

    repeats.get_by_role("button", name="Undo").click()
    expect(rows).to_have_count(0)
    expect(shown(page, "victims: 107 events")).to_be_visible()
    repeats.get_by_role("button", name="Show rows").click()
    expect(shown(page, "45 of 107 events selected")).to_be_visible()
    page.locator(".line").filter(has_text="far from").get_by_role("button", name="Undo").click()
    expect(shown(page, "victims: 110 events")).to_be_visible()
    page.reload()
    expect(shown(page, "Rows that repeat another are kept; stray places are kept.")).to_be_visible()
    expect(shown(page, "victims: 110 events")).to_be_visible()
    for events in (107, 77):
        page.locator(".line.done").get_by_role("button", name="Undo").click()
        expect(shown(page, f"victims: {events} events")).to_be_visible()
    expect(page).not_to_have_url(re.compile("one-per|keep"))
    settle(page)


def test_a_link_applies_a_remedy_to_a_study_on_offer_for_its_reader_alone(visit):
    kept = load_study("hagelloch", one_per="family").n
    expect(shown(visit("study=hagelloch&one-per=family&tests=knox"), f": {kept} events")).to_be_visible()
    other = visit("study=hagelloch&one-per=nothing&tests=knox")
    expect(shown(other, "The link's changes to the data were not applied")).to_be_visible()
    expect(shown(other, ": 188 events")).to_be_visible()


@pytest.mark.xdist_group("private_server")
def test_in_aggregate_only_mode_a_link_cannot_change_the_rows(visit, private_server):
    page = visit("study=hagelloch&one-per=family&tests=knox", private_server)
    expect(shown(page, "only the study's own file can change how it is read")).to_be_visible()
    expect(shown(page, ": 188 events")).to_be_visible()


def test_a_dropped_file_that_raises_a_question_opens_the_data_tab(visit):
    page = visit("tests=knox")
    frame = (
        town()
        .rename(columns={"longitude": "x", "latitude": "y"})
        .assign(x=range(1000, 1080), y=range(5000, 5080))
    )
    drop(page, "plane.csv", csv(frame).encode())
    expect(shown(page, "One thing needs your answer")).to_be_visible()
    button(page, re.compile("^Metres")).click()
    button(page, "Analyse these events").click()
    expect(shown(page, "plane: 80 events")).to_be_visible()


def test_a_file_of_several_pieces_arrives_whole_wherever_it_is_dropped(visit):
    page = visit("tab=data")
    expect(shown(page, "events analysed")).to_be_visible()
    text = csv(town().assign(note="é" * 50_000))
    transfer = page.evaluate_handle(
        "(text) => { const data = new DataTransfer(); data.items.add(new File([text], 'long.csv')); return data }",
        text,
    )
    page.dispatch_event("main", "drop", {"dataTransfer": transfer})
    expect(shown(page, "80 rows read, 80 events ready")).to_be_visible()
