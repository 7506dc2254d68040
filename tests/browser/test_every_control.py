"""Every control that the page shows, found from the page itself, and worked by mouse, by Enter and by Tab.

An entry counts only once the server's own state has changed. The server's log must end with no traceback.
"""

import re

import pytest
from playwright.sync_api import expect

from dashboard.layout.page import TABS
from tests.browser import probe
from tests.browser.driving import PATIENCE_MS, button, go_back_to, open_folds, settle
from tests.browser.test_access import EVERY_ELEMENT

# These settings bring out the controls that show only beside them.
QUERY = (
    "study=county&delta=1km&tau=30d&permutations=19&model-permutations=19&runs=1000&effects=0.3"
    "&scenario=repeats"
)
MODEL_QUERY = (
    "study=imd&where=type=B&model-permutations=19&untie=true&space-kernel=step:10km&time-kernel=step:5d"
)
ENTRIES = {
    "Distance δ": "1.24km",
    "Time τ": "9d",
    "Shuffle only within, one a line": "year",
    "Set aside pairs closer in time than": "2d",
    "Subgroup conditions, one a line": "sex=m",
    "Permutations": "29",
    "Permutations for the model": "29",
    "Seed": "77",
    "Jacquez: neighbours k": "4",
    "Mantel on 1/(d + c)": "1km,1d",
    "Distances δ": "500m,2km",
    "Times τ": "7d,20d",
    "Cut numbers into bands at": "18",
    "Formula of the background": "trend",
    "Formula of the offspring": "sex",
    "True reproduction numbers": "0.2",
    "Data sets for each value": "3",
    "Coordinate system": "EPSG:3857",
    "Time zone": "Europe/Berlin",
    "Encoding": "cp1252",
    "Sheet or layer": "cases",
    "Time from several columns": "onset,age",
    "Period's start": "2022-01-01",
    "Period's end": "2025-12-31",
    "Holidays": "DE-BY",
    "Drop a subject's repeats within": "14d",
    "Keep only rows where (one condition a line)": "sex=m",
}
"""What to type into each box. A box that is not here fails the test."""
SEEN_ON_THE_PAGE = ("Size of the squares",)
"""Lists that change one plot, and no setting."""
WORKED_ELSEWHERE = ("Add a file as",)
"""It takes effect with the next file: see test_faults.py."""

RUN = "Run the power study"
CONTROLS = "input:not([type=file]), textarea, select, button, summary"
DESCRIBE = """(all) => all.map((el) => {
    const label = el.ariaLabel || el.labels?.[0]?.textContent
    // The cells of a table, or the lines of a list, share their code.
    const family = el.matches(".action") ? el.name : el.closest("tbody, thead, .line")?.localName
    const name = (label || el.textContent).trim()
    return { name, isLabelled: Boolean(label), type: el.type ?? el.localName, family, isOff: el.disabled }
})"""
LOOK = f"""() => {{
    {EVERY_ELEMENT}
    const seen = all(document.body).filter((el) => el.checkVisibility() && !el.children.length)
    return seen.map((el) => el.textContent).join()
}}"""


