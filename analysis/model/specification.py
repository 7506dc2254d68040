"""A study and the settings, checked and turned into what the likelihood needs."""

import hashlib
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.engine.memo import remember
from analysis.errors import ClosePairsError
from analysis.geometry.boundary import window_edges
from analysis.geometry.discs import disc_areas, radial_rule
from analysis.model.disclosure import require_crowd, require_plain
from analysis.model.endemic import Endemic, endemic_design
from analysis.model.kernels import Decay, Kernel, Step, parse_kernel
from analysis.model.marks import complete_events, event_ranges, mark_matrix, type_codes
from analysis.model.source_pairs import Neighbourhood, SourcePairs, neighbourhood, source_pairs
from analysis.model.untie import untie
from analysis.reads import RANGES, reads
from analysis.requirements import require_testable
from analysis.settings import Settings, defaults
from analysis.study.study import Study
from analysis.units import show_distance, show_duration


class DiscIntegrals(NamedTuple):
    value: Floats
    gradient: Floats


@dataclass(frozen=True, eq=False)
class Epidemic:
    """The epidemic part, Σⱼ ηⱼ f(‖s − sⱼ‖) g(t − tⱼ), without its parameters."""

    study: Study
    space: Kernel
    time: Kernel
    mark_names: tuple[str, ...]
    marks: Floats
    delta_km: Floats
    """One for each event. It may be inf."""
    tau_days: Floats
    near: Neighbourhood

    @property
    def shaped(self) -> bool:
        """Whether a kernel has parameters."""
        return bool(self.space.names or self.time.names)

    @cached_property
    def pairs(self) -> SourcePairs:
        n = self.study.n
        return source_pairs(
            self.near, self.study.t[None].astype(float), np.arange(n, dtype=np.int32)[None], n
        )

    @cached_property
    def radii_km(self) -> Floats:
        """δ, but no more than spans the window."""
        left, bottom, right, top = self.study.window.bounds
        return np.minimum(self.delta_km, math.hypot(right - left, top - bottom))

    def spans_days(self, times: Floats) -> Floats:
        """For how long within the period each event can trigger others."""
        return np.minimum(self.tau_days, self.study.duration - times)

    def in_window(self, theta: Floats) -> DiscIntegrals:
        """∫ f over the part of each event's disc that lies in the window, and its gradient."""
        knots, weights = self._disc_rule
        if isinstance(self.space, Step):
            heights = self.space.heights(theta)
            return DiscIntegrals(weights @ heights, (weights * heights).T[1:])
        return DiscIntegrals(
            weights @ self.space.integral(theta, knots),
            self.space.integral_gradient(theta, knots) @ weights.T,
        )

    @cached_property
    def _disc_rule(self) -> tuple[Floats, Floats]:
        """For steps, the area of each ring. For smooth kernels, the knots and weights of `radial_rule`."""
        study, radii, space = self.study, self.radii_km, self.space

        def build() -> tuple[Floats, Floats]:
            edges = remember(("edges", study.fingerprint), lambda: window_edges(study.window))
            xy = self.near.xy
            if not isinstance(space, Step):
                return radial_rule(edges, xy, np.maximum(radii, 1e-12))
            ends = np.array([*space.knots, math.inf])
            areas = [disc_areas(edges, xy, np.minimum(radii, end)) for end in ends]
            return ends, np.diff(np.column_stack(areas), axis=1, prepend=0)

        rings = space.knots if isinstance(space, Step) else None
        return remember(("discs", study.fingerprint, hashlib.sha256(radii.tobytes()).digest(), rings), build)


