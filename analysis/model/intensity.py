"""The fitted intensity, integrated over the window from the start of the period."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from analysis.arrays import Floats, compiled
from analysis.model.kernels import Step

if TYPE_CHECKING:
    from analysis.model.fit import Fit


class CumulativeIntensity(NamedTuple):
    """The two parts of Λ(t): the events expected in the window up to each time."""

    endemic: Floats
    triggered: Floats


def cumulative_intensity(fit: "Fit", times: Floats) -> CumulativeIntensity:
    """The expected numbers of endemic and of triggered events up to each time."""
    model, study, part, theta = fit.model, fit.study, fit.model.epidemic, fit.parameters.time
    by_interval = model.types * model.endemic.by_interval(fit.parameters.beta)
    endemic = np.interp(times, study.calendar.edges, np.r_[0, by_interval.cumsum()])
    if part is None:
        return CumulativeIntensity(endemic, np.zeros(len(times)))

    # The epidemic rate jumps when an event's influence starts, changes step or ends, and decays in between.
    strength, spans = fit.eta * fit.in_window, part.spans_days(study.t)
    if isinstance(part.time, Step):
        decay, lags = 0.0, [np.minimum(spans, lag) for lag in (0, *part.time.knots, math.inf)]
        jumps = np.outer(np.diff(part.time.heights(theta), prepend=0, append=0), strength).ravel()
    else:
        decay, lags = float(theta[0]), [np.zeros(study.n), spans]
        jumps = np.r_[strength, -strength * np.exp(-decay * spans)]
    moments = np.r_[times, (study.t + lags).ravel()]
    order = np.argsort(moments, kind="stable")
    totals = np.empty(len(moments))
    totals[order] = _accumulate(moments[order], np.r_[np.zeros(len(times)), jumps][order], decay)
    return CumulativeIntensity(endemic, totals[: len(times)])


@compiled
def _accumulate(moments: Floats, jumps: Floats, decay: float) -> Floats:
    """The integral, up to each moment, of a rate that starts and ends at 0."""
    gained, rate, last = np.zeros(len(moments)), 0.0, len(moments) - 1
    for step in range(last):
        # A rate that grows is followed backwards, so that rounding errors die out and do not grow with it.
        k = step if decay >= 0 else last - 1 - step
        rate += jumps[k] if decay >= 0 else -jumps[k + 1]
        gap = moments[k + 1] - moments[k]
        gained[k + 1] = rate * (gap if decay == 0 else -math.expm1(-abs(decay) * gap) / abs(decay))
        rate *= math.exp(-abs(decay) * gap)
    return gained.cumsum()
