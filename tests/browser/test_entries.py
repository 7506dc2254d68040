"""What a visitor enters stays: through Back, a second tab, another reading of the file, and a saved study."""

import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from analysis import find_chains
from analysis.describe.positions import map_positions
from dashboard.cli.main import main
from tests.browser import county
from tests.browser.driving import (
    button,
    cell,
    choose,
    drop,
    export,
    figure,
    menu_item,
    open_tab,
    settle,
    shown,
    type_into,
)
from tests.browser.test_chains_and_groups import MAP, click_at, listed
from tests.reading.samples import csv, town
from tests.samples import bundled

SLOW_LINE = """() => {
    const send = WebSocket.prototype.send
    WebSocket.prototype.send = function (part) { setTimeout(() => send.call(this, part), 150) }
}"""


def box(page, label):
    return page.get_by_role("textbox", name=label, exact=True)


def ratio(page, covariate):
    return page.locator("table.forest tbody tr").filter(has_text=covariate).locator("visible=true")


def clipboard(page):
    return page.evaluate("navigator.clipboard.readText()")


def test_from_a_workbook_in_grid_coordinates_to_the_same_rate_ratios_on_a_fresh_server(
    visit, serve, tmp_path, capsys
):
    page = visit("study=hagelloch")
    drop(page, "cases.xlsx", county.workbook())
    type_into(page, "Coordinate system", "EPSG:27700")
    button(page, "Analyse these events").click()
    expect(page).to_have_url(re.compile("study=upload"))
    type_into(page, "Distance δ", "800m")
    type_into(page, "Time τ", "20d")
    choose(page, "Subgroup", f"sex = f ({(county.cases()['sex'] == 'f').sum()})")

    open_tab(page, "Data")
    button(page, "Window, regions").click()
    for kind, name, content in (
        ("Regions", "districts.gpkg", county.districts()),
        ("Table of region covariates", "covariates.csv", county.covariates()),
    ):
        choose(page, "Add a file as", kind)
        drop(page, name, content, "layer")
        expect(button(page, f"Remove {kind.lower()}")).to_be_visible()
    button(page, "Analyse these events").click()
    expect(page).to_have_url(re.compile("tab=overview"))
    open_tab(page, "Model")
    page.get_by_label("deprivation").check()
    expect(ratio(page, "deprivation")).to_be_visible()

    # The click itself ends this entry.
    open_tab(page, "Data")
    box(page, "Holidays").fill("GB")
    page.get_by_label("Leave out duplicates").check()
    box(page, "Period's start").fill("2022-12-01")
    button(page, "Analyse these events").click()
    expect(page).to_have_url(re.compile("where=sex=f&delta=800m&tau=20d&endemic=.*deprivation.*tab=overview"))
    open_tab(page, "Model")
    expect(ratio(page, "deprivation")).to_be_visible()
    before = ratio(page, "deprivation").inner_text()
    (tmp_path / "saved.zip").write_bytes(export(page, "Study folder"))

    fresh = serve(tmp_path / "saved.zip")
    on_offer = visit("tab=model", fresh)
    expect(ratio(on_offer, "deprivation")).to_have_text(before, use_inner_text=True)
    dropped = visit("study=burkitt&seed=5", fresh, is_owner=False)
    drop(dropped, "saved.zip", (tmp_path / "saved.zip").read_bytes())
    expect(dropped).to_have_url(re.compile("study=upload.*seed=1"))
    open_tab(dropped, "Model")
    expect(ratio(dropped, "deprivation")).to_have_text(before, use_inner_text=True)
    assert main(["fit", str(tmp_path / "saved.zip"), "--json"]) == 0
    coefficient = json.loads(capsys.readouterr().out)["coefficients"]["endemic.deprivation"]
    assert coefficient > 0.3 and f"{np.exp(coefficient):.2f}" in before

    # A link holds a saved setting's removal too.
    choose(on_offer, "Subgroup", "All events (360)")
    expect(on_offer).not_to_have_url(re.compile("where"))
    on_offer.reload()
    expect(on_offer.get_by_label("Subgroup", exact=True)).to_have_value("All events (360)")