@dataclass(frozen=True, eq=False)
class Model:
    """What is to be fitted."""

    study: Study
    """The events that have every mark in use, untied if that was asked for."""
    formula: str
    endemic: Endemic
    kind: Ints
    """Each event's type."""
    epidemic: Epidemic | None
    warnings: tuple[str, ...]

    @property
    def types(self) -> int:
        return int(self.kind.max()) + 1

    def without_tables(self) -> "Model":
        """A copy without the pairs and disc weights, which can be far larger than all else in a result."""
        return replace(self, epidemic=self.epidemic and replace(self.epidemic))

    @cached_property
    def interval(self) -> Ints:
        return self.study.calendar.interval(self.study.t)

    @cached_property
    def density(self) -> Floats:
        """ρ at each event."""
        return self.endemic.density[self.study.region]

    @cached_property
    def z(self) -> Floats:
        """The scaled endemic covariates at each event."""
        return self.endemic.rows(self.study.region, self.interval)


_EPIDEMIC_CHOICES = ("epidemic", "space_kernel", "time_kernel", "delta_column", "tau_column")
MODEL_CHOICES = ("endemic", "endemic_only", "types", "untie", *_EPIDEMIC_CHOICES)


@reads(*RANGES, *MODEL_CHOICES, "different_subjects", "seed")
def specify(study: Study, settings: Settings) -> Model:
    """Check all that can be checked before fitting."""
    formula = study.endemic if settings.endemic is None else settings.endemic
    require_plain(study, formula)
    endemic = endemic_design(study, formula)
    require_testable(study, settings)
    study, warnings = complete_events(study, settings)
    require_testable(study, settings)
    endemic.require_people(study)
    if settings.untie:
        study, moved = untie(study, settings.seed)
        warnings += moved
    kind, epidemic = type_codes(study, settings.types), None
    if not settings.endemic_only:
        delta, tau, assumed = event_ranges(study, settings)
        warnings += assumed
        space = parse_kernel(settings.space_kernel, in_space=True)
        time = parse_kernel(settings.time_kernel, in_space=False)
        if isinstance(time, Decay):
            time = Decay(study.time_step)
        warnings += _part_days(study, time, tau)
        _require_ranges(study, space, time, float(delta.max()), float(tau.max()))
        subject = study.subject if settings.different_subjects else None
        near = neighbourhood(study.xy, delta, tau, kind, np.arange(study.n) if subject is None else subject)
        epidemic = Epidemic(study, space, time, *mark_matrix(study, settings.epidemic), delta, tau, near)
    model = Model(study, formula, endemic, kind, epidemic, (*endemic.warnings, *warnings))
    require_crowd(study, model.z, "endemic")
    return model


specify_endemic = specify.fixing(endemic_only=True, **defaults("types", "untie", *_EPIDEMIC_CHOICES))
"""The endemic formula alone, on every event as it is."""


def _part_days(study: Study, time: Kernel, tau_days: Floats) -> list[str]:
    ends = np.r_[tau_days[np.isfinite(tau_days)], time.knots if isinstance(time, Step) else ()]
    if study.time_step not in (1, 7) or np.allclose(ends / study.time_step, (ends / study.time_step).round()):
        return []
    unit = "days" if study.time_step == 1 else "weeks"
    return [f"Times are whole {unit}, so a τ or a step that ends in between biases T_R. Use whole {unit}."]


def _require_ranges(study: Study, space: Kernel, time: Kernel, delta_km: float, tau_days: float) -> None:
    for symbol, kernel, limit, show in (
        ("δ", space, delta_km, show_distance),
        ("τ", time, tau_days, show_duration),
    ):
        if limit == 0:
            raise ClosePairsError(
                f"The model needs a {symbol} above 0, because it spreads each event's effect over an area "
                f"and a time. Choose a larger {symbol}."
            )
        if isinstance(kernel, Step) and kernel.knots and kernel.knots[-1] >= limit:
            raise ClosePairsError(
                f"The step kernel's knot at {show(kernel.knots[-1])} is not below {symbol}. "
                f"Choose smaller knots or a larger {symbol}."
            )
    if tau_days < 0.9 * study.time_step:
        raise ClosePairsError(
            "In the model, events with the same time do not trigger each other, and times are recorded only "
            f"to {show_duration(round(study.time_step, 2))}. Choose a τ of at least that."
        )
