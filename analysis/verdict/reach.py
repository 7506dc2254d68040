"""How far and how long: the distance and the lag that hold nine tenths of the events that follow another.

A grid's best cell is often its far corner, so the shape is fitted instead. The rate at each event is a sum of the
parts of `rate_parts.py`, whose weights come from the EM algorithm. Each pair then has a probability that its later
event follows its earlier one, and the reach and the lag are quantiles of the pairs under those weights.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.compute.run import Run
from analysis.geometry.left_out import LEFT_OUT, LeftOut
from analysis.privacy.ranges import DISTANCES, DURATIONS
from analysis.results import to_digits
from analysis.study.default_ranges import main_duration
from analysis.study.intervals import even_edges
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import in_whole_steps, reach, round_up, short_of, tidy
from analysis.verdict.rate_parts import RADII, Frame, RateParts, rate_parts, rings_and_bands

_MOST = 0.9
_NEARLY_ALL = 0.97
_BANDS_DAYS = np.array([2, 4, 7, 10, 14, 21, 28, 42])
_FRAMES = 4
"""So many are tried at most."""
_ROUNDS = 200
_ROUNDS_FROM_A_FIT = 50
_WORTH_A_DISC = 2
"""In log likelihood. A wide disc that adds less holds only noise, of which a little would move the reach far."""
_FEWEST_FOLLOWERS = 15
_LEAST_GAIN = 5
"""In log likelihood, over a rate with no following part."""
_LIKE_THE_FLOOR = 1 / 3
"""A disc that holds more of all the events can take much weight on little evidence, so it must gain as much."""
_BARS = 21
_USUAL_HOURS = [0.25, 0.5, 1, 2, 3, 6, 12]
_USUAL_DAYS = [tidy(hours / 24) for hours in _USUAL_HOURS] + [
    1,
    2,
    3,
    4,
    5,
    7,
    10,
    14,
    21,
    28,
    35,
    42,
    60,
    90,
]


class Curve(NamedTuple):
    """How the events that follow another are spread over distance, or over lag."""

    edges: Floats
    """Bar k is (edges[k], edges[k + 1]]."""
    parts: Floats
    at_zero: float
    """The part at the same place. With the bars, it falls short of 1 by what lies beyond them."""


@dataclass(frozen=True, eq=False)
class Reach:
    km: float
    days: float
    ranges: tuple[float, float]
    """The learnt δ and τ: a little beyond, and further if the tail is long, to hold nearly all that follows."""
    may_be_farther: bool
    """Whether it lies at the edge of what was tried."""
    may_be_longer: bool
    by_distance: Curve | None
    """None in aggregate-only mode."""
    by_lag: Curve | None

    def without_curves(self) -> "Reach":
        return replace(self, by_distance=None, by_lag=None)


class _Fit(NamedTuple):
    background: Floats
    discs: Floats
    """They add up to 1."""
    bands: Floats
    """They add up to the following part's share of the events."""
    rate: Floats

    @property
    def log_likelihood(self) -> float:
        return float(np.log(self.rate).sum())


@reads(*LEFT_OUT)
def fit_reach(
    study: Study, settings: Settings, run: Run, *, delta_km: float, tau_days: float, least_lag_days: float
) -> Reach | None:
    """δ and τ, at which an excess was seen, only say where to start. None on thin evidence."""
    left_out = LeftOut.of(study, settings)
    longest_days = main_duration(study.t, study.duration) / 2
    widest_km = _power_of_two(4 * (delta_km or math.sqrt(study.window.area) / 100))
    day = 1.0 if 2 <= tau_days <= _BANDS_DAYS[-1] else _power_of_two(tau_days / 28)
    tried = set()
    found = None
    for stage in run.stages([1] * _FRAMES):
        lags = np.unique(
            [in_whole_steps(min(lag * day, longest_days), study.time_step) for lag in _BANDS_DAYS]
        )
        frame = Frame(
            widest_km, lags[lags > short_of(least_lag_days)], max(short_of(least_lag_days), 0.0), day
        )
        if not len(frame.lags_days) or not (one := _fit_in(study, left_out, frame, stage)):
            break
        found = one
        tried.add((widest_km, day))
        # The next frame has the reach at about a quarter of its radius, wherever this one began.
        if found.km:
            widest_km = _power_of_two(3 * found.km)
        if found.may_be_longer and lags[-1] < longest_days - study.time_step:
            day *= 2
        if (widest_km, day) in tried:
            break
    return found and _rounded(study, found)


def _power_of_two(at_least: float) -> float:
    return float(2.0 ** math.ceil(math.log2(at_least)))


