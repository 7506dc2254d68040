"""The Compare tab: the answer for each group, whether the groups differ, and the model's rate ratios in each."""

from functools import lru_cache
from typing import Any

import panel as pn
from panel.viewable import Viewer

from analysis.diagnostics.side_by_side import fit_side_by_side
from analysis.reads import NO_GRID
from analysis.verdict.compare import compare_groups
from analysis.verdict.groups import columns_to_compare, default_column
from dashboard.plots import forest
from dashboard.text import markup
from dashboard.text.compare import comparison_tables, comparison_words
from dashboard.text.model import SIDE_BY_SIDE_NOTE, side_by_side_text
from dashboard.text.remedies import BY_FIELD
from dashboard.text.results_html import study_line
from dashboard.visit.live import Live
from dashboard.visit.state import State
from dashboard.widgets.controls import bind, option_control
from dashboard.widgets.downloads import Downloads
from dashboard.widgets.parts import NARROW_CONTROL, Figure, Text, grid, heading, no_answer_yet, stack

TAB = "compare"
_TWO_LINES = "td { white-space: pre !important; } td, thead th { text-align: right !important; }"


class Compare(Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._live = Live(state, "compare", compare_groups.fixing(**NO_GRID), tab=TAB)
        self._fits = Live(state, "side by side", fit_side_by_side, tab=TAB, behind=[self._live])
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
        self._downloads = Downloads(state, "groups", lambda: self._live.ready().to_frame().reset_index())
        self._ratios = Text()
        self._ratios.pane.stylesheets = [*self._ratios.pane.stylesheets, _TWO_LINES]
        self._ratio_table = stack(
            self._ratios, Downloads(state, "rate-ratios-by-group", lambda: self._fits.ready().to_frame())
        )
        self._forest = Figure(forest.TITLE, height=270)
        self._model = stack(
            heading("What changes the rate in each group"),
            grid(self._ratio_table, self._forest, least=420, margin=0),
        )
        self.view = stack(self._top, self._choices, self._tables, self._downloads, self._model)
        self._live.watch(self._show_top, progress=True)
        self._live.watch(self._show_tables)
        self._fits.watch(self._show_fits)

    def _column(self) -> str:
        state = self._state
        return state.settings.by or self._default_of(state.subgroup or state.study) or ""

    def _offer_columns(self) -> None:
        study = self._state.study
        column = self._column()
        options = {name or "Choose a column": name for name in (*columns_to_compare(study), column)}
        if options != self._by.options:
            self._by.param.update(options=options, value=column)
        self._choices.visible = any(options.values())
        self._cuts.visible = not study.aggregate_only

    def _show_top(self) -> None:
        live = self._live
        if live.result:
            body = comparison_words(live.result)
        else:
            body = no_answer_yet(live, "Answering for each group…", "There is no comparison.")
        self._top.show(markup.steady(study_line(self._state.subgroup), body, height=140))

    def _show_tables(self) -> None:
        comparison = self._live.result
        self._downloads.view.visible = comparison is not None
        self._tables.show(
            markup.notices(comparison.warnings) + comparison_tables(comparison) if comparison else ""
        )

    def _show_fits(self) -> None:
        """A model with no covariates has nothing to show here."""
        fits = self._fits.result
        ratios = fits.ratios if fits else {}
        self._model.visible = any(len(table) for table in ratios.values())
        if fits and self._model.visible:
            note = markup.tag("p", SIDE_BY_SIDE_NOTE, class_="muted", style="margin-top: 6px")
            self._ratios.show(markup.table(side_by_side_text(fits)) + note + markup.notices(fits.errors))
            width = {"min-width": "0", "grid-column": "1 / -1" if len(ratios) > 3 else "auto"}
            self._ratio_table.styles = self._forest.view.styles = width
            self._forest.show(forest.forest_chart(ratios))

    def __panel__(self) -> Any:
        return self.view
