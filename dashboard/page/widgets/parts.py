"""The pieces that every tab is built from."""

from collections.abc import Callable, Sequence
from typing import Any

import panel as pn
from bokeh.models import Div
from markupsafe import Markup
from panel.viewable import Viewer

from dashboard.assets import asset
from dashboard.page.jobs.live import Live
from dashboard.page.state import State
from dashboard.page.widgets.components import FoldHeading, Sentry
from dashboard.text import markup
from dashboard.text.markup import study_line

CONTROL = {"stylesheets": [asset("controls.css")], "sizing_mode": "stretch_width", "margin": (5, 0)}
"""Keywords that give a widget the page's look."""
NARROW_CONTROL = CONTROL | {"max_width": 220}
BUTTON = {"stylesheets": [asset("controls.css")], "margin": (5, 8, 5, 0)}
SMALL_BUTTON = BUTTON | {"css_classes": ["small"], "margin": (3, 6, 3, 0)}
WORKING = "Working…"
_BLOCK = ".bk-clearfix { display: block !important; }"


class Text(Viewer):
    """HTML from `dashboard.text.markup`. A plain string is escaped, so users' text stays text.

    Panel's own pane would send its style sheets again with each change, and the browser then lays out every plot.
    """

    def __init__(self, content: str = "", css: str = "", **options: Any) -> None:
        super().__init__()
        look = {
            "sizing_mode": "stretch_width",
            "margin": 0,
            "stylesheets": [asset("text.css") + _BLOCK + css],
        }
        self.model = Div(disable_math=True, **(look | options))
        self.show(content)

    def show(self, content: str) -> None:
        self.model.text = str(markup.joined([content]))

    def __panel__(self) -> Any:
        return pn.pane.Bokeh(self.model)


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


def opening(state: State, question: str, *answer: str, height: int) -> Markup:
    """What a tab opens with: its study, its question and its answer."""
    return study_line(state.subgroup) + markup.question(question) + markup.steady(*answer, height=height)


def grid(*parts: Any, least: int = 340, **options: Any) -> Any:
    """Equal columns of at least `least` pixels, which wrap on a narrow screen."""
    css = f""":host {{
        gap: 10px 22px; align-items: start;
        grid-template-columns: repeat(auto-fit, minmax(min({least}px, 100%), 1fr));
    }}
    :host(.grid) {{ display: grid !important; }}"""
    view = stack(*parts, stylesheets=[css], **({"margin": (8, 0, 0, 0)} | options))

    def lay_out(*_: Any) -> None:
        view.css_classes = ["grid"] * view.visible  # or it would override Bokeh's `display: none`

    view.param.watch(lay_out, "visible")
    lay_out()
    return view


class Fold(Viewer):
    """A part that is folded away. `build` makes its contents when it is first opened."""

    def __init__(self, title: str, build: Callable[[], Sequence[Any]]) -> None:
        super().__init__()
        self.heading = FoldHeading(label=title, **CONTROL)
        contents = stack(visible=False)
        self.view = stack(self.heading, contents)

        def show(event: Any) -> None:
            if event.new and not len(contents):
                contents.objects = list(build())
            contents.visible = event.new

        self.heading.param.watch(show, "is_open")

    def __panel__(self) -> Any:
        return self.view


def when_reached(build: Callable[[], Sequence[Any]], height: int) -> Any:
    """Parts that are made only once the visitor scrolls near them. Until then, this many pixels stay free."""
    sentry = Sentry(margin=0, sizing_mode="stretch_width")
    contents = stack(min_height=height)

    def fill(_: Any) -> None:
        contents.param.update(objects=list(build()), min_height=None)

    sentry.param.watch(fill, "is_reached")
    return stack(sentry, contents, css_classes=["further"])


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
