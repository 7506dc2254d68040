"""A real server and a real Chromium, for the browser tests and the benchmarks."""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from playwright.sync_api import expect

from tests.compute.processes import free_port
from tests.forks import Fork

PATIENCE_MS = 1000 * int(os.environ.get("PATIENCE_SECONDS", 120))
expect.set_options(timeout=PATIENCE_MS)


_IS_DRAWN = """() => {
    const ours = [...(window.Bokeh?.documents[0]?.all_models ?? [])].filter((model) => "esm" in model)
    const views = ours.length ? [...Bokeh.index.all_views()] : []
    const drawn = new Set(views.filter((view) => view._rendered).map((view) => view.model))
    // A form to log in, a refusal and a page without its server have nothing more to draw.
    const banner = document.getElementById("connection")
    return !banner?.hidden || (ours.length > 0 && ours.every((model) => drawn.has(model)))
}"""
_GO_BACK = """(query) => {
    history.replaceState("unanswered", "", "?" + query)
    dispatchEvent(new PopStateEvent("popstate"))
}"""


def find_chromium():
    """The browser in $CHROMIUM or on the PATH, or None for Playwright's own."""
    names = (
        os.environ.get("CHROMIUM"),
        "chromium-headless-shell",
        "chromium",
        "chromium-browser",
        "google-chrome",
    )
    return next((path for name in names if name and (path := shutil.which(name))), None)


def launch(playwright):
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    # Without a graphics card, Chromium would spend time on imitating one. The page uses no WebGL.
    return playwright.chromium.launch(
        executable_path=find_chromium(), args=[*quiet, "--disable-gpu", "--disable-software-rasterizer"]
    )


class Server:
    """`closepairs serve` on a free port. Its temporary files go to `folder`. The words of `last` follow the port."""

    def __init__(self, *arguments, command=(sys.executable, "-m", "dashboard.cli", "serve"), port=0, last=()):
        self._folder = tempfile.TemporaryDirectory()
        self.folder = Path(self._folder.name)
        self._log = self.folder / "server.log"
        # Python drops a Ctrl-C that lands in a finaliser. Our command must end all the same, and Panel's need not.
        self._may_drop_ctrl_c = "panel" in command
        environment = os.environ | dict.fromkeys(("TMPDIR", "TEMP"), str(self.folder))
        # A shell's background job ignores Ctrl-C, and so would its children, unless it has a handler.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        self._log.touch()
        words = [*command, *arguments, "--port", port, *last]
        self.process = self._start(list(map(str, words)), environment)
        deadline = time.monotonic() + PATIENCE_MS / 1000
        while not (
            found := re.search(r"(?:running at:|Close Pairs is at) (http://\S+:\d+\S*)/app", self.log)
        ):
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.process.kill()
                raise RuntimeError(f"The server did not start:\n{self.log}")
            time.sleep(0.05)
        self.url = found[1]

    def _start(self, words, environment):
        with self._log.open("a") as log:
            return subprocess.Popen(words, stdout=log, stderr=log, env=environment)

    @property
    def secret(self):
        """The query of the printed link, if it has one."""
        return found[1] if (found := re.search(r"/app\?(token=\S+)", self.log)) else ""

    @property
    def log(self):
        return self._log.read_text(encoding="utf-8")

    def stop(self):
        """Ends it as Ctrl-C does, and returns what it printed."""
        try:
            if self._may_drop_ctrl_c:
                with suppress(subprocess.TimeoutExpired):
                    self._press_ctrl_c()
            self._press_ctrl_c()
        finally:
            self.process.kill()
        return self.log

    def _press_ctrl_c(self):
        """It does nothing to a process that has ended."""
        self.process.send_signal(signal.SIGINT if os.name == "posix" else signal.SIGTERM)
        self.process.wait(30)


class QuickServer(Server):
    """The same, from a fork that has the libraries loaded. Not for a test or a measure of the process itself."""

    def _start(self, words, environment):
        _, flag, module, *rest = words
        return (
            Fork(module, rest, self._log, environment) if flag == "-m" else super()._start(words, environment)
        )


