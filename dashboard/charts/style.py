"""One look for every plot: quiet axes, and the words that go with it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from inspect import ismethod
from typing import Any
from weakref import WeakMethod

import holoviews as hv
import holoviews.plotting.bokeh
from bokeh.models import ColorBar, Legend

from dashboard.charts.colours import GREY, MUTED

hv.Store.set_current_backend("bokeh")
hv.renderer("bokeh").webgl = False  # a page has more plots than some browsers have WebGL contexts


@dataclass(frozen=True, eq=False)
class Chart:
    """A plot with the words that go with it. The page and a notebook each frame it their own way."""

    title: str
    plot: Any
    note: str = ""
    """How to read it."""
    key: Mapping[str, str] = field(default_factory=dict)
    """What each colour stands for."""
    shapes: Mapping[str, str] = field(default_factory=dict)
    """The shapes of the key's entries, as `markup.legend` takes them."""
    description: str = ""
    """What it shows, for a reader who cannot see it."""


def _dress(plot: Any, _: Any) -> None:
    figure = plot.state
    if "dressed" in figure.tags:
        return
    figure.tags = [*figure.tags, "dressed"]
    figure.outline_line_color = None
    figure.toolbar.logo = None
    for axis in figure.axis:
        axis.update(
            axis_line_color=GREY,
            major_tick_line_color=GREY,
            minor_tick_line_color=None,
            major_label_text_color=MUTED,
            axis_label_text_color=MUTED,
            axis_label_text_font_style="normal",
            axis_label_text_font_size="12px",
        )
    for part in (*figure.center, *figure.right, *figure.below):
        if isinstance(part, ColorBar):
            part.update(title_text_font_style="normal", title_text_color=MUTED, title_text_font_size="12px")
            part.update(major_label_text_color=MUTED, bar_line_color=None, major_tick_line_color=None)
        elif isinstance(part, Legend):
            part.update(
                label_text_font_size="12px",
                label_text_color=MUTED,
                border_line_color=None,
                padding=4,
                spacing=0,
            )
    for hover in figure.hover:
        hover.visible = False
    if not any(tool.visible for tool in figure.tools):
        figure.toolbar_location = None


def weakly(hook: Callable[..., None]) -> Callable[..., None]:
    """A method as a hook that does not keep its object alive.

    HoloViews holds a plot's hooks in a global table until the plot is collected. A hook that leads back to
    its plot would keep both, and the visitor's page and study with them, for as long as the server runs.
    """
    if not ismethod(hook):
        return hook
    reference = WeakMethod(hook)

    def call(*arguments: Any) -> None:
        if method := reference():
            method(*arguments)

    return call


def styled(plot: Any, *, hooks: Any = (), **options: Any) -> Any:
    """A finished element, overlay or DynamicMap in the common style. It fills the box that it is given.

    Give each element of an overlay `default_tools=[]`, or use `layer`, so that the wheel scrolls the page.
    """
    common = {"responsive": True, "toolbar": "above", "default_tools": [], "active_tools": [], "title": ""}
    return plot.opts(**(common | options), shared_axes=False, hooks=[*map(weakly, hooks), _dress])


def layer(element: Any, **options: Any) -> Any:
    """One element of an overlay, with no tools but those that it asks for, and axes that follow its data."""
    return element.opts(**({"default_tools": [], "framewise": True, "axiswise": True} | options))
