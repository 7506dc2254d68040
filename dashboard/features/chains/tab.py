"""The Chains tab: which events belong together, beside what chance gives."""

from analysis.chains.members import ChainList
from analysis.chains.picture import pictured_chains
from analysis.privacy.gate import allows
from dashboard.features.chains.entry import CHAINS
from dashboard.features.chains.explorer import Explorer
from dashboard.features.summary_tab import SummaryTab
from dashboard.page.state import State


class Chains(SummaryTab):
    WORKING = "Looking for chains…"
    FAILED = "There are no chains to show."

    def __init__(self, state: State) -> None:
        super().__init__(state, CHAINS, pictured_chains)
        self._explorer = Explorer(state, "chains", self.live)
        self.view.insert(-1, self._explorer)
        self.tables.model.update(max_width=720, margin=(14, 0, 0, 0))
        state.watch(self._show_what_is_allowed, "study")

    def _show_what_is_allowed(self) -> None:
        self._explorer.view.visible = allows(self.state.study, ChainList)
