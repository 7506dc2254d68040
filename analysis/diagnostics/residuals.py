"""Where and when the events depart from a fit."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from analysis.arrays import Floats
from analysis.diagnostics.pixels import Pixels, expected_events

if TYPE_CHECKING:
    from analysis.model.fit import Fit


@dataclass(frozen=True, eq=False)
class PixelResiduals:
    """Arrays are indexed [y, x], and are NaN outside the window."""

    x_edges: Floats
    y_edges: Floats
    observed: Floats
    expected: Floats
    """Its epidemic part peaks at the events, so it is as private as `observed`."""
    pearson: Floats
    """(observed − expected) / √expected, and NaN where no events are expected."""


def pixel_residuals(fit: "Fit", pixel_km: float | None = None) -> PixelResiduals:
    """Pearson residuals on square pixels, clipped to the window. The default is about 20 pixels across."""
    pixels = Pixels.over(fit.study.window, pixel_km)
    observed, expected = pixels.count(fit.study.xy), np.add(*expected_events(fit, pixels))
    inside = (pixels.window_area(fit.study.window) > 0) | (observed > 0)
    pearson = (observed - expected) / np.sqrt(np.where(expected > 0, expected, np.nan))
    return PixelResiduals(
        pixels.x_edges, pixels.y_edges, *np.where(inside, [observed, expected, pearson], np.nan)
    )
