"""Plots whose data go straight to Bokeh.

HoloViews takes tens of milliseconds to draw or update each layer. So it lays out one sample element, and `Glyphs`
fills that, and adds the layers on top.
"""

import weakref
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource

Columns = dict[str, Any]
FIRST = "source"
"""The layer that HoloViews lays out. Its columns have the names that HoloViews gives its glyph."""
_SHORT = 500
"""An array travels in websocket frames of its own, so one under this length is quicker as a list."""


class Glyphs:
    """A HoloViews hook that keeps a plot filled. `layers` make the glyphs that go on top, in their order.

    It may be told what to show before the plot is drawn. It has no hold on the plot: see `style.weakly`.
    """

    def __init__(self, changing: Collection[str] = (), **layers: Callable[[], Any]) -> None:
        """The last layers may be named as `changing`. The browser then redraws them without those below."""
        self._changing = changing
        self._layers = layers
        self._data: dict[str, Columns] = {}
        self._properties: dict[str, dict[str, Any]] = {}
        self._plot: Callable[[], Any] = lambda: None

    def __call__(self, plot: Any, _: Any) -> None:
        self._plot = weakref.ref(plot)
        # No tool selects or mutes a glyph, so the browser need not build these.
        plot.handles["glyph_renderer"].update(selection_glyph=None, nonselection_glyph=None, muted_glyph=None)
        for name, glyph in self._layers.items():
            plot.handles[name] = ColumnDataSource()
            level = "overlay" if name in self._changing else "glyph"
            plot.state.add_glyph(
                plot.handles[name], glyph(), level=level, selection_glyph=None, nonselection_glyph=None
            )
        for name, data in self._data.items():
            plot.handles[name].data = data
        for name, properties in self._properties.items():
            plot.handles[name].update(**properties)

    def __contains__(self, layer: str) -> bool:
        return layer in self._layers

    def fill(self, layer: str, columns: Columns) -> None:
        """Replace a layer's data. A column that is the same object as last time is not sent again."""
        old = self._data.get(layer, {})
        new = {name: _packed(values) for name, values in columns.items()}
        self._data[layer] = new
        if (plot := self._plot()) is not None:
            changed = {name: values for name, values in new.items() if values is not old.get(name)}
            if len(changed) < len(new):
                plot.handles[layer].data.update(changed)
            else:
                plot.handles[layer].data = new

    def set(self, part: str, **properties: Any) -> None:
        """Change a Bokeh model, by its name among the plot's handles: `x_range` or `yaxis`, say."""
        self._properties[part] = self._properties.get(part, {}) | properties
        if (plot := self._plot()) is not None:
            plot.handles[part].update(**properties)


def _packed(values: Any) -> Any:
    return values.tolist() if isinstance(values, np.ndarray) and values.size < _SHORT else values