def test_each_tab_of_the_browser_keeps_its_own_upload_and_matrix(visit):
    page = visit("study=hagelloch&tests=mantel")
    drop(page, "first.csv", csv(town(60)).encode())
    expect(shown(page, "Read 60 rows")).to_be_visible()
    button(page, "Advanced").click()
    matrix = np.abs(np.subtract.outer(np.arange(60), np.arange(60)))
    drop(page, "m.csv", "\n".join(",".join(map(str, row)) for row in matrix).encode(), "distances")
    expect(cell(page, "mantel", "observed")).to_have_text(re.compile(r"0\.9"))
    other = page.context.new_page()
    other.goto(page.url)
    drop(other, "second.csv", csv(town(70)).encode())
    expect(shown(other, "Read 70 rows")).to_be_visible()
    for tab, rows in ((page, 60), (other, 70)):
        tab.reload()
        expect(shown(tab, f"Read {rows} rows")).to_be_visible()
    expect(cell(page, "mantel", "observed")).to_have_text(re.compile(r"0\.9"))
    choose(other, "Study", "Your upload: first")
    expect(shown(other, "Read 60 rows")).to_be_visible()
    other.close()

    choose(page, "Study", "burkitt")
    expect(shown(page, "188 events")).to_be_visible()
    choose(page, "Study", "Your upload: first")
    expect(shown(page, "Read 60 rows")).to_be_visible()
    expect(cell(page, "mantel", "observed")).to_have_text(re.compile(r"0\.9"))


def test_a_file_that_waits_outlasts_undo_and_stops_exports_of_other_data(visit):
    page = visit("study=hagelloch&tests=knox")
    drop(page, "counted.csv", csv(town().assign(cases=[0, 2] * 40)).encode())
    button(page, "Undo").click()
    expect(page).to_have_url(re.compile("count=none"))
    expect(button(page, "Undo")).to_be_visible()
    drop(page, "cases.xlsx", county.workbook())
    expect(shown(page, "One thing needs your answer")).to_be_visible()
    expect(button(page, "Undo")).to_have_count(0)
    expect(menu_item(page, "Briefing")).to_be_disabled()
    expect(page.get_by_role("group", name="Export")).to_contain_text("cases.xlsx waits on the Data tab")

    open_tab(page, "Answer")
    button(page, "Undo").click()
    expect(page).not_to_have_url(re.compile("count="))
    choose(page, "Study", "burkitt")
    expect(shown(page, "cases.xlsx waits on the Data tab")).to_be_visible()
    type_into(page, "Time τ", "11d")
    button(page, "Go on with it").click()
    button(page, re.compile("^Metres")).click()
    button(page, "Analyse these events").click()
    expect(shown(page, "Read 360 rows")).to_be_visible()
    expect(box(page, "Time τ")).to_have_value("11 days")
    expect(box(page, "Distance δ")).to_have_value("")

    expect(menu_item(page, "Briefing")).to_be_enabled()
    expect(menu_item(page, "Study folder")).to_contain_text("Holds single events")
    expect(menu_item(page, "Methods paragraph")).not_to_contain_text("single events")
    expect(menu_item(page, "Journal figure")).not_to_contain_text("single events")
    page.get_by_label("Journal figure: which").select_option(label="Map")
    expect(menu_item(page, "Journal figure")).to_contain_text("Holds single events")
    expect(page.get_by_label("Map layers: which")).to_contain_text("GeoPackage")
    expect(page.get_by_label("Map layers: which")).not_to_contain_text(
        "GeoJSON"
    )  # these are plane coordinates