def _rounded(study: Study, found: Reach) -> Reach:
    """The ranges go up to usual values. In aggregate-only mode all go up to the ladder, since each is one pair's."""
    step = study.time_step
    delta, tau = found.ranges
    if not study.aggregate_only:
        delta = delta and round_up(delta)
        tau = tidy(math.ceil(short_of(tau / step)) * step) if step > 1 else round_up(tau, _USUAL_DAYS)
    return replace(
        found,
        km=DISTANCES.at_least(study, to_digits(found.km, 2)),
        days=DURATIONS.at_least(study, tidy(found.days if step >= 1 else _two_digits(found.days))),
        ranges=(DISTANCES.at_least(study, delta), DURATIONS.at_least(study, tau)),
    )


def _two_digits(days: float) -> float:
    return to_digits(days, 2) if days >= 1 else to_digits(days * 24, 2) / 24


def _fit_in(study: Study, left_out: LeftOut, frame: Frame, run: Run) -> Reach | None:
    parts = rate_parts(study, left_out, frame, run)
    pairs = parts.pairs
    if len(pairs.later) < _FEWEST_FOLLOWERS:
        return None
    ring, band = rings_and_bands(pairs, frame)
    counts = np.zeros((*parts.per_disc.shape, len(frame.lags_days)))
    np.add.at(counts, (pairs.later, ring, band), 1)
    following = counts.cumsum(axis=1) * parts.per_disc[:, :, None] * parts.per_band[:, None, :]

    fit = _narrowest_fit(parts, following, run)
    without = _weigh(parts.background, following, fit._replace(bands=0 * fit.bands), _ROUNDS)
    followers = fit.bands.sum() * len(following)
    if followers < _FEWEST_FOLLOWERS or fit.log_likelihood - without.log_likelihood < _LEAST_GAIN:
        return None

    in_discs_around = (fit.discs * parts.per_disc)[:, ::-1].cumsum(axis=1)[:, ::-1]
    weights = (
        in_discs_around[pairs.later, ring]
        * (fit.bands * parts.per_band)[pairs.later, band]
        / fit.rate[pairs.later]
    )
    (km, far_km), (days, late_days) = (
        np.quantile(values, [_MOST, _NEARLY_ALL], weights=weights, method="inverted_cdf").tolist()
        for values in (pairs.distance_km, pairs.lag_days)
    )
    return Reach(
        km,
        days,
        ranges=(max(1.1 * km, far_km), max(1.15 * days, late_days)),
        may_be_farther=km > frame.widest_km * RADII.item(-2),
        may_be_longer=days > reach(frame.lags_days.item(-1) * 2 / 3),
        by_distance=_curve(pairs.distance_km, weights, 2 * km or frame.widest_km * RADII[1], step=0),
        by_lag=_curve(pairs.lag_days, weights, min(2 * days, frame.lags_days[-1]), study.time_step),
    )


def _narrowest_fit(parts: RateParts, following: Floats, run: Run) -> _Fit:
    """Drop the widest disc for as long as the fit hardly suffers."""
    _, discs, bands = following.shape
    kinds = parts.background.shape[1]
    even = _Fit(
        np.full(kinds, 0.8 / kinds), np.full(discs, 1 / discs), np.full(bands, 0.2 / bands), np.empty(0)
    )
    narrowest = _weigh(parts.background, following, even, _ROUNDS)
    for kept in range(discs - 1, 0, -1):
        run.check()
        # A weight near 0 would take many rounds to recover.
        start = np.where(np.arange(discs) < kept, narrowest.discs + 1e-3, 0)
        fit = _weigh(parts.background, following, narrowest._replace(discs=start), _ROUNDS_FROM_A_FIT)
        worth = _LEAST_GAIN if parts.in_disc[kept] > _LIKE_THE_FLOOR else _WORTH_A_DISC
        if narrowest.log_likelihood - fit.log_likelihood > worth:
            break
        narrowest = fit
    return narrowest


def _weigh(background: Floats, following: Floats, start: _Fit, rounds: int) -> _Fit:
    """EM: each part's new weight is the mean, over the events, of its share of their rate."""
    events = len(background)
    by_disc_and_band = following.reshape(events, -1)
    weights, discs, bands, _ = start
    for _ in range(rounds):
        both = np.outer(discs, bands)
        over_rate = 1 / (background @ weights + by_disc_and_band @ both.ravel()) / events
        weights = weights * (over_rate @ background)
        both *= (over_rate @ by_disc_and_band).reshape(both.shape)
        bands = both.sum(axis=0)
        discs = both.sum(axis=1) / (both.sum() or 1)
    return _Fit(
        weights, discs, bands, background @ weights + by_disc_and_band @ np.outer(discs, bands).ravel()
    )


def _curve(values: Floats, weights: Floats, up_to: float, step: float) -> Curve:
    edges = even_edges(up_to, step, _BARS)
    parts = np.bincount(np.searchsorted(reach(edges), values), weights, len(edges) + 1) / weights.sum()
    return Curve(edges, parts[1:-1], float(parts[0]))
