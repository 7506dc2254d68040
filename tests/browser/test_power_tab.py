import io
import re

import pandas as pd
import pytest
from playwright.sync_api import expect

import analysis
from analysis import Settings
from analysis.compute.run import Run
from analysis.power.power import power_study
from analysis.study.subgroups import select
from tests.browser.driving import button, export, type_into

QUERY = "study=imd&where=type=B&tab=power&tests=knox,mantel&permutations=99&seed=7"


def start(page):
    page.get_by_role("button", name="Run the power study").click()


def test_the_page_gives_the_numbers_of_the_api_and_drops_them_on_a_change(visit):
    page = visit(QUERY)
    button(page, "Scenario, strengths").click()
    type_into(page, "True reproduction numbers", "0.1,0.2")
    type_into(page, "Data sets for each value", "20")
    expect(page).to_have_url(re.compile("effects=0.1,0.2&runs=20"))
    start(page)
    settings = Settings(effects=[0.1, 0.2], runs=20, tests=["knox", "mantel"], permutations=99, seed=7)
    want = power_study(select(analysis.load_study("imd"), ["type=B"]), settings, Run())
    expect(
        page.get_by_text(f"a reproduction number of about {want.detectable('knox'):.2g} four times in five")
    ).to_be_visible()
    expect(page.locator("main canvas").locator("visible=true").first).to_be_visible()
    table = pd.read_excel(io.BytesIO(export(page, "Workbook")), "Power", engine="openpyxl")
    page.keyboard.press("Escape")
    assert table["Share with p ≤ 0.05"].tolist() == pytest.approx([row["rejected"] for row in want.rows()])

    page.get_by_label("Scenario").select_option(label="A shifting population")
    expect(page.get_by_text("four times in five")).to_have_count(0)
    expect(page.get_by_role("columnheader", name="True reproduction number")).to_have_count(0)
    start(page)
    expect(page.get_by_text(re.compile(r"Beware of false alarms.*Mantel in \d+%"))).to_be_visible()


def test_a_long_run_shows_progress_and_can_be_cancelled_and_a_huge_one_is_refused(visit):
    page = visit(f"{QUERY}&runs=5000")
    start(page)
    expect(page.get_by_text(re.compile(r"about \d+ (s|min) left"))).to_be_visible()
    expect(page.get_by_text(re.compile(r"Share of the first \d+ simulated data sets"))).to_be_visible()
    page.get_by_role("button", name="Cancel", exact=True).click()
    expect(page.get_by_role("columnheader", name="True reproduction number")).to_have_count(0)

    button(page, "Scenario, strengths").click()
    type_into(page, "Data sets for each value", "1000000")
    expect(page).to_have_url(re.compile("runs=1000000"))
    start(page)
    expect(page.get_by_text("The number of runs must be from 1 to 5,000")).to_be_visible()
