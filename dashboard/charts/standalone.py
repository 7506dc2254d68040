"""Charts as a figure that can be read alone, in a notebook or a saved file. `Result.plot()` gives one."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from html import escape
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
from bokeh.embed import file_html
from bokeh.models import GridPlot, Legend, LegendItem, Plot, SaveTool, Title
from bokeh.resources import INLINE
from holoviews.plotting.bokeh import LayoutPlot

from analysis.errors import ClosePairsError, Notice
from analysis.wording import unbroken
from dashboard.charts.colours import INK, MUTED
from dashboard.charts.style import Chart

_LETTER_PIXELS = 5.2
"""About the mean width of a letter in a note."""
_HEADING_PIXELS = 50
_GAP_PIXELS = 14


class Size(NamedTuple):
    width: int
    height: int


SMALL = Size(400, 280)
HALF = Size(420, 380)
WIDE = Size(720, 440)
MAP = Size(640, 620)


class ResultFigure(hv.Layout):
    """A Layout that shows in a notebook with no `holoviews.extension()`, and fetches nothing to do so."""

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> dict[str, str]:
        # Bokeh's script is inside each figure's own frame. So a figure outlives the clearing of another cell,
        # and does not clash with any other Bokeh in the notebook.
        drawn = hv.render(self, backend="bokeh")
        drawn.select_one({"type": GridPlot}).toolbar.logo = None
        page = file_html(drawn, INLINE, "Close Pairs")
        rows, _ = self.shape
        tallest = max(plot.height for plot in drawn.select({"type": Plot}))
        height = _HEADING_PIXELS + rows * (tallest + _GAP_PIXELS)
        style = f"width: 100%; height: {height}px; border: 0; background: white"
        return {"text/html": f'<iframe title="Figure" style="{style}" srcdoc="{escape(page)}"></iframe>'}


hv.Store.register({ResultFigure: LayoutPlot}, "bokeh")


def standalone(heading: str, charts: Sequence[Chart], size: Size) -> ResultFigure:
    # HoloViews takes a Layout's title as HTML, and as a format string.
    title = escape(heading).replace("{", "&#123;").replace("}", "&#125;")
    layout = ResultFigure([_framed(chart, size) for chart in charts]).cols(2)
    return layout.opts(title=title, fontsize={"title": "15px"}, shared_axes=False, toolbar="right")


def require_parts(parts: Any, errors: dict[str, str]) -> None:
    if not parts:
        raise ClosePairsError(Notice("There is nothing to plot. ", next(iter(errors.values()), "")))


def with_note(chart: Chart, more: str) -> Chart:
    return replace(chart, note=f"{chart.note} {more}".strip())


def _framed(chart: Chart, size: Size) -> Any:
    """The plot with its words inside it, so that a saved picture has them too."""
    hooks = [
        *chart.plot.opts.get("plot").kwargs["hooks"],
        partial(_add_words, replace(chart, plot=None), size),
    ]
    return chart.plot.opts(responsive=False, width=size.width, height=size.height, hooks=hooks)


def _add_words(chart: Chart, size: Size, plot: Any, _: Any) -> None:
    figure = plot.state
    figure.title = Title(text=chart.title, text_color=INK, text_font_size="13px")
    figure.add_tools(SaveTool())
    figure.margin = (_GAP_PIXELS, 0, 0, 0)
    if chart.key:
        figure.add_layout(_legend(figure, chart, size), "above")
    if chart.note:
        # A note starts where the labels on the left end.
        labels = [label for axis in figure.yaxis for label in axis.major_label_overrides.values()]
        letters = int((size.width - 100) / _LETTER_PIXELS) - max(map(len, labels), default=0)
        text = textwrap.fill(unbroken(chart.note), letters)
        look = {"text_color": MUTED, "text_font_size": "11px", "text_font_style": "normal"}
        figure.add_layout(Title(text=text, text_line_height=1.2, **look), "below")


def _legend(figure: Any, chart: Chart, size: Size) -> Legend:
    """Each colour gets a glyph of its own, which lies nowhere."""
    items = [
        LegendItem(
            label={"value": label},
            renderers=[figure.scatter([np.nan], [np.nan], marker="square", size=10, color=colour)],
        )
        for label, colour in chart.key.items()
    ]
    widest = max(map(len, chart.key)) * _LETTER_PIXELS + 30
    return Legend(
        items=items,
        ncols=max(min(len(items), int((size.width - 80) / widest)), 1),
        location="left",
        margin=0,
        padding=2,
        spacing=4,
        glyph_width=12,
        glyph_height=12,
        label_height=12,
        label_text_color=MUTED,
        label_text_font_size="11px",
        border_line_color=None,
    )
