"""The page at a desk and on a phone, by keyboard and for a screen reader."""

import re

import pytest
from axe_playwright_python.base import AXE_SCRIPT
from playwright.sync_api import expect

from dashboard.layout.page import TABS
from tests.browser.driving import button, figure, menu_item, open_folds, open_tab, plot_value, settle, shown
from tests.compute.processes import wait_until

QUICK = "permutations=199&model-permutations=39&runs=2"
SIZES = [
    {"width": width, "height": height} for width, height in ((390, 844), (320, 640), (768, 1024), (1280, 720))
]
INTERNAL_NAMES = re.compile(
    r"T_R|\bsin1\b|\bcos1\b|day_off|_km\b|_days\b|endemic\.|epidemic\.|\bNaN\b|\bNone\b"
)
EVERY_ELEMENT = """const all = (root) => [...root.querySelectorAll("*")]
    .flatMap((el) => [el, ...(el.shadowRoot ? all(el.shadowRoot) : [])])"""
SIDEWAYS = f"""() => {{
    {EVERY_ELEMENT}
    const scrolls = (el) => /auto|scroll/.test(getComputedStyle(el).overflowX) || el.localName === "html"
    const isWide = (el) => el.checkVisibility() && scrolls(el) && el.scrollWidth > el.clientWidth + 1
    // At a desk, the rows of the visitor's own file keep their columns, however many there are.
    const wide = all(document).filter((el) => isWide(el) && !(innerWidth > 760 && el.matches(".long")))
    return wide.map((el) => el.outerHTML.slice(0, 200))
}}"""
WORDS = f"""() => {{
    {EVERY_ELEMENT}
    const texts = all(document.body).filter((el) => el.checkVisibility()).flatMap((el) => [...el.childNodes])
    return texts.filter((node) => node.nodeType === Node.TEXT_NODE).map((node) => node.data).join(" ")
}}"""
FOCUS = """() => {
    let el = document.activeElement
    while (el.shadowRoot?.activeElement) el = el.shadowRoot.activeElement
    const name = el.ariaLabel || el.labels?.[0]?.textContent || el.title || el.textContent
    return [el === document.body ? "" : name.trim() || el.className, getComputedStyle(el).outlineStyle !== "none"]
}"""
EVENTS_IN_VIEW = """(({ renderers, x_range, y_range }) => {
    const { x, y } = renderers.map((one) => one.data_source?.data).find((data) => data?.x?.length === 636)
    const holds = (range, value) => range.min <= value && value <= range.max
    return [...x].filter((_, at) => holds(x_range, x[at]) && holds(y_range, y[at])).length
})(view.model)"""
# A plot hears of its new size in the next frame, and its answer may resize others.
LAID_OUT = """async () => {
    const sizes = () => [...Bokeh.index.all_views()].map(({ el }) => [el?.offsetWidth, el?.offsetHeight]).join()
    let before
    do {
        before = sizes()
        for (const _ of [1, 2]) await new Promise(requestAnimationFrame)
        await Promise.all([...Bokeh.index.all_views()].map((view) => view.ready))
    } while (sizes() !== before)
}"""
# Axe would first fetch the style sheets of every widget again, for a rule that it leaves switched off.
SERIOUS = """async () => {
    const { violations } = await axe.run({ resultTypes: ["violations"], preload: { assets: ["media"] } })
    const serious = violations.filter(({ impact }) => ["serious", "critical"].includes(impact))
    return serious.map(({ id, nodes }) => [id, nodes[0].html])
}"""


def serious(page):
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE_SCRIPT)
    return page.evaluate(SERIOUS)


def each_tab(page):
    for name, tab in TABS.items():
        open_tab(page, tab.title)
        expect(page).to_have_url(re.compile(f"tab={name}"))
        if name == "power":
            button(page, "Run the power study").click()
            expect(shown(page, "Share of 2 simulated data sets")).to_be_visible()
        settle(page)
        yield name


def each_width(page):
    """It starts at the size that the page has, so that the tabs are first drawn at different widths."""
    at = SIZES.index(page.viewport_size)
    for size in SIZES[at:] + SIZES[:at]:
        page.set_viewport_size(size)
        page.evaluate(LAID_OUT)
        yield size["width"]


