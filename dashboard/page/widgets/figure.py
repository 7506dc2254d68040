"""A chart's frame on the page."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import holoviews as hv
import panel as pn
from bokeh.models import Column, Pane
from panel.viewable import Viewer

from dashboard.charts.style import Chart
from dashboard.page.jobs.live import Live
from dashboard.page.widgets.parts import WORKING, Text, stack
from dashboard.text import markup


class Keys(NamedTuple):
    """What the keyboard does on a plot."""

    action: str = ""
    """The one of `State.actions` that gets the arrow keys and Escape. The browser itself pans a map."""
    hint: str = ""


NO_KEYS = Keys()
PAN = Keys("pan", "The arrow keys move it.")
PAN_AND_SELECT = Keys(
    "pan and select", f"{PAN.hint} Enter selects the events in view, and Escape selects none."
)
"""For Enter, the action gets the map's left, bottom, right and top as a JSON list."""


class Figure(Viewer):
    """While there is no chart, a message covers the old one, which keeps its zoom."""

    def __init__(self, title: str, height: int | str = 260, keys: Keys = NO_KEYS) -> None:
        """`height` is in pixels, or else CSS. A change of `keys` takes effect with the next chart."""
        super().__init__()
        self._title = title
        self._height = f"{height}px" if isinstance(height, int) else height
        self.keys = keys
        self._caption = Text(styles={"position": "static"})
        # The browser lays out a Pane's content by itself. In a plain box, every plot of the tab would be measured
        # again whenever a line of text wraps or an axis changes.
        self._island = Pane(styles={"width": "100%", "height": self._height})
        self._plot: Any = None
        self._drawn: Any = None
        """HoloViews' own plot, which `Glyphs` need and do not hold."""
        self._pipe: Any = None
        self._key: Hashable = None
        self._note = ""
        self.view = stack(
            self._caption,
            pn.pane.Bokeh(Column(children=[self._island], sizing_mode="stretch_width")),
            styles={"min-width": "0"},
            css_classes=["figure"],
        )
        self.cover(WORKING)

    def show(self, chart: Chart, key: Hashable = None) -> None:
        """A plot that `Glyphs` change is already up to date. With the same `key` as last time, another plot has
        the same layers, and HoloViews updates them in place.
        """
        if key is None:
            self._draw(chart.plot)
        elif key == self._key:
            self._pipe.send(chart.plot)
        else:
            self._pipe = hv.streams.Pipe(data=chart.plot)
            self._draw(hv.DynamicMap(lambda data: data, streams=[self._pipe], cache_size=1))
        self._key = key
        self._title = chart.title
        gap = " " if chart.key and chart.note else ""
        self._note = markup.joined([markup.legend(chart.key, chart.shapes), gap, chart.note])
        description = f"{chart.title}. {chart.description} {self.keys.hint}".strip()
        self._frame(
            markup.note(self._note), markup.keyboard_stop(description, self.keys.action, self._height)
        )

    def _draw(self, plot: Any) -> None:
        if plot is self._plot:
            return
        if self._drawn is not None:
            self._drawn.cleanup()
        self._plot = plot
        if plot is None:
            self._drawn = None
            self._island.elements = []
            return
        self._drawn = hv.renderer("bokeh").get_plot(plot)
        self._drawn.document = None  # HoloViews has tied it to the process's own, which is never freed
        self._island.elements = [self._drawn.state]

    def cover(self, message: str) -> None:
        # The old note keeps its place, so that the page does not jump, but its numbers are hidden.
        old = markup.tag("p", self._note, class_="muted", style="visibility: hidden")
        veil = markup.tag("div", markup.tag("div", message), class_="veil", style=f"height: {self._height}")
        self._frame(old, veil)

    def fade(self) -> None:
        """Mark the chart as out of date, for a moment. That is much quicker than to redraw it."""
        veil = markup.tag("div", "Updating…", class_="veil thin", style=f"height: {self._height}")
        self._frame(markup.note(self._note), veil)

    def _frame(self, note: str, overlay: str) -> None:
        self._caption.show(markup.tag("div", markup.tag("h3", self._title), note, class_="caption") + overlay)

    def wait_for(self, live: Live[Any]) -> None:
        """Say why it has no result."""
        self.cover(live.error or WORKING)

    def follow(self, live: Live[Any], draw: Callable[[Any], Chart]) -> None:
        """Show `draw(result)` whenever the result is there, and otherwise why it is not."""

        def update() -> None:
            if live.result is None:
                self.wait_for(live)
            else:
                self.show(draw(live.result))

        live.watch(update)

    def __panel__(self) -> Any:
        return self.view
