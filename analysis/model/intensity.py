"""The fitted intensity, integrated over the window from the start of the period, and the residuals in time."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from analysis.arrays import Floats, compiled
from analysis.model.epidemic import Epidemic
from analysis.model.kernels import Step
from analysis.model.time_steps import spread_times

if TYPE_CHECKING:
    from analysis.model.fit import Fit


class CumulativeIntensity(NamedTuple):
    """The two parts of Λ(t): the events expected in the window up to each time."""

    endemic: Floats
    triggered: Floats


class _Jumps(NamedTuple):
    """The epidemic rate in the whole window. It jumps where an event's influence starts, steps or ends."""

    times: Floats
    sizes: Floats
    decay: float
    """Between jumps, the rate falls as exp(−decay · t)."""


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


def cumulative_intensity(fit: "Fit", times: Floats) -> CumulativeIntensity:
    """The expected numbers of endemic and of triggered events up to each time."""
    model = fit.model
    by_interval = model.types * model.endemic.by_interval(fit.parameters.beta)
    endemic = np.interp(times, fit.study.calendar.edges, np.r_[0, by_interval.cumsum()])
    if model.epidemic is None:
        return CumulativeIntensity(endemic, np.zeros(len(times)))

    # The times that are asked for join the jumps, as jumps of size 0, and one pass in time order serves all.
    jumps = _jumps(fit, model.epidemic)
    moments = np.r_[times, jumps.times]
    sizes = np.r_[np.zeros(len(times)), jumps.sizes]
    order = np.argsort(moments, kind="stable")
    totals = np.empty(len(moments))
    totals[order] = _accumulate(moments[order], sizes[order], jumps.decay)
    return CumulativeIntensity(endemic, triggered=totals[: len(times)])


def _jumps(fit: "Fit", epidemic: Epidemic) -> _Jumps:
    t = fit.study.t
    theta_g = fit.parameters.time
    initial_rate = fit.eta * fit.in_window
    spans = epidemic.spans_days(t)
    if isinstance(epidemic.time, Step):
        lags = [np.minimum(spans, lag) for lag in (0, *epidemic.time.knots, math.inf)]
        height_changes = np.diff(epidemic.time.heights(theta_g), prepend=0, append=0)
        return _Jumps((t + lags).ravel(), np.outer(height_changes, initial_rate).ravel(), decay=0.0)
    alpha = theta_g.item()
    final_rate = initial_rate * np.exp(-alpha * spans)
    return _Jumps(np.r_[t, t + spans], np.r_[initial_rate, -final_rate], decay=alpha)


@compiled
def _accumulate(moments: Floats, jumps: Floats, decay: float) -> Floats:
    """The integral, up to each of the sorted moments, of a rate that starts and ends at 0."""
    # A rate that grows is followed backwards, so that rounding errors die out and do not grow with it.
    forwards = decay >= 0
    speed = abs(decay)
    gaps = len(moments) - 1
    since_previous = np.zeros(len(moments))
    rate = 0.0
    for step in range(gaps):
        # 1. Cross a jump into the gap between moments k and k + 1.
        k = step if forwards else gaps - 1 - step
        rate += jumps[k] if forwards else -jumps[k + 1]

        # 2. Over the gap, ∫ rate · exp(−speed · s) ds = rate · (1 − exp(−speed · gap)) / speed.
        gap = moments[k + 1] - moments[k]
        since_previous[k + 1] = rate * (gap if speed == 0 else -math.expm1(-speed * gap) / speed)
        rate *= math.exp(-speed * gap)
    return since_previous.cumsum()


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
