"""When the events depart from a fit."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.model.clock import spread_times
from analysis.model.intensity import cumulative_intensity

if TYPE_CHECKING:
    from analysis.model.fit import Fit


class Uniforms(NamedTuple):
    """If the model holds, `u` is a sample of the uniform distribution (Ogata 1988)."""

    u: Floats
    """Sorted."""
    ks: float
    """The largest gap between their distribution and the uniform."""

    @classmethod
    def of(cls, values: Floats) -> "Uniforms":
        u = np.sort(values)
        n = len(u)
        # The empirical distribution is furthest from the uniform just after one of its steps, or just before.
        above = (np.arange(1, n + 1) / n - u).max()
        below = (u - np.arange(n) / n).max()
        return cls(u, ks=float(max(above, below)))


class TimeResiduals(NamedTuple):
    gaps: Uniforms
    """1 − exp(−(Λ(tᵢ) − Λ(tᵢ₋₁))). They show bursts."""
    times: Uniforms
    """Λ(tᵢ) / Λ(T). They show a trend or a season."""
    band: float
    """The gap that a right model stays within 95% of the time."""


def time_residuals(fit: "Fit", seed: int) -> TimeResiduals:
    """Residuals in time. Dates are first spread at random within their day, or their ties would show as misfit."""
    n = fit.study.n
    times = np.sort(spread_times(fit.study, np.random.default_rng(seed)))
    expected = cumulative_intensity(fit, np.append(times, fit.study.duration))
    up_to_event, in_all = np.split(expected.endemic + expected.triggered, [n])
    # A negative epidemic part can make Λ fall.
    gaps = np.diff(up_to_event, prepend=0).clip(0)
    # Stephens (1970): within 0.3% of the exact quantile from n = 5 on, which is slow to find for large n.
    band = 1.358 / (n**0.5 + 0.12 + 0.11 / n**0.5)
    return TimeResiduals(Uniforms.of(-np.expm1(-gaps)), Uniforms.of((up_to_event / in_all).clip(0, 1)), band)
