"""The epidemic part, Σⱼ ηⱼ f(‖s − sⱼ‖) g(t − tⱼ), on a study's events."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from analysis.arrays import Floats
from analysis.compute.cache import remember
from analysis.errors import cleared
from analysis.files.digest import content_digest
from analysis.geometry.boundary import edges_of
from analysis.geometry.discs import RadialRule, disc_areas, radial_rule
from analysis.model.kernels import Kernel, Step
from analysis.model.source_pairs import Neighbourhood, SourcePairs, source_pairs
from analysis.model.time_steps import last_trigger_time
from analysis.study.study import Study

Value = TypeVar("Value")

_CUT_IN_SPACE = cleared(
    "With no limit on δ this kernel has no finite integral, so offspring count within the window only."
)
_CUT_IN_TIME = cleared(
    "With no limit on τ this kernel has no finite integral, so offspring count for one period only."
)


class KernelVolume(NamedTuple):
    by_event: Floats
    warnings: tuple[str, ...]
    """They say where an infinite integral was cut short."""

    @property
    def value(self) -> float:
        """The mean over the events, whose ranges may differ."""
        return float(self.by_event.mean())


class DiscIntegrals(NamedTuple):
    value: Floats
    """One for each event."""
    gradient: Floats
    """The kernel's parameters × events."""


@dataclass(frozen=True, eq=False)
class Epidemic:
    """All that the epidemic part needs but its parameters."""

    study: Study
    space: Kernel
    time: Kernel
    mark_names: tuple[str, ...]
    marks: Floats
    """The epidemic formula's design matrix, with the intercept first."""
    delta_km: Floats
    """One for each event. It may be inf."""
    tau_days: Floats
    neighbourhood: Neighbourhood

    @property
    def shaped(self) -> bool:
        """Whether a kernel has parameters."""
        return bool(self.space.names or self.time.names)

    @property
    def marked(self) -> bool:
        """Whether the epidemic formula has more than its intercept."""
        return len(self.mark_names) > 1

    @cached_property
    def pairs(self) -> SourcePairs:
        """Each event's possible sources, at the observed times."""
        n = self.study.n
        times = self.study.t[None].astype(float)
        by_time = np.arange(n, dtype=np.int32)[None]
        return source_pairs(self.neighbourhood, times, by_time, expected=n)

    @cached_property
    def radii_km(self) -> Floats:
        """δ, but no more than spans the window."""
        return np.minimum(self.delta_km, self.window_span_km)

    @property
    def window_span_km(self) -> float:
        left, bottom, right, top = self.study.window.bounds
        return math.hypot(right - left, top - bottom)

    def spans_days(self, times: Floats) -> Floats:
        """For how long within the period each event can trigger others."""
        return np.clip(last_trigger_time(self.study) - times, 0, self.tau_days)

    def in_window(self, theta: Floats) -> DiscIntegrals:
        """∫ f over the part of each event's disc that lies in the window, and its gradient."""
        if isinstance(self.space, Step):
            heights = self.space.heights(theta)
            by_step = (self._ring_areas * heights).T
            # The first step's height is 1, and no parameter.
            return DiscIntegrals(self._ring_areas @ heights, gradient=by_step[1:])
        knots, weights = self._radial_rule
        return DiscIntegrals(
            value=weights @ self.space.integral(theta, knots),
            gradient=self.space.integral_gradient(theta, knots) @ weights.T,
        )

    def volume(self, theta_f: Floats, theta_g: Floats) -> KernelVolume:
        """∫_{disc δ} f · ∫₀^τ g. The reproduction number is η times this."""
        in_space = _integral_up_to(self.space, theta_f, self.delta_km)
        in_time = _integral_up_to(self.time, theta_g, self.tau_days)
        warnings = []
        if np.isinf(in_space).any():
            in_space = np.where(np.isinf(in_space), self.in_window(theta_f).value, in_space)
            warnings.append(_CUT_IN_SPACE)
        if np.isinf(in_time).any():
            in_period = self.time.integral(theta_g, np.array([self.study.duration]))
            in_time = np.where(np.isinf(in_time), in_period, in_time)
            warnings.append(_CUT_IN_TIME)
        return KernelVolume(in_space * in_time, tuple(warnings))

    @cached_property
    def _ring_areas(self) -> Floats:
        """Events × steps: the window's area within each step of a step kernel."""
        assert isinstance(self.space, Step)
        ends = (*self.space.knots, math.inf)

        def build(edges: Floats) -> Floats:
            discs = [disc_areas(edges, self.neighbourhood.xy, np.minimum(self.radii_km, end)) for end in ends]
            return np.diff(np.column_stack(discs), axis=1, prepend=0)

        return self._shared(("ring areas", ends), build)

    @cached_property
    def _radial_rule(self) -> RadialRule:
        radii = np.maximum(self.radii_km, 1e-12)  # the rule works in log r
        return self._shared("radial rule", lambda edges: radial_rule(edges, self.neighbourhood.xy, radii))

    def _shared(self, name: Hashable, build: Callable[[Floats], Value]) -> Value:
        """A table made from the window's edges, once for all fits to these events at these radii."""
        key = (name, self.study.fingerprint, content_digest(self.radii_km))
        return remember(key, lambda: build(edges_of(self.study)))


def _integral_up_to(kernel: Kernel, theta: Floats, limits: Floats) -> Floats:
    """As `Kernel.integral`, for limits that may be inf."""
    is_finite = np.isfinite(limits)
    up_to_finite = kernel.integral(theta, np.where(is_finite, limits, 0))
    return np.where(is_finite, up_to_finite, kernel.whole_integral(theta))