def plain_panel_serve(*ours):
    """The options of a `Server` that runs `panel serve`, with these words after --args."""
    port = free_port()
    app = Path(__file__).parents[2] / "dashboard" / "app.py"
    address = ("--address", "127.0.0.1", "--allow-websocket-origin", f"127.0.0.1:{port}")
    command = (sys.executable, "-m", "panel", "serve", app, *address)
    return {"command": command, "port": port, "last": ("--args", *ours) if ours else ()}


class Visitor:
    """A fresh browser profile. Every request that is not to `origin` is aborted, and noted in `outside`."""

    def __init__(self, browser, origin, width=1280, height=720):
        self.outside, self.errors, self.frames = [], [], []
        self.origin = origin
        self.has_left = False
        self.context = browser.new_context(viewport={"width": width, "height": height})
        self.context.set_default_timeout(PATIENCE_MS)
        self.context.route(lambda url: not url.startswith((f"{self.origin}/", "blob:", "data:")), self._abort)
        self.page = self.context.new_page()
        self.page.on("pageerror", lambda error: self.errors.append(error.stack or str(error)))
        self.page.on(
            "console", lambda line: "Content Security" in line.text and self.outside.append(line.text)
        )

    def _abort(self, route):
        self.outside.append(route.request.url)
        route.abort()

    def leave(self):
        """Ends the visit, and keeps the tab. A page that leaves by itself keeps its process, with what it compiled."""
        if not self.has_left:
            with self.page.expect_navigation(url="about:blank"):
                self.page.evaluate("setTimeout(() => location.replace('about:blank'))")
            self.page.unroute_all()
            self.context.clear_cookies()
            self.context.clear_permissions()
            self.has_left = True

    def return_to(self, origin, width, height):
        self.origin = origin
        self.has_left = False
        self.frames.clear()
        self.page.set_viewport_size({"width": width, "height": height})

    def record_frames(self):
        self.page.on(
            "websocket", lambda socket: socket.on("framereceived", lambda frame: self.frames.append(frame))
        )


def wait_for_script(page, expression, argument=None):
    page.wait_for_function(expression, arg=argument, polling=30)


def wait_until_drawn(page):
    """Each of the page's own widgets runs its script a moment after it arrives. Until then it is empty and deaf."""
    wait_for_script(page, _IS_DRAWN)


def go_back_to(page, query):
    """As the Back button does. It waits for the server's answer, on which the top bar rewrites the entry."""
    wait_until_drawn(page)
    page.evaluate(_GO_BACK, query)
    wait_for_script(page, "history.state === null")


def cell(page, test, column):
    """A cell of the results table: observed, expected or p."""
    heading = {"observed": "Observed", "expected": "Expected", "p": "p "}[column]
    return page.locator(f'tr[data-row="{test}"] td[data-name^="{heading}"]').locator("visible=true")


def expect_p(page, test, text):
    """Its interval follows it, in brackets."""
    expect(cell(page, test, "p")).to_have_text(re.compile(rf"^{re.escape(text)}\s\("))


def type_into(page, label, text):
    box = page.get_by_role("textbox", name=label, exact=True).locator("visible=true")
    box.fill(text)
    box.press("Enter")


def open_tab(page, title):
    """It waits for the server's answer, or the next look could still find the tab before."""
    tab = page.get_by_role("tab", name=title)
    if tab.get_attribute("aria-selected") != "true":
        named = "new URLSearchParams(location.search).get('tab')"
        before = page.evaluate(named)
        tab.click()
        wait_for_script(page, f"{named} !== '{before}'")
        wait_until_drawn(page)


def log_in(page, name, password):
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(password)
    with page.expect_navigation():
        page.get_by_label("Password").press("Enter")
    wait_until_drawn(page)


