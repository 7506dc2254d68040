"""The Chains and Compare tabs."""

import io
import re

import geopandas as gpd
import pandas as pd
import pytest
from playwright.sync_api import expect

from analysis import Settings, answer, find_chains
from analysis.describe.positions import map_positions
from analysis.verdict.summary import share_in_words
from tests.browser.driving import (
    button,
    choose,
    drop,
    export,
    figure,
    open_tab,
    plot_value,
    settle,
    shown,
    type_into,
)
from tests.chains.test_layers import ROLES, events
from tests.compute.processes import wait_until
from tests.samples import bundled

MAP = "Where the chains are"
TIMELINE = "When they ran"


def listed(page):
    return page.get_by_role("table", name="Chains").locator("tbody tr")


def click_at(plot, x, y):
    """At a point in the plot's own coordinates."""
    plot.scroll_into_view_if_needed()
    left, top = plot_value(plot, f"[view.frame.x_scale.compute({x}), view.frame.y_scale.compute({y})]")
    box = plot.bounding_box()
    plot.page.mouse.click(box["x"] + left, box["y"] + top)


def expect_chosen(page, members, chain):
    """In the heading, the list, the map and the timeline."""
    size = int(members.size[chain - 1])
    expect(shown(page, f"Chain {chain}: {size} events")).to_be_visible()
    expect(listed(page).get_by_role("button", pressed=True)).to_have_text(re.compile(rf"^{chain}\b"))
    expect(page.get_by_role("region", name="The chain's events").locator("tbody tr")).to_have_count(size)
    yellow_dots = (
        "view.model.renderers.find((one) => one.glyph.fill_color?.value == '#ffd34d' && one.glyph.size)"
    )

    def marked(title, axis):
        return plot_value(figure(page, title), f"Array.from({yellow_dots}.data_source.data.{axis})")

    wait_until(
        lambda: marked(MAP, "x") == pytest.approx(map_positions(members.study)[members.chain == chain, 0])
    )
    wait_until(lambda: set(marked(TIMELINE, "y")) == {size})


def test_a_chain_that_is_chosen_anywhere_shows_everywhere_and_follows_the_ranges(visit):
    members = find_chains(bundled("cumbria")).members
    page = visit("study=cumbria&tab=chains")
    expect(shown(page, share_in_words(answer(bundled("cumbria"))))).to_be_visible()
    expect(page.get_by_role("row", name="With an earlier close event")).to_contain_text(
        re.compile(r"242\s*150")
    )
    settle(page)
    expect(
        shown(page, "It does not count as unusual: shuffled dates seldom give any chain as large")
    ).to_be_visible()
    expect(shown(page, "25 to 75%")).to_be_visible()
    last = (
        page.get_by_role("region", name="The chain's events").locator('td[data-name="Follows another"]').last
    )
    expect(last).to_have_text(f"{members.probability[members.chain == 1][-1]:.0%}")
    expect_chosen(page, members, 1)

    listed(page).nth(3).click()
    expect_chosen(page, members, 4)
    listed(page).nth(3).get_by_role("button").press("ArrowDown")
    expect_chosen(page, members, 5)
    expect(listed(page).nth(4).get_by_role("button")).to_be_focused()
    click_at(figure(page, TIMELINE), 45, 44)
    expect_chosen(page, members, 2)
    in_third = (members.chain == 3).argmax()
    click_at(figure(page, MAP), *map_positions(members.study)[in_third])
    expect_chosen(page, members, 3)

    button(page, "Last").click()
    earliest = members.last_t.argmin() + 1
    expect(listed(page).first.get_by_role("button")).to_have_text(str(earliest))
    button(page, "Last").click()
    expect(listed(page).first).to_contain_text(f"day {members.to_frame()['last'].max():g}")

    type_into(page, "Time τ", "4d")
    shorter = find_chains(bundled("cumbria"), Settings(tau_days=4)).members
    expect(listed(page)).to_have_count(len(shorter))
    expect_chosen(page, shorter, shorter.chain[in_third] or 1)
    type_into(page, "Distance δ", "30km")
    expect(shown(page, "the ranges are too wide")).to_be_visible()
    choose(page, "Study", "hagelloch")
    expect(page.get_by_role("columnheader", name="family")).to_be_visible()
    settle(page)


def test_from_a_dropped_file_to_a_geopackage(visit, tmp_path):
    page = visit("tab=data", fresh=True)
    table = events("EPSG:4326", note=["<i>slanted</i>", *"abcdefg"]).rename(columns={"x": "lon", "y": "lat"})
    drop(page, "cases.csv", table.to_csv(index=False).encode())
    button(page, "Analyse these events").click()
    expect(page).to_have_url(re.compile("upload"))
    open_tab(page, "Chains")
    type_into(page, "Distance δ", "100m")
    type_into(page, "Time τ", "5d")
    expect(shown(page, "Within 100 m and 5 days, close pairs make 2 chains")).to_be_visible()
    expect(page.get_by_role("cell", name="<i>slanted</i>")).to_be_visible()

    (tmp_path / "x.gpkg").write_bytes(export(page, "Map layers"))
    points = gpd.read_file(tmp_path / "x.gpkg", layer="events")
    assert list(points["role"].fillna("")) == ROLES and list(points.geometry.x) == list(table["lon"])
    assert len(gpd.read_file(io.BytesIO(export(page, "Map layers", "GeoJSON: pairs")))) == 6


def test_groups_side_by_side_with_their_rate_ratios(visit):
    page = visit("study=imd&tab=compare")
    expect(shown(page, "There is no clear difference between the groups by type")).to_be_visible()
    expect(page.locator('tr[data-row="C"]')).to_contain_text("1.44 (1.06 to 1.96)")
    expect(page.get_by_role("row", name="C against B")).to_contain_text("7 (−7 to 22)")
    expect(page.locator('tr[data-row="C"]')).to_contain_text("up to 10%")
    button(page, "What changes the rate in each group").click()
    expect(page.get_by_role("table").filter(has_text="type = C")).to_contain_text("1.50 (1.25 to 1.80)")

    choose(page, "Compare by", "sex")
    expect(page.locator('tr[data-row="(missing)"]')).to_contain_text("Too few")
    expect(page).to_have_url(re.compile("by=sex"))
    groups = pd.read_excel(io.BytesIO(export(page, "Workbook")), "Groups", engine="openpyxl")
    assert list(groups["Events"]) == [292, 339, 5]
    settle(page)


def test_one_click_cuts_numbers_into_bands(visit):
    page = visit("study=hagelloch&tab=compare&by=age&tests=knox")
    button(page, "Cut into bands").click()
    expect(page.locator('tr[data-row="under 3"]')).to_be_visible()
    expect(page).to_have_url(re.compile("by=age&cuts=3,7,11"))
    choose(page, "Compare by", "class")
    expect(page.locator('tr[data-row="preschool"]')).to_be_visible()
    expect(page).not_to_have_url(re.compile("cuts"))
