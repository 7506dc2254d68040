"""Each widget changes the numbers, and they are those of the Python API."""

import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect
from scipy.spatial.distance import cdist

from analysis import Settings, answer, run_tests, sweep
from analysis.wording import show_number, show_p, show_ratio
from tests.browser.driving import (
    button,
    cell,
    choose,
    drag,
    drop,
    expect_p,
    figure,
    open_tab,
    plot_value,
    settle,
    shown,
    type_into,
)
from tests.compute.processes import wait_until
from tests.samples import bundled

IMD_B = "study=imd&where=type=B"


@pytest.fixture
def expect_results(cluster):
    def check(page, study, **settings):
        results = run_tests(bundled(study), Settings(**settings), cluster=cluster)
        assert results.tests and not results.errors
        for name, result in results.tests.items():
            expect(cell(page, name, "observed")).to_have_text(show_number(result.statistic))
            expect_p(page, name, show_p(result.p_value))

    return check


def test_study_subgroup_and_ranges(visit, expect_results):
    page = visit()
    expect(shown(page, "636 events")).to_be_visible()
    choose(page, "Subgroup", "type = B (336)")
    for test, observed in {"knox": "204", "mantel": "0.0033", "model": "0.261"}.items():
        expect(cell(page, test, "observed")).to_have_text(observed)
    expect(cell(page, "knox", "expected")).to_have_text("181.6")
    expect(shown(page, "An excess of close pairs, but a fragile one")).to_be_visible()
    assert page.locator("main .bk-Figure").count() <= 2  # the rest wait until the visitor scrolls
    settle(page)
    expect(page.get_by_role("row", name="Close in time 204 1,295")).to_be_visible()
    assert page.locator("main .bk-Figure").locator("visible=true").count() == 8

    type_into(page, "Distance δ", "12.5 km")
    expect_results(page, "imd", where=["type=B"], delta_km=12.5)
    type_into(page, "Time τ", "2w")
    expect_results(page, "imd", where=["type=B"], delta_km=12.5, tau_days=14)
    page.get_by_role("slider", name="Time τ").press("ArrowRight")
    expect_results(page, "imd", where=["type=B"], delta_km=12.5, tau_days=21)
    page.get_by_role("slider", name="Distance δ").press("Home")
    expect_results(page, "imd", where=["type=B"], delta_km=0, tau_days=21, tests=["knox"])

    choose(page, "Study", "city (simulated)")
    expect(shown(page, "Simulated data")).to_be_visible()
    expect_results(page, "city")
    expect(page.get_by_text("Repeat subjects")).to_have_count(0)
    button(page, "Advanced").click()
    different = page.get_by_role("checkbox", name="Different subjects only")
    expect(different).to_be_checked()
    different.click()
    expect(shown(page, "Repeat subjects")).to_be_visible()
    expect_results(page, "city", different_subjects=False)
    assert "all-pairs=true" in page.url
    button(page, "Compare different subjects only").click()
    expect_results(page, "city", different_subjects=True)
    expect(page.get_by_text("Repeat subjects")).to_have_count(0)
    button(page, "Undo").click()
    expect_results(page, "city", different_subjects=False)
    expect(button(page, "Undo")).to_have_count(0)
    different.click()
    expect_results(page, "city")


def test_advanced_settings(visit, expect_results):
    page = visit(IMD_B)
    button(page, "Settle borderline p").click()
    settings = {"where": ["type=B"], "permutations": 9999}
    expect_results(page, "imd", **settings)
    button(page, "Advanced").click()
    for label, text, change in (
        ("Permutations", "499", {"permutations": 499}),
        ("Permutations for the model", "49", {"model_permutations": 49}),
        ("Seed", "7", {"seed": 7}),
        ("Mantel on 1/(d + c)", "1km,1d", {"reciprocal": (1, 1)}),
    ):
        type_into(page, label, text)
        expect_results(page, "imd", **(settings := settings | change))
    for label, change in (
        ("K without edge weights", {"edge_weights": False}),
        ("Approximate Mantel's p", {"approximate_mantel": True}),
        ("Jacquez", {"tests": ["knox", "mantel", "k", "model", "jacquez"]}),
    ):
        page.get_by_role("checkbox", name=label, exact=True).click()
        expect_results(page, "imd", **(settings := settings | change))
    type_into(page, "Jacquez: neighbours k", "1,5")
    expect_results(page, "imd", **(settings := settings | {"neighbours": [1, 5]}))
    conditions = page.get_by_role("textbox", name="Subgroup conditions")
    conditions.fill("type=C\nsex=male")
    conditions.blur()
    expect_results(page, "imd", **settings | {"where": ["type=C", "sex=male"]})