def settle(page):
    """Waits until the open tab has drawn all its plots, those below the screen too, and nothing is under way."""
    expect(page.locator("main .question").locator("visible=true")).to_be_visible()
    wait_until_drawn(page)
    if not re.search("tab=(ranges|compare|power)", page.url):
        expect(page.locator("main canvas").locator("visible=true").first).to_be_visible()
    for further in page.locator(".further").locator("visible=true").all():
        further.scroll_into_view_if_needed()
        expect(further.locator(".figure").locator("visible=true").first).to_be_visible()
        # Not to an element there, which the server could replace in mid-scroll. On a phone the window scrolls.
        page.evaluate("for (const part of [document.querySelector('main'), window]) part.scrollTo(0, 0)")
    expect(page.locator("progress").locator("visible=true")).to_have_count(0)
    expect(page.get_by_text("Working…").locator("visible=true")).to_have_count(0)
    # The browser shows a plot's caption and description at once, and builds the plot itself a moment later.
    described = page.locator(".figure").filter(has=page.locator(".stop")).locator("visible=true")
    expect(described.filter(has_not=page.locator("canvas").locator("visible=true"))).to_have_count(0)
    wait_until_drawn(page)


def open_folds(page):
    closed = page.locator('main button.fold[aria-expanded="false"]').locator("visible=true")
    wait_until_drawn(page)
    while left := closed.count():
        heading = closed.first.element_handle()
        heading.click()
        expect(closed).to_have_count(left - 1)
        # The heading turns at once. What it holds comes from the server.
        wait_for_script(page, "(el) => el.getRootNode().host.nextElementSibling?.checkVisibility()", heading)
        wait_until_drawn(page)


def menu_item(page, title):
    """In the Export menu, which this opens."""
    opener = page.get_by_role("button", name="Export", exact=True)
    if opener.get_attribute("aria-expanded") != "true":
        opener.click()
    menu = page.get_by_role("group", name="Export")
    expect(menu.get_by_role("button").first).to_be_visible()  # or any item would pass for absent
    return menu.get_by_role("button", name=re.compile(f"^{title}"))


def export(page, title, choice=None):
    """The bytes of a file from the Export menu."""
    item = menu_item(page, title)
    if choice:
        page.get_by_label(f"{title}: which").select_option(label=choice)
    return download(page, item)


def export_all(page):
    """Each file that the menu offers, by its name, with all the figures."""
    menu_item(page, "Briefing")
    page.get_by_label("Journal figure: which").select_option(value="all")
    files = {}
    for item in page.get_by_role("group", name="Export").get_by_role("button").all():
        with page.expect_download() as started:
            item.click()
        files[started.value.suggested_filename] = Path(started.value.path()).read_bytes()
    page.keyboard.press("Escape")
    return files


def download(page, control, by_key=False):
    """The bytes that a click on `control` saves."""
    with page.expect_download() as started:
        control.press("Enter") if by_key else control.click()
    return Path(started.value.path()).read_bytes()


def shown(page, text):
    return page.locator("main").get_by_text(text).locator("visible=true").first


def button(page, name):
    return page.get_by_role("button", name=name).locator("visible=true")


def choose(page, label, option):
    page.get_by_label(label).locator("visible=true").select_option(label=option)


def drop(page, name, content, where="events"):
    file = {"name": name, "mimeType": "text/csv", "buffer": content}
    page.locator(f".drop-{where} input[type=file]").set_input_files(file)


def figure(page, title):
    """The plot under this heading."""
    frame = page.locator(".figure").filter(has=page.get_by_role("heading", name=title))
    return frame.locator(".bk-Figure").locator("visible=true")


def plot_value(plot, expression):
    """Evaluates JavaScript in which `view` is Bokeh's view of the plot."""
    find = "[...Bokeh.index.all_views()].find((view) => view.el === el)"
    return plot.evaluate(f"(el) => {{ const view = {find}; return {expression} }}")


def drag(plot, start, end):
    """Between two points, given as shares of the plot's width and height."""
    plot.scroll_into_view_if_needed()
    box, mouse = plot.bounding_box(), plot.page.mouse
    (x0, y0), (x1, y1) = (
        (box["x"] + x * box["width"], box["y"] + y * box["height"]) for x, y in (start, end)
    )
    mouse.move(x0, y0)
    mouse.down()
    mouse.move(x1, y1, steps=4)
    mouse.up()
