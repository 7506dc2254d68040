"""Layers whose data go straight to Bokeh.

HoloViews takes 20 ms or more to update a layer, and GeoViews passes every shape through Cartopy, even into the
projection that it already has: seconds for Germany's districts. So they lay out a sample, and we fill it.
"""

from typing import Any

from dashboard.plots.style import layer


class Feed:
    """`sample` has the layer's type and dimensions. Data are columns, under the names that its glyph reads."""

    def __init__(self, sample: Any, data: dict[str, Any], **style: Any) -> None:
        self._data = data
        self.handles: dict[str, Any] = {}
        """HoloViews' Bokeh models for this layer, once it is drawn."""
        self.view = layer(sample, hooks=[self._attach], **style)

    def _attach(self, plot: Any, _: Any) -> None:
        self.handles = plot.handles
        self.show(self._data)

    def show(self, data: dict[str, Any]) -> None:
        self._data = data
        if self.handles:
            self.handles["source"].data = data