def test_back_and_forward_step_through_studies_tabs_and_cells(visit):
    page = visit("study=hagelloch&tests=knox")
    choose(page, "Study", "burkitt")
    expect(cell(page, "knox", "observed")).to_have_text("138")
    type_into(page, "Time τ", "100d")
    open_tab(page, "Ranges")
    own = box(page, "Distance δ").input_value()
    page.locator("table.heat button").first.click()
    expect(box(page, "Distance δ")).not_to_have_value(own)
    chosen = box(page, "Distance δ").input_value()

    page.go_back()
    expect(box(page, "Distance δ")).to_have_value(own)
    page.go_back()
    expect(page.get_by_role("tab", selected=True)).to_have_text("Answer")
    expect(box(page, "Time τ")).to_have_value("100 days")
    page.go_back()
    expect(page.get_by_label("Study", exact=True)).to_have_value("hagelloch")
    for _ in range(3):
        page.go_forward()
    expect(box(page, "Distance δ")).to_have_value(chosen)
    expect(page.get_by_role("tab", selected=True)).to_have_text("Ranges")
    expect(page.get_by_label("Study", exact=True)).to_have_value("burkitt")


def test_a_study_that_is_chosen_again_opens_as_it_was_left(visit):
    page = visit("study=imd&tests=knox&where=type=B&delta=20km")
    type_into(page, "Time τ", "21d")
    expect(page).to_have_url(re.compile("tau=21d"))
    settle(page)
    close_pairs = cell(page, "knox", "observed").inner_text()
    choose(page, "Study", "burkitt")
    expect(cell(page, "knox", "observed")).to_have_text("138")
    choose(page, "Study", "imd")
    expect(box(page, "Distance δ")).to_have_value("20 km")
    expect(box(page, "Time τ")).to_have_value("21 days")
    expect(cell(page, "knox", "observed")).to_have_text(close_pairs)
    page.go_back()
    expect(page.get_by_label("Study", exact=True)).to_have_value("burkitt")


def test_the_link_holds_the_chosen_chain_and_a_lone_event_chooses_none(visit):
    members = find_chains(bundled("cumbria")).members
    page = visit("study=cumbria&tab=chains")
    settle(page)
    listed(page).nth(3).click()
    expect(page).to_have_url(re.compile("chain=4"))
    page.reload()
    expect(shown(page, "Chain 4:")).to_be_visible()
    settle(page)

    xy = map_positions(members.study)
    to_others = np.linalg.norm(xy[members.chain == 0, None] - xy[members.chain > 0], axis=2).min(axis=1)
    click_at(figure(page, MAP), *xy[members.chain == 0][to_others.argmax()])
    button(page, "Last").click()  # whose answer follows that to the click
    expect(page.get_by_role("columnheader", name="Last")).to_have_attribute("aria-sort", "ascending")
    expect(shown(page, "Chain 4:")).to_be_visible()


def test_share_and_copy_summary_take_in_the_range_that_was_just_typed(visit):
    page = visit("study=burkitt&tests=knox")
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    expect(button(page, "Copy summary")).to_be_visible()
    box(page, "Distance δ").fill("17km")
    button(page, "Share").click()
    expect(page.get_by_text("Link copied")).to_be_visible()
    assert "delta=17km" in clipboard(page)
    page.keyboard.press("Escape")
    for text, held_ms in (("18", 0), ("19", 400)):  # The second press outlasts its button.
        expect(button(page, "Copy summary")).to_be_visible()
        box(page, "Distance δ").fill(text)
        button(page, "Copy summary").click(delay=held_ms)
        expect(button(page, "Copied")).to_be_visible()
        assert f"{text} km" in clipboard(page) and f"delta={text}km" in clipboard(page)


