"""When the events depart from a fit."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from analysis.arrays import Floats
from analysis.model.clock import spread_times
from analysis.model.intensity import cumulative_intensity

if TYPE_CHECKING:
    from analysis.model.fit import Fit


@dataclass(frozen=True, eq=False)
class TimeResiduals:
    """If the model holds, `u` is a sample of the uniform distribution (Ogata 1988)."""

    u: Floats
    """1 − exp(−(Λ(tᵢ) − Λ(tᵢ₋₁))), sorted."""
    ks: float
    """The largest gap between their distribution and the uniform."""
    band: float
    """The gap that a right model stays within 95% of the time."""


def time_residuals(fit: "Fit", seed: int) -> TimeResiduals:
    """Residuals in time. Dates are first spread at random within their day, or their ties would show as misfit."""
    n, times = fit.n, np.sort(spread_times(fit.study, np.random.default_rng(seed)))
    u = np.sort(-np.expm1(-np.diff(np.add(*cumulative_intensity(fit, times)), prepend=0).clip(0)))
    ks = max((np.arange(1, n + 1) / n - u).max(), (u - np.arange(n) / n).max())
    # Stephens (1970): within 0.3% of the exact quantile from n = 5 on, which is slow to find for large n.
    return TimeResiduals(u, float(ks), 1.358 / (n**0.5 + 0.12 + 0.11 / n**0.5))
