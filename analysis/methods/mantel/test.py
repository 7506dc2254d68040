"""Mantel's test: are pairs that lie further apart in space also further apart in time?"""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, Self

import numpy as np
from scipy.special import ndtr

from analysis.arrays import Floats, Ints
from analysis.compute.budget import require_affordable
from analysis.compute.run import Run
from analysis.errors import ClosePairsError, Notice, Remedy, cleared
from analysis.geometry.globe import points_of
from analysis.geometry.left_out import LEFT_OUT, LeftOut
from analysis.methods.entry import Citation, Test, scan_seconds
from analysis.methods.mantel import estimate as mantel_estimate
from analysis.methods.mantel.full import (
    FLOAT32_TIE,
    Correlation,
    full_seconds,
    products_in_full,
    scale_seconds,
    scales,
)
from analysis.methods.mantel.linear import linear_products, linear_seconds, low_rank_form
from analysis.methods.mantel.screen import first_round, screened
from analysis.methods.mantel.sides import MOMENT_SECONDS, centre, centred_time, pair_moments, space_side
from analysis.nulls.adjust import OBSERVED
from analysis.nulls.moments import permutation_sd
from analysis.nulls.result import TestResult
from analysis.nulls.shuffle import SHUFFLE, Shuffle
from analysis.results import to_digits
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import show_ranges

MIN_EVENTS_TO_SCREEN = 1500
"""With fewer, every permutation in full takes no longer."""
MAX_EVENTS_FOR_EXACT_R = 200_000
"""With more, the two passes over all the pairs take minutes."""

_IS_APPROXIMATE = cleared(
    "Mantel's p-value is approximate: a normal curve with the exact permutation mean and variance."
)
_APPROXIMATE_INSTEAD = Notice(
    "Use the approximation from exact moments",
    Remedy("approximate_mantel", True, button="Approximate Mantel's p"),
    ", or fewer permutations.",
)
_NOT_EXACT_INSTEAD = Notice(
    "Stop asking for every permutation in full",
    Remedy("exact_mantel", False, button="Switch off exact Mantel"),
    ", or use fewer permutations.",
)
_FEWER_INSTEAD = "Use fewer permutations, or leave this test out."


class _Route(Enum):
    FULL = auto()
    """Every permutation over every pair."""
    SCREENED = auto()
    """The same r and p, with most permutations in linear time."""
    ESTIMATED = auto()
    """The observed order and every permutation in linear time."""
    NORMAL_CURVE = auto()
    """The observed order over every pair, and no permutations."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ApproximateMantel(TestResult):
    """A normal curve with the exact permutation mean (0) and standard deviation. `null` is empty."""

    exact_sd: float

    def aggregated(self, least: int) -> Self:
        return replace(super().aggregated(least), exact_sd=to_digits(self.exact_sd))

    @property
    def p_value(self) -> float:
        return float(ndtr(-self.statistic / self.exact_sd))

    @property
    def p_interval(self) -> tuple[float, float]:
        return self.p_value, self.p_value

    @property
    def null_mean(self) -> float:
        return 0.0

    @property
    def null_sd(self) -> float:
        return self.exact_sd

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"approximate": True}


@dataclass(frozen=True, eq=False, kw_only=True)
class EstimatedMantel(TestResult):
    """r from a low-rank form of the distances. Every order has the same form, so the test's size is exact."""

    statistic_error: float
    """How far the true r may lie from `statistic`."""

    def aggregated(self, least: int) -> Self:
        return replace(super().aggregated(least), statistic_error=to_digits(self.statistic_error))

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"estimated": True, "statistic_error": self.statistic_error}


