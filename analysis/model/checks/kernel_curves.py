"""How an event's influence falls with distance and with time, in a fitted model."""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.model.fit import Fit
from analysis.model.kernels import Decay, Kernel, Step
from analysis.privacy.gate import release
from analysis.privacy.limits import shown_greatest, shown_size
from analysis.results import aggregate

_POINTS = 400


@aggregate("a fitted shape, on an axis that ends at a round value")
class KernelCurve(NamedTuple):
    in_space: bool
    x: Floats
    """Distances in km, or lags in days, from 0 to about where the influence ends."""
    influence: Floats
    """Relative to that at 0."""
    median: float
    """Half of the kernel's integral lies within this x."""
    is_estimated: bool
    """False for a constant kernel, which has no parameter."""


def kernel_curves(fit: Fit) -> list[KernelCurve]:
    """f and then g, or nothing for a model with no epidemic part."""
    epidemic = fit.model.epidemic
    if epidemic is None:
        return []
    # The exponential curve itself, and not its daily means.
    time_kernel = Decay() if isinstance(epidemic.time, Decay) else epidemic.time
    study = fit.study
    farthest = min(shown_greatest(study, epidemic.delta_km), shown_size(study, epidemic.window_span_km))
    longest_lag = min(shown_greatest(study, epidemic.tau_days), shown_size(study, study.duration))
    curves = [
        _curve(epidemic.space, fit.parameters.space, farthest, in_space=True),
        _curve(time_kernel, fit.parameters.time, longest_lag, in_space=False),
    ]
    return release(study, curves)


def _curve(kernel: Kernel, theta: Floats, limit: float, *, in_space: bool) -> KernelCurve:
    median, nearly_all = kernel.quantile(theta, np.array([0.5, 0.999]), np.array([limit]))
    end = limit if isinstance(kernel, Step) else min(limit, 1.5 * nearly_all)
    x = np.linspace(0, end, _POINTS)
    influence = kernel.value(theta, x) / kernel.value(theta, np.zeros(1))
    return KernelCurve(in_space, x, influence, median, is_estimated=bool(kernel.names))