def test_the_answer_and_the_stricter_nulls(visit, expect_results):
    def expect_answer(**settings):
        found = answer(bundled("burkitt"), Settings(**settings))
        expect(page.locator("p.summary")).to_have_text(found.summary)
        expect(page.locator("table.checks tbody tr")).to_have_count(len(found.checks) + 1)
        expect_results(page, "burkitt", tests=["knox", "k"], **settings)

    page = visit("study=burkitt&within=5y")
    expect_answer(within="5y")
    button(page, "Advanced").click()
    strata = page.get_by_role("textbox", name="Shuffle only within")
    strata.fill("5y\nweekday")
    strata.blur()
    type_into(page, "Set aside pairs closer in time than", "2w")
    page.get_by_role("checkbox", name="Different places only").click()
    expect_answer(within=["5y", "weekday"], min_lag_days=14, different_places=True)
    expect(page.locator('tr[data-row="mantel"]')).to_contain_text("least lag")
    expect(page).to_have_url(re.compile("different-places=true&within=5y&within=weekday&min-lag=14d"))
    strata.fill("nothing")
    strata.blur()
    expect(shown(page, "There is no answer with these settings")).to_be_visible()


def test_mantel_on_uploaded_distances(visit, expect_results, tmp_path):
    study = bundled("burkitt")
    in_file = study.xy[np.argsort(study.row)]
    np.savetxt(tmp_path / "walk.csv", cdist(in_file, in_file, "cityblock") ** 0.3, delimiter=",")
    page = visit("study=burkitt&tests=mantel")
    button(page, "Advanced").click()
    drop(page, "walk.csv", (tmp_path / "walk.csv").read_bytes(), "distances")
    expect_results(page, "burkitt", tests=["mantel"], distances=str(tmp_path / "walk.csv"))
    button(page, "Use map distances again").click()
    expect_results(page, "burkitt", tests=["mantel"])


def test_bad_input_gets_a_message_and_the_other_tests_still_run(visit):
    page = visit("study=burkitt")
    expect(cell(page, "knox", "observed")).to_have_text("138")
    type_into(page, "Distance δ", "-5m")
    expect(page.locator("aside").get_by_text("A distance cannot be negative")).to_be_visible()
    expect(cell(page, "knox", "observed")).to_have_text("138")

    page.visitor.leave()
    page = visit(f"{IMD_B}&tau=0d")
    expect(page.locator('tr[data-row="knox"]')).to_contain_text("no close pairs")
    expect(cell(page, "mantel", "observed")).to_have_text("0.0033")
    page.visitor.leave()
    page = visit(f"{IMD_B}&where=type=C")
    expect(shown(page, re.compile("no event", re.IGNORECASE))).to_be_visible()


def test_an_old_result_never_shows_under_new_settings(visit, expect_results):
    page = visit("study=city&tests=knox&delta=1km&permutations=19999&seed=3")
    expect(page.locator("progress").first).to_be_visible()
    for delta in ("100m", "400m", "50m"):
        type_into(page, "Distance δ", delta)
    expect_results(page, "city", tests=["knox"], delta_km=0.05, permutations=19999, seed=3)
    final = cell(page, "knox", "observed").inner_text()
    frames = [frame for frame in page.visitor.frames if isinstance(frame, str)]
    since = "".join(frames[next(at for at, frame in enumerate(frames) if "delta=50m" in frame) :])
    assert set(re.findall(r'data-name=\\"Observed[^>]*>([\d,]+)', since)) == {final}


def test_the_answer_to_one_value_does_not_overwrite_the_next_as_it_is_typed(visit):
    page = visit("study=burkitt&tests=knox")
    box = page.get_by_role("textbox", name="Distance δ", exact=True)
    box.evaluate("""(box) => {
        for (const [text, event] of [["8km", "input"], ["8km", "change"], ["1", "input"]]) {
            box.value = text
            box.dispatchEvent(new Event(event))
        }
    }""")
    expect(shown(page, "Within 8 km")).to_be_visible()
    assert box.input_value() == "1"
    box.press("End")
    box.press_sequentially("2km\n")
    expect(shown(page, "Within 12 km")).to_be_visible()
    expect(box).to_have_value("12 km")


