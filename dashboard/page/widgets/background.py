"""The background behind a map of the study, which follows the visitor's choice."""

from typing import Any

from dashboard.charts.canvas import show_tiles
from dashboard.page.state import State


class Background:
    def __init__(self, state: State) -> None:
        self._state = state
        self._figure: Any = None
        state.watch(self._show, "tiles")

    def put_behind(self, figure: Any) -> None:
        """Bokeh's figure, in place of any earlier one."""
        self._figure = figure
        self._show()

    def _show(self) -> None:
        if self._figure is not None:
            show_tiles(self._figure, self._state.tiles and self._state.study.crs is not None)