def test_a_refused_entry_stays_in_its_box_with_the_reason(visit):
    page = visit("study=hagelloch&tab=data&delta=25m")
    type_into(page, "Distance δ", "40")
    expect(page).to_have_url(re.compile("delta=40m"))
    button(page, "Window, regions").click()
    for label, text, reason in (
        ("Distance δ", "far", "is not a distance.*Still in use: 40 m"),
        ("Period's start", "soon", "neither a date nor a number"),
        ("Holidays", "Atlantis", "Atlantis"),
    ):
        type_into(page, label, text)
        expect(box(page, label)).to_have_accessible_description(re.compile(reason))
        expect(box(page, label).locator("xpath=ancestor::div[1]").get_by_role("alert")).to_be_in_viewport()
        expect(box(page, label)).to_have_value(text)
    box(page, "Distance δ").press("Escape")
    expect(box(page, "Distance δ")).to_have_value("40 m")
    expect(box(page, "Distance δ")).to_have_accessible_description("")


def test_the_slider_keeps_a_typed_value_and_every_arrow_press(visit):
    page = visit("study=imd&tests=knox")
    type_into(page, "Distance δ", "12.4 km")
    expect(page).to_have_url(re.compile(r"delta=12\.4km"))
    slider = page.get_by_label("Distance δ slider")
    frame = slider.bounding_box()
    share = slider.evaluate("(el) => el.value / el.max")
    x, y = frame["x"] + 8 + share * (frame["width"] - 16), frame["y"] + frame["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    for to in (x + 60, x):
        page.mouse.move(to, y, steps=3)
    page.mouse.up()
    expect(box(page, "Distance δ")).to_have_value("12.4 km")
    page.evaluate(SLOW_LINE)
    for _ in range(7):  # 15, 20, 25, 30, 40, 50, 75
        page.keyboard.press("ArrowRight", delay=60)
    expect(page).to_have_url(re.compile("delta=75km"))
    expect(box(page, "Distance δ")).to_have_value("75 km")


def test_a_double_click_starts_the_power_study(visit):
    page = visit("study=imd&tab=power&runs=1000&seed=31")
    button(page, "Run the power study").click(position={"x": 20, "y": 10})
    expect(button(page, "Cancel")).to_be_visible()
    button(page, "Cancel").hover()
    page.mouse.down(click_count=2)
    page.mouse.up(click_count=2)
    button(page, "Share").click()  # whose answer follows any to the click
    expect(page.get_by_label("Link to this page")).to_be_visible()
    expect(shown(page, "Simulating…")).to_be_visible()
    page.keyboard.press("Escape")
    button(page, "Cancel").click()
    expect(button(page, "Run the power study")).to_be_visible()


def test_a_hidden_grid_is_hidden(visit):
    page = visit("study=burkitt&tab=model&endemic-only=true")
    button(page, "How events trigger others").click()
    expect(page.get_by_label("Events can trigger others")).to_be_visible()
    expect(page.get_by_label("Influence by distance")).to_be_hidden()
    page.get_by_label("Events can trigger others").check()
    expect(page.get_by_label("Influence by distance")).to_be_visible()


@pytest.mark.parametrize("is_slanted", [True, False])
def test_on_a_phone_a_slanted_drag_selects_at_once_and_an_upright_swipe_scrolls(visit, is_slanted):
    page = visit("study=burkitt&tests=knox", script="0", width=390, height=844)
    touch = page.context.new_cdp_session(page)
    touch.send("Emulation.setTouchEmulationEnabled", {"enabled": True})
    page.reload()
    settle(page)
    plot = figure(page, "Where the events are")
    plot.scroll_into_view_if_needed()
    frame, scrolled = plot.bounding_box(), page.evaluate("scrollY")
    for step in range(9):
        point = {"x": frame["x"] + 100 + 14 * step * is_slanted, "y": frame["y"] + 320 - 25 * step}
        touch.send(
            "Input.dispatchTouchEvent",
            {"type": "touchMove" if step else "touchStart", "touchPoints": [point]},
        )
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    if is_slanted:
        expect(shown(page, re.compile(r"^[1-9]\d* of 188 events selected"))).to_be_visible()
    else:
        page.wait_for_function(f"scrollY > {scrolled + 100}")
        button(page, "Share").click()  # whose answer follows any to the swipe
        expect(page.get_by_label("Link to this page")).to_be_visible()
        expect(page.get_by_text("events selected")).to_have_count(0)
