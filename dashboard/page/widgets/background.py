"""What shows where on Earth a study lies: the background behind its map, and the locator.

Both are drawn a moment after the rest of their tab has been sent, because the first may have to import GeoViews.
"""

from typing import Any

from panel.viewable import Viewer

from analysis.describe.location import Location, locate
from analysis.study.study import Study
from dashboard.charts import earth
from dashboard.charts.style import Chart
from dashboard.page.jobs.job import Job
from dashboard.page.state import State
from dashboard.page.widgets.figure import Figure
from dashboard.page.widgets.parts import WORKING, Text, stack
from dashboard.text import markup
from dashboard.text.data import location_line

_MOMENT_SECONDS = 0.1
_LOCATOR = "Where on Earth"


class Background:
    """Tiles if the visitor has asked for them, and otherwise coasts and borders."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._job = Job(state, "background")
        self._map: tuple[Study, Any] | None = None
        state.watch(self._follow, "tiles")

    def put_behind(self, study: Study, figure: Any) -> None:
        """Bokeh's figure, in place of any earlier one."""
        self._map = (study, figure)
        self._follow()

    def clear(self) -> None:
        self._map = None

    def _follow(self) -> None:
        self._job.cancel()
        self._job.later(self._draw, _MOMENT_SECONDS)

    def _draw(self) -> None:
        if self._map:
            study, figure = self._map
            earth.put_behind(study, figure, with_tiles=self._state.tiles)


class Locator(Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._job = Job(state, "locator")
        self._figure = Figure(_LOCATOR, height=170)
        self._words = Text()
        self._shown: tuple[str | None, Location | None] | None = None
        self.view = stack(self._figure, self._words)

    def show(self, study: Study | None) -> None:
        location = locate(study) if study else None
        if study and (study.crs, location) == self._shown:  # most changes to a draft move no event
            return
        self._shown = (study.crs, location) if study else None
        self._job.cancel()
        self._words.show(markup.note(location_line(location)) if location else "")
        self._figure.view.visible = bool(location and location.centre)
        self._figure.cover(WORKING)
        if study and location and location.centre:
            description = f"A map of coasts and borders. {location_line(location)}"
            self._job.later(
                lambda: self._figure.show(
                    Chart(_LOCATOR, earth.locator(study, location), description=description)
                ),
                _MOMENT_SECONDS,
            )

    def __panel__(self) -> Any:
        return self.view
