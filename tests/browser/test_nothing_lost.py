"""Reloads, dropped connections and logging out."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.browser import probe
from tests.browser.driving import (
    button,
    cell,
    choose,
    drop,
    go_back_to,
    log_in,
    menu_item,
    open_tab,
    settle,
    shown,
    type_into,
    wait_until_drawn,
)
from tests.browser.relay import Relay
from tests.compute.processes import wait_until
from tests.reading.samples import csv, town

CASES = csv(town().assign(twins=2)).encode()
# The page counts a timer's ticks, and not seconds, so a test can add ticks of its own and need not wait for them.
EXTRA_TICKS = """
const setTimer = setInterval
const timed = []
window.setInterval = (step, ...rest) => (timed.push(step), setTimer(step, ...rest))
window.tick = () => timed.forEach((step) => step())
"""
MORE_THAN_ITS_PATIENCE = 7
DROP_ONE_AND_THEN_TWO = """(text) => {
    for (const names of [["first.csv"], ["second.csv", "third.csv"]]) {
        const dataTransfer = new DataTransfer()
        for (const name of names) dataTransfer.items.add(new File([text], name))
        document.dispatchEvent(new DragEvent("drop", { dataTransfer }))
    }
}"""


def banner(page):
    return page.locator("#connection")


def expect_grey(page, grey=True):
    for part in (page.locator("main > div").nth(1), page.locator("aside > div")):
        expect(part).to_have_css("filter", "grayscale(1)" if grey else "none")
        expect(part).not_to_have_css("display", "contents")  # on which a filter does nothing


def upload(page):
    """Makes a draft with a choice of columns: 80 rows that stand for 160 events."""
    expect(shown(page, "events analysed")).to_be_visible()
    drop(page, "cases.csv", CASES)
    expect(shown(page, "80 events ready")).to_be_visible()
    choose(page, "Events in each row", "twins")
    expect(shown(page, "160 events ready")).to_be_visible()


def confirm(page):
    button(page, "Analyse these events").click()
    expect(page).to_have_url(re.compile("upload"))


def expect_no_upload(page):
    wait_until_drawn(page)
    expect(page.get_by_role("option", name="burkitt")).to_have_count(1)
    expect(page.get_by_role("option", name="Your upload")).to_have_count(0)
    expect(button(page, "Forget my data")).to_have_count(0)


def second_tab(page):
    other = page.context.new_page()
    other.goto(page.url)
    return other


@pytest.fixture
def relay():
    network = Relay()
    yield network
    network.close()


def test_a_broken_connection_is_told_and_mended_with_the_same_settings(visit, serve, relay):
    relay.lead_to(server := serve())
    page = visit("study=burkitt&tests=knox", relay, script=EXTRA_TICKS)
    observed = cell(page, "knox", "observed")
    expect(observed).to_have_text("138")
    expect_grey(page, False)

    relay.stall()
    type_into(page, "Distance δ", "20km")
    type_into(page, "Time τ", "5d")
    for _ in range(MORE_THAN_ITS_PATIENCE):
        page.evaluate("tick()")
    expect(banner(page)).to_contain_text("The server is not answering")
    expect_grey(page)
    relay.resume()
    expect(observed).to_have_text("13")
    expect(banner(page)).to_be_hidden()
    expect_grey(page, False)

    relay.cut()
    expect(banner(page)).to_contain_text("The connection to the server is lost")
    expect_grey(page)
    box = page.locator('aside input[type="text"]').first
    box.focus()
    expect(box).not_to_be_focused()  # so no setting can move away from the numbers
    with page.expect_navigation():
        button(page, "Reconnect").click()
    expect(observed).to_have_text("13")
    expect(banner(page)).to_be_hidden()

    server.stop()
    button(page, "Reconnect").click()
    expect(banner(page)).to_contain_text("still could not be reached")
    expect(observed).to_have_text("13")
    relay.lead_to(serve())
    with page.expect_navigation():
        button(page, "Reconnect").click()
    expect(observed).to_have_text("13")
    expect_grey(page, False)


def test_a_page_that_cannot_connect_says_so(visit, server, relay):
    relay.lead_to(server)
    relay.passes_websockets = False
    page = visit("study=burkitt", relay, fresh=True)
    expect(banner(page)).to_contain_text("could not connect")
    page.close()
    page.visitor.errors.clear()  # Bokeh throws one


def test_a_quiet_page_is_not_taken_for_a_lost_one(visit):
    page = visit("study=burkitt&tests=knox", script=EXTRA_TICKS)
    settle(page)
    frames = page.visitor.frames
    for _ in range(MORE_THAN_ITS_PATIENCE):
        frames.clear()
        page.evaluate("tick()")
        wait_until(lambda: page.evaluate("true") and any("SERVER-INFO-REPLY" in str(one) for one in frames))
    expect(banner(page)).to_be_hidden()


def test_a_draft_and_a_confirmed_upload_survive_a_reload_in_that_browser_alone(visit, server):
    page = visit("study=hagelloch&tab=data&tests=knox")
    upload(page)
    page.reload()
    expect(shown(page, "160 events ready")).to_be_visible()
    expect(page.get_by_label("Events in each row")).to_have_value("twins")
    expect(page.get_by_text("until 30 minutes after you close the page")).to_be_visible()

    confirm(page)
    type_into(page, "Distance δ", "900m")
    type_into(page, "Time τ", "9d")
    expect(shown(page, "Within 900 m and 9 days")).to_be_visible()
    pairs = cell(page, "knox", "observed").inner_text()
    page.reload()
    expect(cell(page, "knox", "observed")).to_have_text(pairs)

    stranger = visit(page.url.partition("?")[2])
    expect(shown(stranger, "This link rests on an upload")).to_be_visible()
    expect_no_upload(stranger)

    # A draft on top of the study comes back beside it, and a discarded one does not.
    open_tab(page, "Data")
    expect(shown(page, "160 events analysed")).to_be_visible()
    choose(page, "Events in each row", "One")
    expect(shown(page, "80 events ready")).to_be_visible()
    page.reload()
    button(page, "Discard").click()
    expect(shown(page, "160 events analysed")).to_be_visible()
    page.reload()
    expect(shown(page, "160 events analysed")).to_be_visible()
    assert [
        path.name for path in server.folder.rglob("*") if path.is_file() and CASES in path.read_bytes()
    ] == []


def test_a_file_that_is_still_being_sent_outlasts_a_drop_that_is_refused(visit):
    page = visit("study=hagelloch&tab=data")
    page.evaluate(DROP_ONE_AND_THEN_TWO, CASES.decode())
    expect(shown(page, "80 events ready")).to_be_visible()
    expect(shown(page, "Drop one file at a time")).to_be_visible()


def test_a_link_that_names_a_session_shares_no_upload(visit):
    link = "study=hagelloch&tab=data&bokeh-session-id=known"
    upload(visit(link))
    stranger = visit(link)
    expect(shown(stranger, "188 events analysed")).to_be_visible()
    expect_no_upload(stranger)


def test_forget_my_data_clears_every_tab_and_the_memory(visit, serve):
    server = serve(command=probe.COMMAND)  # its own, so that all it holds is this test's
    page = visit("study=hagelloch&tab=data&tests=knox", server, fresh=True)
    upload(page)
    confirm(page)
    other = second_tab(page)
    expect(cell(other, "knox", "observed")).to_be_visible()
    button(page, "Forget my data").click()
    for tab in (page, other):
        expect(banner(tab)).to_contain_text("Your data is forgotten")
        expect(tab.locator("table.results")).to_be_hidden()
        expect(tab.get_by_label("Subgroup")).to_be_hidden()
    wait_until(lambda: probe.ask(server, "census") == {}, 45)
    other.close()
    button(page, "Continue").click()
    expect(shown(page, "636 events analysed")).to_be_visible()
    expect_no_upload(page)
    page.close()


def test_logging_out_under_a_prefix_ends_every_tab_and_drops_the_upload(visit, serve, tmp_path):
    users = tmp_path / "users.json"
    users.write_text(json.dumps({"ann": "first", "bob": "second"}))
    server = serve("--prefix", "team/pairs", "--basic-auth", users)
    colleague = visit("study=burkitt&tests=knox", server)
    log_in(colleague, "bob", "second")
    page = visit("study=hagelloch&tab=data&tests=knox", server, fresh=True)
    log_in(page, "ann", "first")
    upload(page)
    confirm(page)
    other = second_tab(page)
    expect(cell(other, "knox", "observed")).to_be_visible()

    page.get_by_role("link", name="Log out").click()
    expect(page).to_have_url(f"{server.url}/logout")
    expect(banner(other)).to_contain_text("You have logged out")
    expect(other.locator("table.results")).to_be_hidden()
    button(other, "Log in again").click()
    expect(other).to_have_url(re.compile("/team/pairs/login"))
    other.close()

    page.get_by_role("link", name="Log in again").click()
    log_in(page, "ann", "first")
    expect_no_upload(page)
    type_into(colleague, "Distance δ", "20km")
    type_into(colleague, "Time τ", "5d")
    expect(cell(colleague, "knox", "observed")).to_have_text("13")


def test_an_open_page_ends_with_its_login_and_downloads_nothing(visit, serve, tmp_path):
    users = tmp_path / "users.json"
    users.write_text(json.dumps({"ann": "first", "bob": "second"}))
    server = serve("--basic-auth", users)
    pages = {name: visit("study=burkitt&tests=knox&tau=9d", server, fresh=True) for name in ("ann", "bob")}
    downloads = []
    for (name, page), password in zip(pages.items(), ("first", "second"), strict=True):
        log_in(page, name, password)
        page.on("download", lambda download: downloads.append(download))
        expect(menu_item(page, "Study folder")).to_be_visible()
    item = menu_item(pages["ann"], "Study folder").element_handle()
    users.write_text(json.dumps({"bob": "changed"}))
    item.dispatch_event("click")
    for page in pages.values():
        expect(banner(page)).to_contain_text("Your login has ended")
        expect(page.locator("table.results")).to_be_hidden()
    button(pages["bob"], "Log in again").click()
    log_in(pages["bob"], "bob", "changed")
    expect(pages["bob"].get_by_role("textbox", name="Time τ")).to_have_value("9 days")
    assert downloads == []


@pytest.mark.xdist_group("probed_server")
def test_without_the_printed_link_only_the_bundled_studies_are_on_offer(visit, probed_server):
    owner = visit("tests=knox", probed_server)
    expect(owner).to_have_url(re.compile(r"\?study=patients(?!.*token)"))
    owner.reload()
    expect(shown(owner, "400 events")).to_be_visible()
    other = visit("tests=knox", probed_server, is_owner=False)
    expect(shown(other, "open only from the link that it printed")).to_be_visible()
    expect(other).to_have_url(re.compile(r"\?study=imd"))
    expect(other.get_by_role("option", name="imd")).to_have_count(1)
    expect(other.get_by_role("option", name="patients")).to_have_count(0)
    go_back_to(other, owner.url.partition("?")[2])
    expect(shown(other, "names a study that is not on offer")).to_be_visible()
