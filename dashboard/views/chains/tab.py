"""The Chains tab: which events belong together, beside what chance gives, and the files for a GIS."""

from typing import Any

from panel.viewable import Viewer

from analysis.diagnostics.chain_picture import pictured_chains
from analysis.local.chain_list import ChainList
from analysis.privacy.gate import allows
from dashboard.text import chains as text
from dashboard.text import markup
from dashboard.text.results_html import study_line
from dashboard.views.chains.explorer import Explorer
from dashboard.views.chains.layers import layer_downloads
from dashboard.visit.live import Live
from dashboard.visit.state import State
from dashboard.widgets.downloads import Downloads
from dashboard.widgets.parts import Text, absent, grid, heading, no_answer_yet, stack

TAB = "chains"


class Chains(Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._live = Live(state, "chains", pictured_chains, tab=TAB)
        self._top = Text()
        self._totals = Text()
        self._downloads = Downloads(
            state, "chain-totals", lambda: self._live.ready().result.totals().reset_index()
        )
        self._explorer = Explorer(state, TAB, self._live)
        self._layers = layer_downloads(state, self._live)
        counts = stack(heading("Each count beside chance"), self._totals, self._downloads)
        self.view = stack(self._top, self._explorer, grid(counts, self._layers, least=380, margin=0))
        self._live.watch(self._show_top, progress=True)
        self._live.watch(self._show_totals)
        state.watch(self._show_what_is_allowed, "study")

    def _shows_events(self) -> bool:
        return allows(self._state.study, ChainList)

    def _show_what_is_allowed(self) -> None:
        self._explorer.view.visible = self._layers.visible = self._shows_events()

    def _show_top(self) -> None:
        live = self._live
        if live.result:
            result = live.result.result
            body = text.chains_html(result) + markup.notices(result.warnings)
        else:
            body = no_answer_yet(live, "Looking for chains…", "There are no chains to show.")
        self._top.show(markup.steady(study_line(self._state.subgroup), body, height=165))

    def _show_totals(self) -> None:
        found = self._live.result
        self._downloads.enable(found is not None)
        self._totals.show(text.totals_html(found.result) if found else absent(self._live))

    def __panel__(self) -> Any:
        return self.view
