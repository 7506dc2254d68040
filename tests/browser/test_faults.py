"""Entries on the Data tab take effect, and one visitor's error stays on their own page."""

from playwright.sync_api import expect

from tests.browser import county, probe
from tests.browser.driving import QuickServer, button, choose, drop, open_tab, settle, shown, type_into


def test_a_system_a_period_and_a_table_of_covariates_are_applied(visit):
    page = visit("study=hagelloch&tab=data")
    expect(shown(page, "188 events analysed")).to_be_visible()
    events = county.cases()
    drop(page, "cases.xlsx", county.workbook())
    expect(shown(page, "One thing needs your answer")).to_be_visible()
    type_into(page, "Coordinate system", "EPSG:27700")
    expect(shown(page, f"{len(events)} events ready")).to_be_visible()
    button(page, "Window, regions").click()
    type_into(page, "Period's start", "2023-07-01")
    button(page, "Leave them out").click()
    expect(shown(page, f"{(events['onset'] >= '2023-07-01').sum()} events ready")).to_be_visible()

    choose(page, "Add a file as", "Regions")
    drop(page, "districts.gpkg", county.districts(), "layer")
    expect(button(page, "Remove regions")).to_be_visible()
    choose(page, "Add a file as", "Table of region covariates")
    drop(page, "covariates.csv", county.covariates(), "layer")
    button(page, "Covariates and marks").click()
    expect(page.get_by_role("rowheader", name="deprivation")).to_be_visible()


def test_an_error_shows_on_that_page_alone(visit):
    server = QuickServer(command=probe.COMMAND)
    try:
        bystander = visit("study=burkitt&tests=knox", server)
        page = visit("study=burkitt&tests=knox", server)
        settle(page)
        probe.ask(server, "break_the_ranges_tab")
        open_tab(page, "Ranges")
        expect(shown(page, "Something went wrong inside Close Pairs")).to_be_visible()
        page.visitor.leave()
        open_tab(bystander, "Model")
        expect(shown(bystander, "What changes the rate")).to_be_visible()
        settle(bystander)
        expect(bystander.get_by_text("Something went wrong")).to_have_count(0)
    finally:
        log = server.stop()
    assert log.count("Traceback") == log.count("ZeroDivisionError") == 1, log
