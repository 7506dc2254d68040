"""The ladder: the only distances and lags that aggregate-only mode takes.

Counts at ranges a metre or a day apart differ by single pairs, and so would measure them.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from analysis.privacy.gate import Withheld
from analysis.privacy.limits import disclosure_of
from analysis.settings import Settings
from analysis.study.study import Study
from analysis.units import (
    is_months_or_years,
    parse_distance,
    parse_duration,
    show_distance,
    show_duration,
    tidy,
)
from analysis.wording import and_list

_HOURS = (1, 3, 6, 12)
_DAYS = (1, 2, 3, 7, 14, 30, 60, 90, 180, 365, 730, 1825, 3650)
_WEEKS = (1, 2, 4, 8, 13, 26, 52, 104, 260, 520)
_MONTHS_OR_YEARS = (1, 2, 3, 6, 12, 24, 60, 120)
_SPAN = 10
"""The distances run from this many times less than the study's own δ to this many times more."""


def offered_distances(study: Study) -> tuple[float, ...]:
    """In km, ascending and finite: 0, the study's own δ, and 1, 2, 2.5 and 5 times the powers of ten around it."""
    own = study.delta_km
    middle = own if 0 < own < math.inf else disclosure_of(study).squares.side_km / 2
    power = math.floor(math.log10(middle))
    rounds = [tidy(step * 10.0**k) for k in range(power - 1, power + 3) for step in (1, 2, 2.5, 5)]
    return _rungs(own, [km for km in rounds if tidy(middle / _SPAN) <= km <= tidy(middle * _SPAN)])


def offered_durations(study: Study) -> tuple[float, ...]:
    """In days, ascending and finite: 0, the study's own τ, and usual spans that the study's clock can resolve."""
    step = study.time_step
    spans: list[float]
    if is_months_or_years(step):
        spans = [steps * step for steps in _MONTHS_OR_YEARS]
    elif step == 7:
        spans = [weeks * step for weeks in _WEEKS]
    else:
        spans = [days for days in (*(hours / 24 for hours in _HOURS), *_DAYS) if days >= step]
    return _rungs(study.tau_days, [tidy(days) for days in spans])


def _rungs(own: float, rounds: list[float]) -> tuple[float, ...]:
    others = [value for value in rounds if not math.isclose(value, own)]
    return tuple(sorted({0.0, *others, *[float(own)] * math.isfinite(own)}))


class Ladder(NamedTuple):
    """Of distances or of durations."""

    offered: Callable[[Study], tuple[float, ...]]
    parse: Callable[[str], float]
    show: Callable[[float], str]

    def nearest(self, study: Study, value: float) -> float:
        """For a range that the program chooses: the rung nearest by ratio, or outside the mode the value itself."""
        if not study.aggregate_only or not value:
            return value
        return min(self.offered(study)[1:], key=lambda rung: abs(math.log(rung / value)))

    def at_most(self, study: Study, value: float) -> float:
        """The same, for a range that must not grow. It may be 0."""
        if not study.aggregate_only:
            return value
        return max(rung for rung in self.offered(study) if rung <= value or math.isclose(rung, value))

    def require(self, study: Study, what: str, value: float) -> None:
        rungs = self.offered(study)
        if value == math.inf or any(math.isclose(value, rung) for rung in rungs):
            return
        around = [rung for rung in rungs if rung < value][-1:] + [rung for rung in rungs if rung > value][:1]
        raise Withheld(
            f"In aggregate-only mode, {what} cannot be {self.show(value)}, since fine steps could measure single "
            f"pairs. The nearest on offer {'are' if len(around) > 1 else 'is'} "
            f"{and_list([self.show(rung) for rung in around])}."
        )


DISTANCES = Ladder(offered_distances, parse_distance, show_distance)
DURATIONS = Ladder(offered_durations, parse_duration, show_duration)


def require_offered(study: Study, settings: Settings) -> None:
    """In aggregate-only mode, refuse any distance or lag that is off the ladder. No limit (inf) is on it."""
    if study.aggregate_only:
        for ladder, what, value in _ranges_in(study, settings):
            ladder.require(study, what, value)


def _ranges_in(study: Study, settings: Settings) -> Iterator[tuple[Ladder, str, float]]:
    delta, tau = settings.ranges(study)
    in_km, in_days = settings.reciprocal or (0, 0)
    for ladder, symbol, values, constant, kernel in (
        (DISTANCES, "δ", (delta, *settings.deltas_km), in_km, settings.space_kernel),
        (DURATIONS, "τ", (tau, *settings.taus_days), in_days, settings.time_kernel),
    ):
        yield from ((ladder, symbol, value) for value in values)
        yield ladder, "a reciprocal's constant", constant
        name, _, knots = kernel.strip().lower().partition(":")
        if name == "step" and knots:
            yield from ((ladder, "a kernel's step", ladder.parse(knot)) for knot in knots.split(","))
    yield DURATIONS, "the least lag", settings.min_lag_days
    for name in settings.within:
        word = name.strip().lower().removeprefix("time:")
        if name not in study.marks and (word[:1].isdigit() or word[:1] == "."):
            for part in filter(None, word.split("+", 1)):
                yield DURATIONS, "a duration to shuffle within", parse_duration(part)
