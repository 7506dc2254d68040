"""A study and the settings, checked and turned into what the likelihood needs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import cKDTree

from analysis.arrays import Floats, Ints
from analysis.errors import ClosePairsError, cleared
from analysis.geometry.left_out import LEFT_OUT, LeftOut
from analysis.model.disclosure import require_no_arithmetic, require_no_small_group, uncounted_gaps
from analysis.model.endemic import Endemic, endemic_design
from analysis.model.epidemic import Epidemic
from analysis.model.kernels import Decay, Kernel, Step, parse_kernel
from analysis.model.marks import complete_events, event_ranges, mark_matrix, type_codes
from analysis.model.source_pairs import neighbourhood
from analysis.privacy.limits import shown_greatest
from analysis.requirements import require_events
from analysis.study.reads import RANGES, reads
from analysis.study.settings import Settings, defaults
from analysis.study.study import Study
from analysis.units import short_of, show_distance, show_duration

_STEP_NAMES: dict[float, str] = {1: "days", 7: "weeks"}
_EPIDEMIC_CHOICES = ("epidemic", "space_kernel", "time_kernel", "delta_column", "tau_column")
MODEL_CHOICES = ("endemic", "endemic_only", "types", "untie", *_EPIDEMIC_CHOICES)
_TRIES_TO_UNTIE = 20


@dataclass(frozen=True, eq=False)
class Model:
    """What is to be fitted."""

    study: Study
    """The events that have every mark in use, untied if that was asked for."""
    formula: str
    """The endemic formula."""
    endemic: Endemic
    kind: Ints
    """Each event's type."""
    epidemic: Epidemic | None
    warnings: tuple[str, ...]
    uncounted: int = 0
    """The events that lack a mark, where aggregate-only mode hides their number."""

    @property
    def types(self) -> int:
        """The number of event types."""
        return int(self.kind.max()) + 1

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """Names such as "endemic.Intercept", in the order of the likelihood's vector."""
        groups = {"endemic": self.endemic.names}
        if epidemic := self.epidemic:
            groups |= {
                "epidemic": epidemic.mark_names,
                "space": epidemic.space.names,
                "time": epidemic.time.names,
            }
        return tuple(f"{group}.{name}" for group, names in groups.items() for name in names)

    def without_tables(self) -> "Model":
        """A copy without the pairs and disc weights, which can be far larger than all else in a result."""
        # They are cached properties, which `replace` does not copy.
        return replace(self, epidemic=self.epidemic and replace(self.epidemic))

    @cached_property
    def interval(self) -> Ints:
        """Each event's interval of the calendar."""
        return self.study.calendar.interval(self.study.t)

    @cached_property
    def density(self) -> Floats:
        """ρ at each event."""
        return self.endemic.density[self.study.region]

    @cached_property
    def z(self) -> Floats:
        """The scaled endemic covariates at each event."""
        return self.endemic.rows(self.study.region, self.interval)


def endemic_formula(study: Study, settings: Settings) -> str:
    """The study's own, unless the settings give one. An empty one means a constant rate."""
    return study.endemic if settings.endemic is None else settings.endemic


@reads(*RANGES, *MODEL_CHOICES, *LEFT_OUT, "seed", require_events)
def specify(study: Study, settings: Settings) -> Model:
    """The model that the settings describe, with all checked that can be before fitting."""
    formula = endemic_formula(study, settings)
    require_no_arithmetic(study, formula)
    endemic = endemic_design(study, formula)

    require_events(study, settings)
    given = study
    study, warnings = complete_events(given, settings)
    require_events(study, settings)  # again, for the events that are left
    endemic.require_people(study)
    left_out = LeftOut.of(study, settings)  # before untying parts the events of one place
    if settings.untie:
        study, of_untying = untie(study, settings.seed)
        warnings += of_untying

    kind = type_codes(study, settings.types)
    epidemic = None
    if not settings.endemic_only:
        epidemic, of_epidemic = _specify_epidemic(study, settings, kind, left_out)
        warnings += of_epidemic
    model = Model(
        study, formula, endemic, kind, epidemic, (*endemic.warnings, *warnings), uncounted_gaps(given, study)
    )
    require_no_small_group(study, model.z, "endemic")
    return model


specify_endemic = specify.fixing(
    endemic_only=True, **defaults(*RANGES, *_EPIDEMIC_CHOICES, "types", "untie", "seed")
)
"""The endemic formula alone, on every event as it is."""