class Tour:
    """Of the controls in one part of the page. It returns to the same state after each."""

    def __init__(self, page, server, part):
        self.page, self.server = page, server
        self.controls = page.locator(part).locator(CONTROLS).locator("visible=true")
        self.query = page.url.partition("?")[2]
        self.start = self.state()

    def state(self):
        return probe.ask(self.server, "choices")

    def wait(self, condition, what):
        for _ in range(PATIENCE_MS // 20):
            if condition():
                return
            self.page.wait_for_timeout(20)
        raise AssertionError(what)

    def go_back(self):
        page = self.page
        if self.state()[0]["draft"]:
            button(page, "Discard").click()
            expect(button(page, "Discard")).to_have_count(0)
        if self.state() != self.start:
            go_back_to(page, self.query)
        self.wait(lambda: self.state() == self.start, "the way back")
        expect(page).to_have_url(re.compile(f"{re.escape(self.query)}$"))

    def run(self):
        worked, families = [], set()
        for found in self.controls.evaluate_all(DESCRIBE):
            name, kind, family = found["name"], found["type"], found.get("family")
            if found.get("isOff") or name in WORKED_ELSEWHERE or family in families:
                continue
            families |= {family} - {None}
            work = {
                "text": self.type,
                "textarea": self.type,
                "select-one": self.choose,
                "checkbox": self.tick,
                "range": self.slide,
            }.get(kind, self.press)
            work(self.named(name, found["isLabelled"]).nth(worked.count(name)), name)
            worked.append(name)
        return worked

    def named(self, name, is_labelled):
        """Not by its position, which a late notice could change."""
        if is_labelled:
            return self.controls.and_(self.page.get_by_label(name, exact=True))
        return self.controls.filter(has_text=re.compile(f"^({re.escape(name)}{'|Cancel' * (name == RUN)})$"))

    def changes(self, name, action, look=None):
        look = look or self.state
        before = look()
        action()
        self.wait(lambda: look() != before, f"{name} took no effect")
        expect(self.page.get_by_text("Reading…")).to_have_count(0)  # Until then there is no draft to discard.
        assert self.state()[0]["fault"] == "", name

    def type(self, box, name):
        shown = box.input_value()
        entry = re.sub(r"^\d+", "7", shown) if name == "Steps end at" else ENTRIES[name]
        title = self.page.get_by_role("heading", name="Close Pairs")
        for finish in (lambda: box.press("Enter"), lambda: box.press("Tab"), title.click):
            box.click()
            box.fill(entry)
            self.changes(name, finish)
            title.click()
            self.go_back()
            expect(box).to_have_value(shown)

    def choose(self, select, name):
        at, options = select.evaluate("(el) => [el.selectedIndex, el.length]")
        shown = select.input_value()
        other, arrow = (at - 1, "ArrowUp") if at else (1, "ArrowDown")

        def by_keys(last):
            select.press("Space")
            for key in (arrow, last):
                self.page.keyboard.press(key)

        ways = (lambda: select.select_option(index=other), lambda: by_keys("Enter"), lambda: by_keys("Tab"))
        for way in ways if options > 1 else ():
            if name in SEEN_ON_THE_PAGE:
                self.changes(name, way, self.look)
                select.select_option(index=at)
                settle(self.page)
            else:
                self.changes(name, way)
                self.go_back()
            expect(select).to_have_value(shown)

    def tick(self, box, name):
        was = box.is_checked()
        for way in (box.click, lambda: box.press("Space")):
            self.changes(name, way)
            if name.startswith("Background map"):  # which is in no link
                self.changes(name, way)
            self.go_back()
            expect(box).to_be_checked(checked=was)

    def slide(self, slider, name):
        at = slider.input_value()
        for way in (lambda: slider.click(position={"x": 30, "y": 8}), lambda: slider.press("ArrowLeft")):
            self.changes(name, way)
            self.go_back()
            expect(slider).to_have_value(at)

    def look(self):
        return self.page.evaluate(LOOK), self.state()

    def press(self, control, name):
        """A fold, a summary or a heading that sorts goes back with the second press."""
        toggles = control.evaluate("(el) => el.matches('.fold, summary, th[scope=col] button')")
        if control.get_attribute("aria-pressed") == "true":  # the chosen row of a list
            control = control.locator("xpath=ancestor::tr/following-sibling::tr[1]").get_by_role("button")
        for way in (control.click, lambda: control.press("Enter")):
            if name == RUN:  # which is long enough to be cancelled
                self.changes(name, way, control.inner_text)
                self.changes("Cancel", way, control.inner_text)
            elif control.evaluate("(el) => el.matches('.fold, summary')"):
                self.changes(
                    name, way, lambda: control.evaluate("(el) => el.ariaExpanded ?? el.parentNode.open")
                )
            else:
                self.changes(name, way, self.look)
            if not toggles:
                self.go_back()
                expect(control).to_be_visible()  # under its own name again


def opened(visit, server, tab):
    page = visit(f"{MODEL_QUERY if tab == 'model' else QUERY}&tab={tab}", server, fresh=True)
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    settle(page)
    open_folds(page)
    settle(page)
    return page


def leave(page):
    """Only the background map may have asked for another host, and that request was aborted."""
    outside = page.visitor.outside
    outside[:] = [url for url in outside if not url.startswith("https://tile.openstreetmap.org/")]
    page.close()


@pytest.mark.parametrize("tab", TABS)
def test_each_control_of_a_tab_takes_effect(visit, county_server, tab):
    page = opened(visit, county_server, tab)
    assert len(Tour(page, county_server, "main").run()) >= 2
    leave(page)


def test_each_control_of_the_sidebar_takes_effect(visit, county_server):
    page = opened(visit, county_server, "power")
    button(page, "Advanced").click()
    expect(page.get_by_label("Seed")).to_be_visible()
    assert {"Study", "Distance δ slider", "Seed", "Knox"} <= set(Tour(page, county_server, "aside").run())
    leave(page)
