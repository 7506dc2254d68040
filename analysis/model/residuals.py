"""Where and when the events depart from a fit."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from analysis.arrays import Floats
from analysis.model.intensity import cumulative_intensity
from analysis.model.pixels import Pixels, expected_events
from analysis.model.resolution import spread_times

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


@dataclass(frozen=True, eq=False)
class TimeResiduals:
    """If the model holds, `u` is a sample of the uniform distribution (Ogata 1988)."""

    u: Floats
    """1 − exp(−(Λ(tᵢ) − Λ(tᵢ₋₁))), sorted."""
    ks: float
    """The largest gap between their distribution and the uniform."""
    band: float
    """The gap that a right model stays within 95% of the time."""


def pixel_residuals(fit: "Fit", pixel_km: float | None = None) -> PixelResiduals:
    """Pearson residuals on square pixels, clipped to the window. The default is about 20 pixels across."""
    pixels = Pixels.over(fit.study.window, pixel_km)
    observed, expected = pixels.count(fit.study.xy), np.add(*expected_events(fit, pixels))
    inside = (pixels.window_area(fit.study.window) > 0) | (observed > 0)
    pearson = (observed - expected) / np.sqrt(np.where(expected > 0, expected, np.nan))
    return PixelResiduals(
        pixels.x_edges, pixels.y_edges, *np.where(inside, [observed, expected, pearson], np.nan)
    )


def time_residuals(fit: "Fit", seed: int) -> TimeResiduals:
    """Residuals in time. Dates are first spread at random within their day, or their ties would show as misfit."""
    n, times = fit.n, np.sort(spread_times(fit.study, np.random.default_rng(seed)))
    u = np.sort(-np.expm1(-np.diff(np.add(*cumulative_intensity(fit, times)), prepend=0).clip(0)))
    ks = max((np.arange(1, n + 1) / n - u).max(), (u - np.arange(n) / n).max())
    # Stephens (1970): within 0.3% of the exact quantile from n = 5 on, which is slow to find for large n.
    return TimeResiduals(u, float(ks), 1.358 / (n**0.5 + 0.12 + 0.11 / n**0.5))
