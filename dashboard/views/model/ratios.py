"""The rate ratios of the model, for all the chosen events and for subgroups side by side."""

from typing import Any

import panel as pn
from panel.viewable import Viewer

from analysis.diagnostics.side_by_side import comparable_marks, fit_side_by_side
from dashboard.plots import forest
from dashboard.text import markup
from dashboard.text.model import SIDE_BY_SIDE_NOTE, side_by_side_text
from dashboard.visit.live_with import live_with
from dashboard.visit.state import State
from dashboard.widgets.downloads import Downloads
from dashboard.widgets.parts import NARROW_CONTROL, Figure, Text, absent, grid, stack

_TWO_LINES = "td { white-space: pre !important; } td, thead th { text-align: right !important; }"


class Ratios(Viewer):
    def __init__(self, state: State, tab: str) -> None:
        super().__init__()
        self._state = state
        self._mark = pn.widgets.Select(label="Side by side", **NARROW_CONTROL)
        state.watch(self._offer_marks, "subgroup")
        self._live = live_with(state, "side by side", fit_side_by_side, lambda: self._mark.value, tab=tab)
        self._mark.param.watch(lambda _: self._live.refresh(), "value")

        self._text = Text()
        self._text.pane.stylesheets = [*self._text.pane.stylesheets, _TWO_LINES]
        self._downloads = Downloads(state, "rate-ratios", lambda: self._live.ready().to_frame())
        self._table = stack(self._mark, self._text, self._downloads)
        self._forest = Figure(forest.TITLE, height=270)
        self.view = grid(self._table, self._forest, least=420, margin=0)
        self._live.watch(self._show)

    def _offer_marks(self) -> None:
        """The chosen mark stays while it is on offer. Otherwise a whole study is split by its first."""
        study = self._state.subgroup or self._state.study
        marks = comparable_marks(study)
        default = marks[0] if marks and not study.where else ""
        self._mark.param.update(
            options={"(no subgroups)": ""} | {f"by {mark}": mark for mark in marks},
            value=self._mark.value if self._mark.value in marks else default,
            visible=bool(marks),
        )

    def _show(self) -> None:
        groups = self._live.result
        self._downloads.enable(groups is not None)
        if groups is None:
            self._text.show(absent(self._live))
            self._forest.wait_for(self._live)
            return
        self._text.show(
            markup.table(side_by_side_text(groups))
            + markup.tag("p", SIDE_BY_SIDE_NOTE, class_="muted", style="margin-top: 6px")
            + markup.notices(groups.errors)
        )
        width = {"min-width": "0", "grid-column": "1 / -1" if len(groups.fits) > 3 else "auto"}
        self._table.styles = self._forest.view.styles = width
        ratios = groups.ratios
        if any(len(table) for table in ratios.values()):
            self._forest.show(forest.forest_chart(ratios))
        else:
            self._forest.cover("The model has no covariates, and so no rate ratios.")

    def __panel__(self) -> Any:
        return self.view
