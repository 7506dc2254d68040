"""The ladder: the only distances and lags that aggregate-only mode takes.

Counts at ranges a metre or a day apart differ by single pairs, and so would measure them.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.privacy.gate import Withheld
from analysis.privacy.limits import disclosure_of
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import (
    is_months_or_years,
    parse_distance,
    parse_duration,
    reach,
    show_distance,
    show_duration,
    tidy,
)
from analysis.wording import and_list

_HOURS = (0.25, 1, 3, 6, 12)
_DAYS = (1, 2, 3, 7, 14, 30, 60, 90, 180, 365, 730, 1825, 3650)
_WEEKS = (1, 2, 4, 8, 13, 26, 52, 104, 260, 520)
_MONTHS_OR_YEARS = (1, 2, 3, 6, 12, 24, 60, 120)


def offered_distances(study: Study) -> tuple[float, ...]:
    """In km: 0, the study's own δ, and 1, 2, 2.5 and 5 times the powers of ten, from a tenth of that δ on."""
    squares = disclosure_of(study).squares
    own = study.delta_km
    least = tidy((own if 0 < own < math.inf else squares.side_km) / 10)
    power = math.floor(math.log10(least))
    rounds = [tidy(step * 10.0**k) for k in range(power, power + 4) for step in (1, 2, 2.5, 5)]
    across = squares.side_km * max(squares.rows, squares.columns)
    return _rungs(own, [km for km in rounds if km >= least], across)


def offered_durations(study: Study) -> tuple[float, ...]:
    """In days: 0, the study's own τ, and usual spans that the study's clock can resolve."""
    step = study.time_step
    spans: list[float]
    if is_months_or_years(step):
        spans = [steps * step for steps in _MONTHS_OR_YEARS]
    elif step == 7:
        spans = [weeks * step for weeks in _WEEKS]
    else:
        spans = [days for days in (*(hours / 24 for hours in _HOURS), *_DAYS) if days >= step]
    first, last = disclosure_of(study).main_days
    return _rungs(study.tau_days, [tidy(days) for days in spans], last - first)


def _rungs(own: float, rounds: list[float], extent: float) -> tuple[float, ...]:
    """Ascending and finite. They end at half the extent, since an outlier alone would make the pairs beyond it.

    They do reach the rung after the study's own, which the default grids need.
    """
    own = float(own) if math.isfinite(own) else 0.0
    longest = max(extent / 2, 2.5 * own, rounds[0])
    return tuple(
        sorted({0.0, own, *(one for one in rounds if one <= longest and not math.isclose(one, own))})
    )


class Ladder(NamedTuple):
    """Of distances or of durations."""

    offered: Callable[[Study], tuple[float, ...]]
    parse: Callable[[str], float]
    show: Callable[[float], str]

    def nearest(self, study: Study, value: float, at_least: float = 0) -> float:
        """For a range that the program chooses: the rung nearest by ratio, or outside the mode the value itself.

        It is less than `at_least` only if every rung is.
        """
        if not study.aggregate_only or not value:
            return value
        rungs = self.offered(study)[1:]
        enough = [rung for rung in rungs if reach(rung) >= at_least] or rungs[-1:]
        return min(enough, key=lambda rung: abs(math.log(rung / value)))

    def at_least(self, study: Study, value: float) -> float:
        return self.nearest(study, value, at_least=value)

    def snapped(self, study: Study, values: Iterable[float]) -> Floats:
        """The nearest to each, ascending and each once."""
        return np.unique([self.nearest(study, value) for value in values]).astype(float)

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
