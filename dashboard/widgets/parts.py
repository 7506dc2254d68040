"""The pieces that every tab is built from."""

from collections.abc import Callable, Hashable
from typing import Any

import holoviews as hv
import panel as pn
from bokeh.models import Pane
from markupsafe import Markup
from panel.viewable import Viewer

from dashboard.assets import asset
from dashboard.plots.style import Chart
from dashboard.text import markup
from dashboard.visit.live import Live

CONTROL = {"stylesheets": [asset("controls.css")], "sizing_mode": "stretch_width", "margin": (5, 0)}
"""Keywords that give a widget the page's look."""
NARROW_CONTROL = CONTROL | {"max_width": 220}
BUTTON = {"stylesheets": [asset("controls.css")], "margin": (5, 8, 5, 0)}
SMALL_BUTTON = BUTTON | {"css_classes": ["small"], "margin": (3, 6, 3, 0)}
WORKING = "Working…"


class _Html(pn.pane.HTML):
    """Panel's own pane also sends its style sheets again, and the browser then lays out every plot."""

    priority = None

    def _update(self, ref: str, model: Any) -> None:
        model.text = self._transform_object(self.object)["object"]


class Text(Viewer):
    """HTML from `dashboard.text.markup`. A plain string is escaped, so users' text stays text."""

    def __init__(self, content: str = "", **options: Any) -> None:
        super().__init__()
        defaults = {"sizing_mode": "stretch_width", "margin": 0, "stylesheets": [asset("text.css")]}
        self.pane = _Html(str(markup.joined([content])), disable_math=True, **(defaults | options))

    def show(self, content: str) -> None:
        self.pane.object = str(markup.joined([content]))

    def __panel__(self) -> Any:
        return self.pane


def heading(title: str) -> Text:
    return Text(markup.tag("h2", title))


def absent(live: Live[Any]) -> Markup:
    """What stands in the place of a result whose error is shown elsewhere."""
    return markup.note("No result." if live.error else WORKING)


def no_answer_yet(live: Live[Any], working: str, failed: str) -> Markup:
    """A headline with the progress, or with the error."""
    if live.error:
        return markup.answer(failed) + markup.notices([live.error], "error")
    return markup.answer(working) + markup.progress(live.progress or 0, live.status)


def stack(*parts: Any, **options: Any) -> Any:
    return pn.Column(*parts, **({"sizing_mode": "stretch_width", "margin": 0} | options))


def grid(*parts: Any, least: int = 340, **options: Any) -> Any:
    """Equal columns of at least `least` pixels, which wrap on a narrow screen."""
    css = f""":host {{
        display: grid !important; gap: 10px 22px; align-items: start;
        grid-template-columns: repeat(auto-fit, minmax(min({least}px, 100%), 1fr));
    }}"""
    return stack(*parts, stylesheets=[css], **({"margin": (8, 0, 0, 0)} | options))


def fold(title: str, *parts: Any) -> Any:
    """Settings for experts, folded away."""
    header = Text(markup.tag("h3", title), styles={"text-align": "left"})
    styles = {"box-shadow": "none", "outline": "none", "border": "none"}
    contents = [stack(*parts)] if parts else []  # a bare grid would overrule the card's hiding
    return pn.Card(
        *contents, header=header, collapsed=True, header_background="transparent", styles=styles, **CONTROL
    )


class _Island(pn.Column):
    """A box whose content the browser lays out by itself. In a plain one, every plot of the tab would be measured
    again whenever a line of text wraps or an axis changes.
    """

    def __init__(self, content: Any, height: int) -> None:
        super().__init__(stack(content, height=height), height=height, sizing_mode="stretch_width", margin=0)

    def _get_model(self, *arguments: Any, **options: Any) -> Any:
        model = super()._get_model(*arguments, **options)
        model.children = [Pane(elements=list(model.children), styles={"width": "100%"})]
        return model


class Figure(Viewer):
    """A chart's frame. While there is no chart, a message covers the old one, which keeps its zoom."""

    def __init__(self, title: str, height: int = 260) -> None:
        super().__init__()
        self._title = title
        self._height = height
        self._caption = Text(styles={"position": "static"})
        self._pane = pn.pane.HoloViews(sizing_mode="stretch_both", margin=0, linked_axes=False)
        self._pipe: Any = None
        self._key: Hashable = None
        self._note = ""
        self.view = stack(
            self._caption, _Island(self._pane, height), styles={"min-width": "0"}, css_classes=["figure"]
        )
        self.cover(WORKING)

    def show(self, chart: Chart, key: Hashable = None) -> None:
        """A plot that a Feed changes is already up to date. With the same `key` as last time, another plot has
        the same layers, and HoloViews updates them in place.
        """
        if key is None:
            if chart.plot is not self._pane.object:
                self._pane.object = chart.plot
        elif key == self._key:
            self._pipe.send(chart.plot)
        else:
            self._pipe = hv.streams.Pipe(data=chart.plot)
            self._pane.object = hv.DynamicMap(lambda data: data, streams=[self._pipe], cache_size=1)
        self._key = key
        self._title = chart.title
        self._note = chart.caption
        self._caption.show(markup.tag("h3", self._title) + markup.note(self._note))

    def cover(self, message: str) -> None:
        # The old note keeps its place, so that the page does not jump, but its numbers are hidden.
        old = markup.tag("p", self._note, class_="muted", style="visibility: hidden")
        veil = markup.tag("div", markup.tag("div", message), class_="veil", style=f"height: {self._height}px")
        self._caption.show(markup.tag("h3", self._title) + old + veil)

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


class Progress(Viewer):
    """A long run's progress and time left, with a button that cancels it or starts it again."""

    def __init__(self, live: Live[Any], start: str = "Run again") -> None:
        super().__init__()
        text = Text(align="center")
        button = pn.widgets.Button(label="Cancel", **BUTTON)
        button.on_click(lambda _: live.start() if live.progress is None else live.cancel())
        self.view = pn.Row(button, text, sizing_mode="stretch_width", margin=0)

        def update() -> None:
            if live.progress is None:
                text.show(markup.notices([live.error], "error"))
                button.label = start
            else:
                text.show(markup.progress(live.progress, live.status))
                button.label = "Cancel"
            self.view.visible = live.result is None

        live.watch(update, progress=True)

    def __panel__(self) -> Any:
        return self.view