@reads(*SHUFFLE, *LEFT_OUT, "permutations", "reciprocal", "distances", "approximate_mantel", "exact_mantel")
def mantel(study: Study, settings: Settings, run: Run) -> TestResult:
    """Pearson's r between the pairs' distances in space and in time, or between 1/(d + c) of each.

    With distances centred, r = Σ dᵢⱼ·|tᵢ − tⱼ| / √(SS_space · SS_time). Only that sum changes under
    permutation, unless some pairs are left out: then SS_time loses whichever lags fall on them.
    """
    shuffle = Shuffle.of(study, settings)
    left_out = LeftOut.of(study, settings)
    route = _route(study, settings)
    _require_compatible(settings, shuffle)
    centring_seconds, permuting_seconds = _costs(study, settings, left_out)
    require_affordable(centring_seconds, "Mantel's test", "Choose a subgroup, or leave this test out.")
    if route is not _Route.NORMAL_CURVE:
        require_affordable(permuting_seconds, "Mantel's test", _less_work(settings, shuffle, route))
    run.priority.expect(centring_seconds + permuting_seconds)
    centring, run = run.stages([centring_seconds, permuting_seconds])

    # 1. What no permutation changes: the means and the sums of squares.
    in_space, in_time = centring.stages([1, bool(settings.reciprocal)])
    side, warnings = space_side(study, settings, left_out)
    if route is _Route.ESTIMATED:
        moments = mantel_estimate.kept_moments(points_of(study), left_out, in_space)
    else:
        moments = pair_moments(side, in_space)
    space = centre(side, moments, left_out, "space")
    time = centred_time(study, settings, in_time)
    correlation = Correlation(study.fingerprint, space, time, shuffle, left_out)

    # 2. r, for the observed order and each permutation.
    if route is _Route.NORMAL_CURVE:
        return _normal_curve(correlation, warnings, run)
    exact_mean = 0.0 if shuffle.strata.count == 1 else None
    if route is _Route.ESTIMATED:
        return _estimated(points_of(study), correlation, settings.permutations, exact_mean, run)
    if route is _Route.SCREENED:
        r = _screened(points_of(study), correlation, settings.permutations, run)
    else:
        r = _in_full(correlation, settings.permutations, run)
    r[np.abs(r - r[OBSERVED]) <= FLOAT32_TIE] = r[OBSERVED]
    return TestResult(statistic=float(r[OBSERVED]), null=r[1:], exact_mean=exact_mean, warnings=warnings)


def _route(study: Study, settings: Settings) -> _Route:
    if settings.approximate_mantel:
        return _Route.NORMAL_CURVE
    # The low-rank form needs coordinates, and the running sums need plain lags.
    if settings.exact_mantel or settings.reciprocal or settings.distances:
        return _Route.FULL
    if study.n > MAX_EVENTS_FOR_EXACT_R:
        return _Route.ESTIMATED
    saves_time = study.n >= MIN_EVENTS_TO_SCREEN and settings.permutations > 2 * first_round(study.n)
    return _Route.SCREENED if saves_time else _Route.FULL


def _require_compatible(settings: Settings, shuffle: Shuffle) -> None:
    if settings.approximate_mantel and settings.exact_mantel:
        raise ClosePairsError("Mantel's test cannot be both approximate and exact. Leave out one of the two.")
    if settings.approximate_mantel and shuffle.strata.count > 1:
        raise ClosePairsError(
            "Mantel's approximation holds only for a free shuffle, and not within strata. Leave out one of the two."
        )


def _less_work(settings: Settings, shuffle: Shuffle, route: _Route) -> str:
    if settings.exact_mantel:
        return _NOT_EXACT_INSTEAD
    can_approximate = shuffle.strata.count == 1 and route is not _Route.ESTIMATED
    return _APPROXIMATE_INSTEAD if can_approximate else _FEWER_INSTEAD


def _costs(study: Study, settings: Settings, left_out: LeftOut) -> tuple[float, float]:
    """The seconds for what no permutation changes, and for the rest."""
    route = _route(study, settings)
    reciprocal = bool(settings.reciprocal)
    orders = 1 if route is _Route.NORMAL_CURVE else settings.permutations + 1
    permuting = orders * scale_seconds(left_out, reciprocal=reciprocal)
    if route in (_Route.SCREENED, _Route.ESTIMATED):
        permuting += linear_seconds(left_out, orders)
    if route is _Route.ESTIMATED:
        return study.n * mantel_estimate.EVENT_SECONDS, permuting
    in_full = first_round(study.n) if route is _Route.SCREENED else orders
    permuting += full_seconds(study.n, in_full, reciprocal=reciprocal)
    return math.comb(study.n, 2) * MOMENT_SECONDS * (1 + reciprocal), permuting


def _in_full(correlation: Correlation, permutations: int, run: Run) -> Floats:
    scale = scales(correlation, permutations, run.stage(0, 0.05))
    return scale * products_in_full(correlation, np.arange(permutations + 1), run.stage(0.05, 1))


