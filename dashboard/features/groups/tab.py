"""The Compare tab: the answer for each group, whether the groups differ, and the model's rate ratios in each."""

from functools import lru_cache
from typing import Any

import panel as pn

from analysis.groups.division import columns_to_compare, default_column
from dashboard.features.groups.entry import COMPARE, SIDE_BY_SIDE
from dashboard.features.summary_tab import SummaryTab
from dashboard.page.jobs.live import Live
from dashboard.page.state import State
from dashboard.page.widgets.controls import bind, option_control
from dashboard.page.widgets.parts import NARROW_CONTROL, WORKING, Fold, Text, grid
from dashboard.text import markup
from dashboard.text.remedies import BY_FIELD
from dashboard.text.summaries import parts_html

TAB = "compare"
_TWO_LINES = """@container (min-width: 561px) {
    td { white-space: pre !important; } td, thead th + th { text-align: right !important; }
}"""


class Compare(SummaryTab):
    WORKING = "Answering for each group…"
    FAILED = "There is no comparison."

    def __init__(self, state: State) -> None:
        super().__init__(state, COMPARE)
        self._default_of = lru_cache(1)(default_column)  # it reads every column, and a slider must not wait
        self._by = pn.widgets.Select(label=BY_FIELD, **NARROW_CONTROL)
        self._cuts = option_control(
            state, "cuts", "Cut numbers into bands at", placeholder="such as 18,65", max_width=220
        )
        self._choices = grid(self._by, self._cuts, least=200, margin=0, max_width=462)
        state.watch(self._offer_columns, "subgroup", "settings")
        bind(state, self._by, self._column, lambda column: state.change(by=column, cuts=()))

        ratios = Fold(SIDE_BY_SIDE.question, self._rate_ratios)
        self.view.objects = [self.top, self._choices, self.tables, self.notices, ratios]

    def _column(self) -> str:
        state = self.state
        return state.settings.by or self._default_of(state.subgroup or state.study) or ""

    def _offer_columns(self) -> None:
        study = self.state.study
        column = self._column()
        options = {name or "Choose a column": name for name in (*columns_to_compare(study), column)}
        if options != self._by.options:
            self._by.param.update(options=options, value=column)
        is_refused = study.aggregate_only and bool(self.state.settings.where)
        self._choices.visible = any(options.values()) and not is_refused
        self._cuts.visible = not study.aggregate_only

    def _rate_ratios(self) -> list[Any]:
        live = Live(self.state, "side by side", SIDE_BY_SIDE.computation, tab=TAB, behind=[self.live])
        text = Text(css=_TWO_LINES)

        def show() -> None:
            fits = live.result
            if fits is None:
                text.show(markup.notices([live.error], "error") or markup.note(WORKING))
            else:
                text.show(parts_html(fits.summarise().parts) + markup.notices(fits.errors))

        live.watch(show)
        return [text]