def _specify_epidemic(
    study: Study, settings: Settings, kind: Ints, left_out: LeftOut
) -> tuple[Epidemic, list[str]]:
    """The epidemic part, and its warnings."""
    ranges = event_ranges(study, settings)
    space = parse_kernel(settings.space_kernel, in_space=True)
    time = parse_kernel(settings.time_kernel, in_space=False)
    if isinstance(time, Decay):
        time = Decay(study.time_step)
    longest_tau = shown_greatest(study, ranges.tau_days)
    _require_range_for(space, "δ", shown_greatest(study, ranges.delta_km), show_distance)
    _require_range_for(time, "τ", longest_tau, show_duration)
    if longest_tau < short_of(study.time_step):
        raise ClosePairsError(
            "In the model, events with the same time do not trigger each other, and times are recorded only "
            f"to {show_duration(study.time_step)}. Choose a τ of at least that."
        )

    marks = mark_matrix(study, settings.epidemic)
    epidemic = Epidemic(
        study=study,
        space=space,
        time=time,
        mark_names=marks.names,
        marks=marks.columns,
        delta_km=ranges.delta_km,
        tau_days=ranges.tau_days,
        neighbourhood=neighbourhood(study.xy, ranges.delta_km, ranges.tau_days, kind, left_out.codes),
    )
    return epidemic, [*ranges.warnings, *_fractional_lag_warnings(study, time, ranges.tau_days)]


def _fractional_lag_warnings(study: Study, time: Kernel, tau_days: Floats) -> list[str]:
    """A warning if τ or a knot falls between two of the lags that the recorded times can have."""
    unit = _STEP_NAMES.get(study.time_step)
    if unit is None:
        return []
    knots = time.knots if isinstance(time, Step) else ()
    in_steps = np.r_[tau_days[np.isfinite(tau_days)], knots] / study.time_step
    if np.allclose(in_steps, in_steps.round()):
        return []
    return [
        cleared(
            f"Times are whole {unit}, so a τ or a step that ends in between biases the reproduction "
            f"number. Use whole {unit}."
        )
    ]


def _require_range_for(kernel: Kernel, symbol: str, limit: float, show: Callable[[float], str]) -> None:
    """Refuse a δ or τ that leaves no room for its kernel."""
    if limit == 0:
        raise ClosePairsError(
            f"The model needs a {symbol} above 0, because it spreads each event's effect over an area "
            f"and a time. Choose a larger {symbol}."
        )
    if isinstance(kernel, Step) and kernel.knots and max(kernel.knots) >= limit:
        raise ClosePairsError(
            f"The step kernel's knot at {show(max(kernel.knots))} is not below {symbol}. "
            f"Choose smaller knots or a larger {symbol}."
        )


def untie(study: Study, seed: int) -> tuple[Study, list[str]]:
    """Move each tied event to a random point of the window that is nearer to its location than to any other.

    The radius is half the distance to the next location, and at most the median of these, which stands for
    the resolution at which places were recorded. Returns the study, and a warning if it moved any.
    """
    places, place_of_event, events_at_place = np.unique(
        study.xy, axis=0, return_inverse=True, return_counts=True
    )
    waiting = np.flatnonzero(events_at_place[place_of_event] > 1)
    if not len(waiting):
        return study, []
    if len(places) == 1:
        raise ClosePairsError("All events share one location, so they cannot be untied. Check x and y.")

    to_next_place, _ = cKDTree(places).query(places, k=[2])  # the nearest is the place itself
    half_gap = to_next_place.ravel() / 2
    largest_radius = float(np.median(half_gap))
    radius = np.minimum(half_gap, largest_radius)[place_of_event]

    xy = study.xy.copy()
    random = np.random.default_rng(seed)
    for attempt in range(_TRIES_TO_UNTIE):
        # A uniform point of each disc, as a complex number. Later tries halve the discs, to fit a narrow window.
        distance = np.sqrt(random.random(len(waiting)))
        direction = np.exp(2j * np.pi * random.random(len(waiting)))
        halvings = max(attempt - _TRIES_TO_UNTIE // 2, 0)
        shift = distance * direction * (radius[waiting] / 2**halvings)
        moved = study.xy[waiting] + np.column_stack([shift.real, shift.imag])
        inside = shapely.contains_xy(study.window, *moved.T)
        xy[waiting[inside]] = moved[inside]
        waiting = waiting[~inside]

    rounded = float(f"{largest_radius:.2g}")
    warning = cleared(
        f"Events that share a location were moved at random by up to {show_distance(rounded)} "
        "for the model. Try another seed to see how much that matters."
    )
    return replace(study, xy=xy), [warning]
