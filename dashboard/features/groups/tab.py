"""The Compare tab: the answer for each group, whether the groups differ, and the model's rate ratios in each."""

from functools import lru_cache
from typing import Any

import panel as pn
from panel.viewable import Viewer

from analysis.groups.compare import compare_groups
from analysis.groups.division import columns_to_compare, default_column
from analysis.groups.side_by_side import fit_side_by_side
from analysis.study.reads import NO_GRID
from dashboard.features.groups.markup import comparison_tables, comparison_words
from dashboard.page.jobs.live import Live
from dashboard.page.state import State
from dashboard.page.widgets.actions import notices_of
from dashboard.page.widgets.controls import bind, option_control
from dashboard.page.widgets.parts import (
    NARROW_CONTROL,
    WORKING,
    Fold,
    Text,
    grid,
    no_answer_yet,
    opening,
    stack,
)
from dashboard.text import markup
from dashboard.text.model import SIDE_BY_SIDE_NOTE, side_by_side_text
from dashboard.text.remedies import BY_FIELD

TAB = "compare"
_TWO_LINES = """@container (min-width: 561px) {
    td { white-space: pre !important; } td, thead th + th { text-align: right !important; }
}"""


class Compare(Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._live = Live(state, "compare", compare_groups.fixing(**NO_GRID), tab=TAB)
        self._default_of = lru_cache(1)(default_column)  # it reads every column, and a slider must not wait
        self._by = pn.widgets.Select(label=BY_FIELD, **NARROW_CONTROL)
        self._cuts = option_control(
            state, "cuts", "Cut numbers into bands at", placeholder="such as 18,65", max_width=220
        )
        self._choices = grid(self._by, self._cuts, least=200, margin=0, max_width=462)
        state.watch(self._offer_columns, "subgroup", "settings")
        bind(state, self._by, self._column, lambda column: state.change(by=column, cuts=()))

        self._top = Text()
        self._tables = Text()
        ratios = Fold("What changes the rate in each group", self._rate_ratios)
        self.view = stack(self._top, self._choices, self._tables, ratios)
        self._live.watch(self._show_top, progress=True)
        self._live.watch(self._show_tables)

    def _column(self) -> str:
        state = self._state
        return state.settings.by or self._default_of(state.subgroup or state.study) or ""

    def _offer_columns(self) -> None:
        study = self._state.study
        column = self._column()
        options = {name or "Choose a column": name for name in (*columns_to_compare(study), column)}
        if options != self._by.options:
            self._by.param.update(options=options, value=column)
        is_refused = study.aggregate_only and bool(self._state.settings.where)
        self._choices.visible = any(options.values()) and not is_refused
        self._cuts.visible = not study.aggregate_only

    def _show_top(self) -> None:
        live = self._live
        if live.result:
            body = comparison_words(live.result)
        else:
            body = no_answer_yet(live, "Answering for each group…", "There is no comparison.")
        self._top.show(opening(self._state, "Is it stronger in one group than in another?", body, height=100))

    def _show_tables(self) -> None:
        comparison = self._live.result
        self._tables.show(
            comparison_tables(comparison) + notices_of(self._state, comparison.warnings) if comparison else ""
        )

    def _rate_ratios(self) -> list[Any]:
        live = Live(self._state, "side by side", fit_side_by_side, tab=TAB, behind=[self._live])
        text = Text(css=_TWO_LINES)

        def show() -> None:
            fits = live.result
            if fits is None:
                text.show(markup.notices([live.error], "error") or markup.note(WORKING))
            elif not any(len(table) for table in fits.ratios.values()):
                text.show(markup.note("The model has no covariates. Choose some on the Model tab."))
            else:
                note = markup.tag("p", SIDE_BY_SIDE_NOTE, class_="muted spaced")
                text.show(markup.table(side_by_side_text(fits)) + note + markup.notices(fits.errors))

        live.watch(show)
        return [text]

    def __panel__(self) -> Any:
        return self.view