def test_no_tab_scrolls_sideways_fails_axe_or_shows_an_internal_name(visit):
    page = visit(f"study=imd&{QUICK}&effects=0.3", **SIZES[0])
    for name in each_tab(page):
        open_folds(page)
        settle(page)
        for width in each_width(page):
            # The help on formulas must spell what they take.
            words = re.sub(r"In a formula, [^.]*\.", "", page.evaluate(WORDS))
            assert INTERNAL_NAMES.findall(words) == [], (name, width)
            assert page.evaluate(SIDEWAYS) == [], (name, width)
            assert serious(page) == [], (name, width)
            for frame in (
                page.locator(".figure").filter(has=page.locator("canvas")).locator("visible=true").all()
            ):
                title = frame.get_by_role("heading").inner_text()
                assert len(frame.locator(".stop").get_attribute("aria-label")) > len(title) + 15
    for width in each_width(page):
        for opener in ("Settings", "Advanced") if width < 760 else ("Advanced",):
            if button(page, opener).get_attribute("aria-expanded") != "true":
                button(page, opener).click()
        expect(page.get_by_label("Seed")).to_be_visible()
        expect(menu_item(page, "Briefing")).to_be_visible()
        assert page.evaluate(SIDEWAYS) == [] and serious(page) == [], width
        page.keyboard.press("Escape")


def test_those_checks_can_fail(visit):
    page = visit("study=burkitt&tests=knox")
    settle(page)
    page.evaluate("""document.querySelector("main").innerHTML = '<button style="width: 3000px"></button>'""")
    assert page.evaluate(SIDEWAYS) and serious(page)


@pytest.mark.parametrize("query", ["study=imd&where=type=B", "study=hagelloch", "study=burkitt"])
def test_the_first_screen_needs_no_scrolling(visit, query):
    page = visit(query)
    expect(page.locator("table.checks")).to_be_visible()
    expect(shown(page, "in a close pair")).to_be_visible()
    map_ = figure(page, "Where the events are")
    for part in (page.locator("p.summary"), page.locator("table.checks"), map_, figure(page, "Events per")):
        expect(part).to_be_in_viewport(ratio=1)
    assert map_.bounding_box()["height"] >= 400
    expect(page.locator(".bk-clearfix").first).to_have_css(
        "display", "block"
    )  # Bokeh's, which `Text` restyles


def test_the_tab_key_passes_every_control_with_a_visible_focus(visit):
    page = visit("study=burkitt&tests=knox", fresh=True)
    settle(page)
    page.locator(".skip").focus()
    stops = []
    while len(stops) < 80:
        page.keyboard.press("Tab")
        name, is_marked = page.evaluate(FOCUS)
        if not name:
            break
        assert is_marked, name
        stops.append(name)
    wanted = [
        "Answer",
        "Export",
        "Share",
        "Study",
        "Drop your own",
        "Subgroup",
        "Distance δ",
        "Time τ",
        "Advanced",
    ]
    wanted += [
        "Copy summary",
        "Where the events are",
        "Zoom In",
        "Events per",
        "What is this?",
        "Model residuals in space",
    ]
    reached = [next(at for at, name in enumerate(stops) if name.startswith(start)) for start in wanted]
    assert reached == sorted(reached) and len(stops) < 80
    assert [name for name in stops if name.startswith("bk-")] == []  # a stop with no name goes by its class


def test_tabs_the_menu_the_timeline_and_the_map_work_by_keyboard(visit):
    page = visit("study=imd&tests=knox")
    settle(page)
    timeline = page.get_by_role("application", name="Events per")
    timeline.press("ArrowRight")
    expect(shown(page, re.compile(r"events selected \(Jan 2002\)"))).to_be_visible()
    for _ in range(12):
        timeline.press("Shift+ArrowRight")
    expect(shown(page, re.compile(r"events selected \(Jan 2002 to Jan 2003\)"))).to_be_visible()
    timeline.press("Escape")
    expect(page.get_by_text("events selected")).to_have_count(0)

    map_ = figure(page, "Where the events are")
    left, span = plot_value(map_, "[view.model.x_range.start, view.model.x_range.span]")
    page.get_by_role("application", name="Where the events are").press("ArrowRight")
    wait_until(lambda: plot_value(map_, "view.model.x_range.start") > left + 0.1 * span)
    map_.locator('[title="Zoom In"]').press("Enter")
    wait_until(lambda: plot_value(map_, "view.model.x_range.span") < 0.8 * span)
    in_view = plot_value(map_, EVENTS_IN_VIEW)
    assert 0 < in_view < 636
    page.get_by_role("application", name="Where the events are").press("Enter")
    expect(shown(page, f"{in_view} of 636 events selected")).to_be_visible()
    page.keyboard.press("Escape")
    expect(page.get_by_text("events selected")).to_have_count(0)

    button(page, "Export").press("Enter")
    page.keyboard.press("Tab")
    with page.expect_download() as started:
        page.keyboard.press("Enter")
    assert started.value.suggested_filename == "briefing.html"
    page.keyboard.press("Escape")
    expect(button(page, "Export")).to_be_focused()

    page.get_by_role("tab", name="Answer").press("ArrowRight")
    page.keyboard.press("Enter")
    expect(page).to_have_url(re.compile("tab=ranges"))