def _screened(points: Floats, correlation: Correlation, permutations: int, run: Run) -> Floats:
    n = len(points)
    scaling, walking, remaining = run.stages(
        [
            permutations * scale_seconds(correlation.left_out, reciprocal=False),
            linear_seconds(correlation.left_out, permutations),
            full_seconds(n, first_round(n), reciprocal=False),
        ]
    )
    scale = scales(correlation, permutations, scaling)
    low_rank = low_rank_form(points, correlation, run.quiet())
    rough = scale * linear_products(low_rank, correlation, permutations, walking)

    def in_full(numbers: Ints) -> Floats:
        nonlocal remaining
        seconds = full_seconds(n, len(numbers), reciprocal=False)
        require_affordable(seconds, "Mantel's test", _FEWER_INSTEAD)
        run.priority.expect(seconds)
        # Nobody knows yet whether another round will follow, so each leaves a part of the progress to it.
        this_round, remaining = remaining.stages([4, 1])
        return scale[numbers] * products_in_full(correlation, numbers, this_round)

    r = screened(rough, in_full, first_round(n))
    run.on_progress(1)
    return r


def _estimated(
    points: Floats, correlation: Correlation, permutations: int, exact_mean: float | None, run: Run
) -> EstimatedMantel:
    fitting, scaling, walking, sampling = run.stages([1, 4 * bool(correlation.left_out.names), 8, 1])
    low_rank = low_rank_form(points, correlation, fitting)
    scale = scales(correlation, permutations, scaling)
    r = scale * linear_products(low_rank, correlation, permutations, walking)
    observed = float(r[OBSERVED])
    error = mantel_estimate.error_of(observed, points, low_rank, correlation, sampling)
    is_estimated = cleared(
        f"With more than {MAX_EVENTS_FOR_EXACT_R:,} events, Mantel's r is estimated: {_with_error(observed, error)}. "
        "The permutations are treated alike, so the p-value holds."
    )
    return EstimatedMantel(
        statistic=observed, null=r[1:], exact_mean=exact_mean, statistic_error=error, warnings=(is_estimated,)
    )


def _normal_curve(correlation: Correlation, warnings: tuple[str, ...], run: Run) -> ApproximateMantel:
    _, space, time, shuffle, _ = correlation
    (observed,) = _in_full(correlation, 0, run)
    # The moments are those of a sum over ordered pairs, which is twice ours.
    products_sd = float(permutation_sd(space.variance_parts, time.variance_parts, shuffle.n)) / 2
    return ApproximateMantel(
        statistic=float(observed),
        null=np.empty(0),
        exact_sd=products_sd / math.sqrt(space.squares * time.squares * space.pairs / time.pairs),
        has_own_null=True,
        warnings=(*warnings, _IS_APPROXIMATE),
    )


def _with_error(r: float, error: float) -> str:
    """Both to the error's second digit."""
    places = min(1 - math.floor(math.log10(error)), 9) if error else 9
    return f"{r:.{places}f} ± {error:.{places}f}".replace("-", "−")


def _methods(study: Study, settings: Settings, result: TestResult) -> str:
    what = "supplied distances and lags" if settings.distances else "distances and lags"
    if settings.reciprocal:
        what += f", each as 1/(d + c) with c = {show_ranges(*settings.reciprocal)}"
    how = f"{result.permutations:,} permutations"
    if not result.permutations:
        how = "a normal approximation from the exact permutation moments"
    if isinstance(result, EstimatedMantel):
        how += (
            ". A low-rank approximation stood for the distances, in the observed and the permuted orders alike, "
            f"and gave r = {_with_error(result.statistic, result.statistic_error)}"
        )
    return f"The Mantel test (Mantel 1967) correlated all pairs' {what}, with {how}."


def _seconds(study: Study, settings: Settings, close_pairs: float) -> float:
    return scan_seconds(study, settings, 0) + sum(_costs(study, settings, LeftOut.of(study, settings)))


TEST = Test(
    title="Mantel",
    function=mantel,
    statistic="correlation r",
    about="Asks whether pairs that are further apart in space are also further apart in time. It uses "
    "every pair, and so ignores δ and τ.",
    sensitive_to="a slow drift across the whole map, and hardly to small clusters",
    citation=Citation(
        "Mantel 1967",
        "Mantel N (1967). The detection of disease clustering and a generalized regression approach. "
        "Cancer Research 27:209–220.",
    ),
    methods=_methods,
    deficit="Nearby events are further apart in time than chance",
    seconds=_seconds,
)