def selected(plot):
    """The rows of the plot's last layer, which is the selection."""
    return plot_value(plot, "view.model.renderers.at(-1).data_source.get_length()")


def test_map_and_timeline_are_linked_and_zoom_survives(visit):
    page = visit(IMD_B)
    settle(page)
    map_, timeline = figure(page, "Where the events are"), figure(page, "Events per")
    assert selected(map_) == selected(timeline) == 0
    drag(timeline, (0.3, 0.5), (0.5, 0.5))
    count = int(shown(page, "of 336 events selected").inner_text().split()[0])
    assert 0 < count < 336 and selected(map_) == count
    button(page, "Clear selection").click()
    expect(page.get_by_text("events selected")).to_have_count(0)
    drag(map_, (0.1, 0.3), (0.4, 0.6))
    count = int(shown(page, "of 336 events selected").inner_text().split()[0])
    assert (
        plot_value(timeline, "view.model.renderers.at(-1).data_source.data.top.reduce((a, b) => a + b)")
        == count
    )

    maps = map_, figure(page, "Model residuals in space")
    span = "Math.round(view.model.x_range.end - view.model.x_range.start)"
    whole = [plot_value(plot, span) for plot in maps]
    for plot in maps:
        plot.locator('[title="Zoom In"]').click()
    for plot, far in zip(maps, whole, strict=True):
        wait_until(lambda plot=plot, far=far: plot_value(plot, span) < 0.8 * far)
    zoomed = [plot_value(plot, span) for plot in maps]
    type_into(page, "Distance δ", "20km")
    choose(page, "Subgroup", "type = C (300)")
    expect(shown(page, "300 events")).to_be_visible()
    settle(page)
    assert [plot_value(plot, span) for plot in maps] == pytest.approx(zoomed, rel=0.05)
    assert plot_value(maps[1], "view.model.match_aspect")


_DRAWING = """({
    layers: view.model.renderers.map((layer) => Object.fromEntries(
        [...layer.data_source.columns()].map((name) => [name, JSON.stringify([...layer.data_source.get(name)])])
    )),
    axes: view.model.match_aspect ? [] : [view.model.x_range, view.model.y_range].flatMap((r) => [r.start, r.end]),
    labels: view.model.side_panels.map((part) => part.axis_label ?? part.color_mapper?.high ?? null),
    size: [view.bbox.width, view.bbox.height],
})"""


@pytest.mark.parametrize(
    ("study", "subgroup"), [("imd", "type = C (300)"), ("hagelloch", "class = preschool (90)")]
)
def test_plots_that_changed_in_place_equal_those_of_a_new_visit(visit, study, subgroup):
    def drawings(page):
        settle(page)
        return [
            plot_value(plot, _DRAWING) for plot in page.locator(".bk-Figure").locator("visible=true").all()
        ]

    page = visit("study=imd", width=1500)
    before = drawings(page)
    drag(figure(page, "Events per"), (0.3, 0.5), (0.5, 0.5))
    expect(shown(page, "events selected")).to_be_visible()
    choose(page, "Study", study)
    expect(page).to_have_url(re.compile(f"study={study}"))
    choose(page, "Subgroup", subgroup)
    expect(page).to_have_url(re.compile("where="))
    type_into(page, "Time τ", "9d")
    expect(page).to_have_url(re.compile("tau=9"))
    open_tab(page, "Power")
    expect(page).to_have_url(re.compile("tab=power"))
    page.set_viewport_size({"width": 1280, "height": 720})
    open_tab(page, "Answer")
    expect(page).to_have_url(re.compile("tab=overview"))

    fresh = visit(page.url.partition("?")[2])
    for each in (page, fresh):
        expect(shown(each, "in a close pair")).to_be_visible()
    after = drawings(fresh)
    assert len(after) == 8 and all(
        new["layers"] != old["layers"] for new, old in zip(after, before, strict=True)
    )
    assert drawings(page) == after


def test_map_tiles_are_fetched_only_on_request(visit):
    page = visit(IMD_B, fresh=True)
    settle(page)
    button(page, "Advanced").click()
    assert page.visitor.outside == []
    with page.expect_event("requestfailed"):  # aborted, like every outside request
        page.get_by_role("checkbox", name="Background map").click()
    page.close()
    assert {url.split("/")[2] for url in page.visitor.outside} == {"tile.openstreetmap.org"}
    page.visitor.outside.clear()


