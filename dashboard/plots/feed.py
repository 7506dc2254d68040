"""Layers whose data go straight to Bokeh.

HoloViews takes 20 ms or more to update a layer, and GeoViews passes every shape through Cartopy, even into the
projection that it already has: seconds for Germany's districts. So they lay out a sample, and we fill it.
"""

import weakref
from collections.abc import Callable
from typing import Any

from dashboard.plots.style import layer


class _Filling:
    """The hook that fills a layer. It may outlive its Feed, and has no hold on the plot: see `style.weakly`."""

    def __init__(self, data: dict[str, Any]) -> None:
        self.data = data
        self.plot: Callable[[], Any] = lambda: None

    def __call__(self, plot: Any, _: Any) -> None:
        self.plot = weakref.ref(plot)
        plot.handles["source"].data = self.data


class Feed:
    """`sample` has the layer's type and dimensions. Data are columns, under the names that its glyph reads."""

    def __init__(self, sample: Any, data: dict[str, Any], **style: Any) -> None:
        self._filling = _Filling(data)
        self.view = layer(sample, hooks=[self._filling], **style)

    @property
    def handles(self) -> dict[str, Any]:
        """HoloViews' Bokeh models for this layer, once it is drawn."""
        plot = self._filling.plot()
        return {} if plot is None else plot.handles

    def show(self, data: dict[str, Any]) -> None:
        self._filling.data = data
        if handles := self.handles:
            handles["source"].data = data
