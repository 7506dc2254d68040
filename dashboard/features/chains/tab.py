"""The Chains tab: which events belong together, beside what chance gives."""

from typing import Any

from panel.viewable import Viewer

from analysis.chains.members import ChainList
from analysis.chains.picture import pictured_chains
from analysis.privacy.gate import allows
from dashboard.features.chains.explorer import Explorer
from dashboard.page.jobs.live import Live
from dashboard.page.state import State
from dashboard.page.widgets.actions import notices_of
from dashboard.page.widgets.parts import Text, absent, no_answer_yet, opening, stack
from dashboard.text import chains as text
from dashboard.text import markup

TAB = "chains"


class Chains(Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._live = Live(state, "chains", pictured_chains, tab=TAB)
        self._top = Text()
        self._totals = Text(max_width=720)
        self._explorer = Explorer(state, TAB, self._live)
        self.view = stack(self._top, self._explorer, self._totals)
        self._live.watch(self._show_top, progress=True)
        self._live.watch(self._show_totals)
        state.watch(self._show_what_is_allowed, "study")

    def _shows_events(self) -> bool:
        return allows(self._state.study, ChainList)

    def _show_what_is_allowed(self) -> None:
        self._explorer.view.visible = self._shows_events()

    def _show_top(self) -> None:
        live = self._live
        if live.result:
            result = live.result.result
            settings = self._state.settings
            body = text.chains_html(result, has_empty_range=None in (settings.delta_km, settings.tau_days))
            body += notices_of(self._state, result.warnings)
        else:
            body = no_answer_yet(live, "Looking for chains…", "There are no chains to show.")
        self._top.show(opening(self._state, "Which events belong together?", body, height=110))

    def _show_totals(self) -> None:
        found = self._live.result
        table = text.totals_html(found.result) if found else absent(self._live)
        self._totals.show(markup.tag("h2", "Each count beside chance") + table)

    def __panel__(self) -> Any:
        return self.view
