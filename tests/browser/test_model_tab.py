import re
from dataclasses import replace

import pandas as pd
import pytest
import shapely
from playwright.sync_api import expect

import analysis
from analysis import Settings
from tests.browser.driving import button, cell, choose, open_folds, open_tab, settle, shown, type_into

IMD_B = "study=imd&where=type=B&tab=model"


def expect_fit(page, **options):
    """Waits for the AIC that the Python API gives for type B with these options."""
    fit = analysis.fit_model(analysis.load_study("imd"), Settings(where=["type=B"], **options))
    expect(shown(page, f"AIC {fit.aic:,.2f}")).to_be_visible()
    return fit


def test_each_choice_changes_the_fit_the_link_and_the_overview(visit):
    page = visit(IMD_B)
    expect(page.locator("p.answer").locator("visible=true")).to_contain_text(
        "is higher than with shuffled dates"
    )
    expect(shown(page, "(1.25 to 1.80)")).to_be_visible()
    expect(shown(page, "fitted reproduction number is 0.261")).to_contain_text("give 0.213 on average")
    settle(page)
    assert page.locator("main .bk-Figure").locator("visible=true").count() == 3

    page.get_by_role("checkbox", name="trend").click()
    expect_fit(page, endemic="sin1 + cos1")
    open_folds(page)
    choose(page, "Influence by time", "Exponential")
    choose(page, "Influence by distance", "Steps")
    type_into(page, "Steps end at", "5km,20km")
    choose(page, "Link", "Marks multiply the offspring")
    chosen = {"endemic": "sin1 + cos1", "time_kernel": "exponential", "space_kernel": "step:5km,20km"}
    fit = expect_fit(page, **chosen, link="log")
    expect(page).to_have_url(re.compile("link=log.*space-kernel=step:5km,20km"))

    page.get_by_role("checkbox", name="Events can trigger others").click()
    expect_fit(page, endemic="sin1 + cos1", endemic_only=True)
    rows = page.get_by_role("table").filter(has_text="Above the best").locator("tbody tr")
    expect(rows.last).to_contain_text("Season, cosine wave + Season, sine wave; background only ◀ shown")
    aics = [float(row.locator("td").nth(2).inner_text().replace(",", "")) for row in rows.all()]
    assert len(aics) >= 4 and aics == sorted(aics)

    page.get_by_role("checkbox", name="Events can trigger others").click()
    open_tab(page, "Answer")
    test = analysis.run_tests(fit.study, Settings(tests="model", link="log", **chosen)).tests["model"]
    expect(cell(page, "model", "observed")).to_contain_text(f"{test.statistic:.3f}")
    settle(page)


def test_ratios_the_season_marks_and_pixels(visit):
    page = visit("study=imd&tab=model")
    expect(page.get_by_role("table").filter(has_text="Covariate").first).to_contain_text(
        "1.44 (1.26 to 1.64)"
    )
    expect(shown(page, "peak in February, at 2.4 times")).to_be_visible()
    page.get_by_role("checkbox", name="Season").click()
    expect(page).to_have_url(re.compile("endemic=trend&"))
    page.get_by_role("checkbox", name="Season").click()
    expect(shown(page, "1.44 (1.26 to 1.64)")).to_be_visible()
    settle(page)
    choose(page, "Size of the squares", "100 km")
    expect(shown(page, "Red 100 km squares")).to_be_visible()

    button(page, "How events trigger others").click()
    choose(page, "Link", "Marks multiply the offspring")
    page.get_by_role("checkbox", name="agegrp").click()
    choose(page, "Trigger only the same", "type")
    expect(shown(page, "agegrp = 3-18 (offspring)")).to_be_visible()
    expect(shown(page, "leaves out 1 event with no value in 'agegrp'")).to_be_visible()
    expect(page).to_have_url(re.compile("epidemic=agegrp.*types=type"))
    settle(page)


def test_a_model_that_cannot_be_fitted_shows_why_and_no_numbers(visit):
    page = visit(f"{IMD_B}&delta=200km")
    settle(page)
    button(page, "How events trigger others").click()
    choose(page, "Influence by distance", "Power law")
    expect(shown(page, "Some close pairs have tied locations")).to_be_visible()
    expect(shown(page, "Its test needs no fit")).to_be_visible()
    expect(page.get_by_text("Log-likelihood").locator("visible=true")).to_have_count(0)
    page.get_by_role("checkbox", name="Untie locations").click()
    expect_fit(page, delta_km=200, space_kernel="powerlaw", untie=True)

    type_into(page, "Formula of the background", "`<b id=made>x</b>`")
    expect(shown(page, "no covariate named '<b id=made>x</b>'")).to_be_visible()
    assert page.locator("#made").count() == 0


def test_city_explains_its_large_likelihood_ratio(visit):
    page = visit("study=city&different-subjects=true&tab=model")
    expect(shown(page, "not clearly higher than with shuffled dates")).to_be_visible()
    expect(shown(page, "The likelihood ratio is large, yet shuffled dates")).to_be_visible()
    button(page, "Cross-checks").click()
    expect(shown(page, "times as much as Poisson counts would")).to_be_visible()
    settle(page)


@pytest.mark.xdist_group("private_server")
def test_aggregate_only_mode_sends_nothing_that_follows_single_events(visit, private_server):
    page = visit(IMD_B, private_server)
    settle(page)
    open_folds(page)
    expect(
        shown(page, "The epidemic part and counts of under 5 events in or out of the subgroup")
    ).to_be_visible()
    expect(page.get_by_label("Size of the squares").locator("visible=true")).to_have_count(0)
    expect(shown(page, "Offspring: Intercept")).to_be_visible()

    # Without the epidemic part, the map is flat within each region.
    image = page.evaluate(
        """() => [...Bokeh.documents[0].all_models].filter(m => m.data && m.data.image)
                 .map(m => Array.from(m.data.image[0], v => isNaN(v) ? null : v))"""
    )
    fit = analysis.fit_model(
        replace(analysis.load_study("imd"), aggregate_only=True), Settings(where=["type=B"])
    )
    endemic = fit.model.endemic.by_region(fit.parameters.beta) / shapely.area(fit.study.regions.shapes)
    sent = pd.Series(image[0]).dropna()
    assert sent.max() <= 1.001 * 1000 * endemic.max() / 7
    assert sent.round(6).value_counts().iloc[0] > 20


@pytest.mark.xdist_group("private_server")
def test_aggregate_only_mode_offers_no_range_step_or_column_that_it_refuses(visit, private_server):
    page = visit("study=patients&tab=model&delta=2km&tau=60d&model-permutations=19", private_server)
    button(page, "How events trigger others").click()
    expect(page.get_by_label("Each event's own δ").get_by_role("option")).to_have_text(["(none)", "ward"])
    for label in ("Influence by distance", "Influence by time"):
        page.get_by_label(label).select_option(label="Steps")
    expect(page).to_have_url(re.compile("space-kernel=step:.*time-kernel=step:"))
    for caption, name in (("Distance δ", "delta"), ("Time τ", "tau")):
        slider = page.get_by_label(f"{caption} slider")
        box = page.get_by_role("textbox", name=caption, exact=True)
        slider.press("Home")
        for _ in range(int(slider.get_attribute("max"))):
            slider.press("ArrowRight")
            expect(page).to_have_url(re.compile(f"{name}={box.input_value().split()[0]}[a-z]"))
    type_into(page, "Distance δ", "1234m")
    expect(page.locator("aside").get_by_text("The nearest on offer are 1 km and 2 km")).to_be_visible()
