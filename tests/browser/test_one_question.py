"""For an upload with no ranges, the sidebar and every tab have the answer's ranges, pairs and chains."""

import io

import pandas as pd
from playwright.sync_api import expect

from analysis import answer, find_chains, load_study
from analysis.units import show_distance, show_duration, show_ranges
from analysis.verdict.question import CHOSEN_BY_SEARCH
from dashboard.features.entries import ANALYSES
from tests.browser.driving import button, cell, drop, export, open_tab, settle, shown, type_into
from tests.spreading_town import QUICK, chain_counts_in, ranges_in, town_zip

QUERY = "study=burkitt&permutations=99&model-permutations=19&tests=knox,k&runs=2&effects=0.3"


def test_every_tab_has_the_answers_ranges_pairs_and_chains(visit, tmp_path):
    (tmp_path / "town.zip").write_bytes(town_zip())
    study = load_study(tmp_path / "town.zip")
    found, chains = answer(study, QUICK), find_chains(study, QUICK)
    ranges = show_ranges(found.delta_km, found.tau_days)
    assert ranges != show_ranges(*QUICK.ranges(study))

    page = visit(QUERY, width=1366, height=768)
    drop(page, "town.zip", town_zip())
    expect(page.locator(".in-use")).to_contain_text(f"In use: {ranges}, learnt from the data.")
    for label, text in (
        ("Distance δ", show_distance(found.delta_km)),
        ("Time τ", show_duration(found.tau_days)),
    ):
        box = page.get_by_role("textbox", name=label, exact=True)
        expect(box).to_have_attribute("placeholder", text)
        expect(box).to_have_value("")
    expect(page.locator("p.summary")).to_have_text(found.summary)
    expect(page.get_by_role("img", name="by the time between them")).to_be_in_viewport(ratio=1)
    expect(page.locator("table.checks")).to_be_in_viewport(ratio=1)
    expect(cell(page, "knox", "observed")).to_have_text(str(found.observed))

    texts = {}
    for name, analysis in ANALYSES.items():
        if analysis.tab:
            open_tab(page, analysis.tab.title)
            if analysis.on_request:
                button(page, "Run the").click()
                expect(page.locator("main table").locator("visible=true").first).to_be_visible()
            settle(page)
            if name == "sweep":
                for chosen in page.locator("[aria-current] button").all():
                    assert ranges in chosen.get_attribute("aria-label")
            parts = page.locator("main").locator("p, h2, summary").locator("visible=true")
            texts[name] = " ".join(parts.all_text_contents())
    said = {name: ranges_in(text) for name, text in texts.items()}
    assert all(said[name] == {ranges} for name in ("answer", "chains", "compare", "power")), said
    assert all(one <= {ranges} for name, one in said.items() if not ANALYSES[name].takes_grid), said
    assert chain_counts_in(" ".join(texts.values())) == {chains.observed.chains}
    assert CHOSEN_BY_SEARCH in texts["answer"] and CHOSEN_BY_SEARCH in texts["fit"]

    sheets = pd.read_excel(io.BytesIO(export(page, "Workbook")), sheet_name=None, engine="openpyxl")
    assert sheets["Answer"]["Close pairs"][0] == found.observed and "Power" in sheets
    page.keyboard.press("Escape")

    open_tab(page, "Answer")
    type_into(page, "Distance δ", "200 m")
    expect(page.locator(".in-use")).not_to_contain_text(" and ")
    type_into(page, "Time τ", "7 days")
    expect(shown(page, "Each test by itself, within 200 m and 7 days")).to_be_visible()
    expect(page.locator(".in-use")).to_have_count(0)
    expect(shown(page, CHOSEN_BY_SEARCH)).to_have_count(0)
