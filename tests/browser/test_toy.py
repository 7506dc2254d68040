"""A test and an analysis, each entered from one file, are on the page, with no change to the dashboard."""

import re
import sys

from playwright.sync_api import expect

from tests.browser.driving import button, cell, figure, open_tab, settle, shown

WITH_TOY = "import sys, tests.toy, tests.toy_analysis; from dashboard.cli.main import main; sys.exit(main())"


def test_a_toy_test_is_on_the_overview_and_in_the_sweep_and_a_toy_analysis_has_a_tab(serve, visit):
    server = serve(command=(sys.executable, "-c", WITH_TOY, "serve"))
    page = visit("study=burkitt&tests=toy&delta=10km&tau=60d&permutations=39&deltas=10km&taus=60d", server)
    expect(cell(page, "toy", "observed")).to_have_text("49")
    settle(page)
    expect(shown(page, "The toy counted 49 events.")).to_be_visible()
    expect(shown(page, "The toy's own table")).to_be_visible()
    expect(figure(page, "Toy")).to_be_visible()

    button(page, "Use seed 2").click()
    page.wait_for_url("**seed=2**")
    button(page, "Advanced").click()
    expect(page.get_by_role("checkbox", name="Toy")).to_be_checked()

    open_tab(page, "Ranges")
    expect(shown(page, "Toy test at 10 km and 60 days: Toys wear out")).to_be_visible()
    button(page, "Use Knox and K").click()
    expect(page.get_by_role("table", name="The size by range")).to_be_visible()

    open_tab(page, "Halves")
    expect(shown(page, "Which half of the period is busier?")).to_be_visible()
    expect(page.get_by_text(re.compile(r"The early half has \d+ events"))).to_be_visible()
    expect(page.get_by_role("rowheader", name="Late")).to_be_visible()
