"""What all maps share: equal scales, a scale bar and the means to zoom."""

from collections.abc import Callable
from typing import Any

from bokeh import models

from dashboard.charts.colours import INK, MUTED
from dashboard.charts.glyphs import Glyphs
from dashboard.charts.style import styled, weakly


def as_map(
    element: Any,
    glyphs: Glyphs | None = None,
    scale: float = 1.0,
    hook: Callable[[Any], None] = lambda _: None,
) -> Any:
    """A map that frames the element. `scale` is ground metres for each of its units, and `hook` gets Bokeh's figure."""
    hook = weakly(hook)

    def furnish(plot: Any, _: Any) -> None:
        figure = plot.state
        # Bokeh keeps the scales equal only with ranges of this kind.
        framed = {"renderers": figure.renderers[:1], "range_padding": 0.06}
        figure.update(
            match_aspect=True, x_range=models.DataRange1d(**framed), y_range=models.DataRange1d(**framed)
        )
        pan = models.PanTool()
        wheel = models.WheelZoomTool(modifiers="ctrl", zoom_on_axis=False, visible=False)
        figure.tools = [tool for tool in figure.tools if isinstance(tool, models.HoverTool)]
        figure.add_tools(
            pan, wheel, models.ZoomInTool(factor=0.4), models.ZoomOutTool(factor=0.4), models.ResetTool()
        )
        figure.toolbar.update(active_drag=pan, active_scroll=wheel)
        figure.add_layout(_scale_bar(figure, scale))
        hook(figure)

    return styled(
        element,
        hooks=[furnish] if glyphs is None else [glyphs, furnish],
        toolbar="right",
        xaxis=None,
        yaxis=None,
        show_legend=False,
    )


def _scale_bar(figure: Any, scale: float) -> Any:
    # ImperialLength is the one unit system whose units BokehJS lets us replace.
    basis = {"map": (scale, "map"), "m": (1, "m"), "km": (1000, "km")}
    return models.ScaleBar(
        range=figure.x_range,
        unit="map",
        dimensional=models.ImperialLength(
            basis=basis, ticks=[digit * 10**power for power in range(4) for digit in (1, 2, 5)]
        ),
        location="bottom_left",
        bar_length=0.1,
        margin=2,
        padding=2,
        bar_line_color=INK,
        label_text_color=MUTED,
        label_text_font_size="11px",
        background_fill_alpha=0.7,
        border_line_color=None,
    )
