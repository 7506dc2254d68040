"""One visitor's page: the bar, the sidebar, and each tab, which is built when it is first opened."""

from collections.abc import Collection
from functools import partial
from pkgutil import resolve_name
from typing import Any
from weakref import ref

import panel as pn

from analysis.errors import ClosePairsError
from dashboard.assets import asset
from dashboard.features.entries import ANALYSES
from dashboard.features.entry import Tab
from dashboard.features.summary_tab import SummaryTab
from dashboard.layout.address import follow_address
from dashboard.layout.export_menu import ExportMenu
from dashboard.layout.sidebar import Sidebar
from dashboard.page.faults import for_visitor
from dashboard.page.link import read_query
from dashboard.page.patches import (
    find_models_quickly,
    hold_page_in_callbacks,
    keep_faults_apart,
    send_every_change,
    start_timer_apart,
)
from dashboard.page.state import State
from dashboard.page.widgets.actions import applied_lines, page_actions, waiting_line
from dashboard.page.widgets.components import TopBar
from dashboard.page.widgets.parts import Text, stack
from dashboard.server.browser import Browser
from dashboard.server.site import current_site
from dashboard.text import markup

_OF_TAB = {analysis.tab.name: analysis for analysis in ANALYSES.values() if analysis.tab}
_DATA = Tab("data", "Data", "dashboard.features.data.tab:Data")
TABS = {tab.name: tab for tab in (*(analysis.tab for analysis in ANALYSES.values()), _DATA) if tab}


def _build(tab: Tab, state: State) -> Any:
    return resolve_name(tab.viewer)(state) if tab.viewer else SummaryTab(state, _OF_TAB[tab.name])


def _query() -> dict[str, list[str]]:
    arguments = pn.state.session_args or {}
    return {key: [text.decode(errors="replace") for text in texts] for key, texts in arguments.items()}


def _errors(state: State) -> str:
    """They stay in sight while the page scrolls."""
    messages = filter(None, dict.fromkeys([state.fault, *state.notices]))
    dismiss = markup.action("Dismiss", "dismiss")
    return markup.joined(markup.tag("p", one, " ", dismiss, class_="error", role="alert") for one in messages)


def _about_the_data(state: State) -> str:
    """The Answer tab has the remedies among its own notices, and with a draft the Data tab shows other data."""
    if state.tab == "data":
        return "" if state.draft else applied_lines(state)
    return waiting_line(state) + ("" if state.tab == "overview" else applied_lines(state))


def _show_error(visitor: ref[State], error: Exception) -> None:
    """Panel keeps this beyond the visit, so it must not hold the state."""
    notice = for_visitor(error, "A callback").notice
    if (state := visitor()) is None:
        return
    if isinstance(error, ClosePairsError):
        state.notify(notice)
    else:
        state.fault = f"{notice} Part of this page may be out of date, so please reload it."


def open_page(offered: Collection[str], welcome: str = "") -> Any:
    """`offered` names the studies that this visitor may see, and `welcome` is a notice to open with."""
    start_timer_apart()
    hold_page_in_callbacks()
    keep_faults_apart()
    find_models_quickly()
    pn.extension()  # or the page would fetch the scripts of every widget that Panel has
    browser = Browser()
    state = State(current_site(), browser, offered)
    pn.config.exception_handler = partial(_show_error, ref(state))  # for this visitor alone
    pn.state.on_session_destroyed(lambda _: state.leave())
    read_query(state, _query(), TABS)
    state.notices = [welcome, *state.notices]
    # This takes effect when the tab closes: its work is then cancelled at once.
    pn.state.onload(lambda: pn.state.curdoc.session_context.session.request_expiration())

    bar = TopBar(tabs={name: tab.title for name, tab in TABS.items()}, sizing_mode="stretch_width", margin=0)
    errors, notices = Text(), Text()
    slots = {name: stack(visible=False) for name in TABS}

    def show_tab() -> None:
        bar.tab = state.tab
        if not len(slots[state.tab]):
            slots[state.tab].append(_build(TABS[state.tab], state))
        for name, slot in slots.items():
            slot.visible = name == state.tab

    def take_tab(event: Any) -> None:
        if event.new in TABS:
            state.tab = event.new

    # Each is added while it is empty, since Panel prints all that a template holds whenever it gets more.
    page = pn.Template(asset("page.html"))
    page.add_variable("logout_url", browser.logout_url)
    page.add_variable("connection_script", asset("connection.js"))
    sidebar, in_sight, above = stack(), stack(), stack()
    parts = {f"tab_{name}": slot for name, slot in slots.items()} | {
        "sidebar": sidebar,
        "errors": in_sight,
        "notices": above,
        "bar": bar,
    }
    for name, part in parts.items():
        page.add_panel(name, part)

    state.watch(show_tab, "tab")
    state.watch(lambda: errors.show(_errors(state)), "fault", "notices")
    about = ("study", "draft", "applied", "is_rereading", "undo", "tab")
    state.watch(lambda: notices.show(_about_the_data(state)), *about)
    follow_address(state, bar, TABS)
    bar.param.watch(take_tab, "tab")

    sidebar.append(Sidebar(state))
    in_sight.append(errors)
    above.extend([notices, page_actions(state), ExportMenu(state, bar)])
    send_every_change(pn.state.curdoc)
    return page