def test_ranges_opens_with_the_answers_reach_and_its_curves(visit):
    page = visit("study=cumbria&tab=ranges&tests=knox")
    found = sweep(bundled("cumbria"), Settings(tests=["knox"]))
    expect(shown(page, found.summarise().sentences[0])).to_be_visible()
    for title in ("How far", "How long"):
        expect(figure(page, title)).to_be_visible()
    stars = int(found.grids["knox"].starred.sum())
    assert stars > 0
    expect(page.locator("td.starred")).to_have_count(stars)
    expect(page.locator(".heat [aria-current] button")).to_have_accessible_name(
        re.compile("^3 km and 7 days")
    )


def test_a_click_on_the_sweep_sets_the_ranges_everywhere(visit, expect_results):
    page = visit(f"{IMD_B}&tab=ranges&tests=knox,k")
    expect(shown(page, "leave no star")).to_be_visible()
    expect(shown(page, "No reach can be given")).to_be_visible()
    button(page, "Other ranges and bands").click()
    type_into(page, "Distances δ", "10km,20km")
    type_into(page, "Times τ", "7d:21d:7d")
    expect(page.get_by_role("columnheader", name="> 14 days to ≤ 21 days")).to_be_visible()
    choose(page, "A band includes its", "Lower edge: [a, b)")
    expect(page.get_by_role("rowheader", name="≥ 10 km to < 20 km")).to_be_visible()
    settle(page)
    found = sweep(
        bundled("imd"),
        Settings(where="type=B", deltas_km=[10, 20], taus_days=[7, 14, 21], tests=["knox", "k"]),
    )
    heat = page.get_by_role("table", name="The size by range")
    expect(heat.get_by_role("button")).to_have_text(list(map(show_ratio, found.grids["knox"].effect.ravel())))
    assert heat.locator("td.starred").count() == found.grids["knox"].starred.sum()
    chosen = heat.get_by_role("button", name="10 km and 21 days")
    chosen.press("Enter")
    expect(heat.locator("[aria-current]").get_by_role("button", name="10 km and 21 days")).to_be_focused()
    expect(page.get_by_role("textbox", name="Distance δ")).to_have_value("10 km")
    open_tab(page, "Answer")
    expect_results(page, "imd", where=["type=B"], delta_km=10, tau_days=21, tests=["knox", "k"])


def test_a_borderline_headline_is_settled_from_the_first_screen(visit):
    page = visit(f"{IMD_B}&permutations=99&tests=mantel")
    expect(shown(page, "(99 permutations)")).to_be_visible()
    expect(button(page, "Settle it")).to_be_in_viewport()
    button(page, "Settle it").press("Enter")
    expect(shown(page, "(999 permutations)")).to_be_visible()
    expect(page.locator("p.summary")).to_have_text(answer(bundled("imd"), Settings(where="type=B")).summary)
    choose(page, "Study", "cumbria")
    expect_p(page, "mantel", "0.001")
    expect(shown(page, "that holds up")).to_be_visible()
    expect(button(page, "Settle")).to_have_count(0)


def test_the_handful_that_an_excess_rests_on_is_listed_and_selected(visit):
    random = np.random.default_rng(0)
    rows = pd.DataFrame(
        random.uniform((8.87, 51.68), (8.92, 51.71), (60, 2)), columns=["longitude", "latitude"]
    )
    rows["date"] = pd.Timestamp("2023-01-01") + pd.to_timedelta(random.integers(0, 250_000, 60), "min")
    again = rows[:4].assign(date=rows["date"][:4] + pd.Timedelta(days=1))
    page = visit("study=burkitt&tests=knox")
    drop(page, "again.csv", pd.concat([rows, again]).to_csv(index=False).encode())
    expect(shown(page, "data rows 1, 2, 3, 4, 61, 62, 63 and 64")).to_be_visible()
    button(page, "Show those 8 rows").press("Enter")
    listed = page.get_by_role("region", name="rows").get_by_role("rowheader")
    expect(listed).to_have_text(["1", "2", "3", "4", "61", "62", "63", "64"])
    expect(shown(page, "8 of 64 events selected")).to_be_visible()
    expect(button(page, "Hide rows")).to_be_focused()
    type_into(page, "Distance δ", "2 km")
    expect(shown(page, "Each test by itself, within 2 km")).to_be_visible()
    expect(listed).to_have_count(0)
    expect(page.get_by_text("events selected")).to_have_count(0)
