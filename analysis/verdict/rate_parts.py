"""The parts of the rate at each event, which the fit of the reach and the lag weighs.

The places and the times are both taken as given, so that hot spots, shared addresses and the epidemic curve explain
nothing. Each part is a ratio with mean 1 by chance: the fraction of an event's neighbours in a disc that lie at some
lags, over that fraction among all the events.

- A following part has the lags in one band before the event.
- A drifting part has the lags on either side, weighted by a wide Gaussian.
- The floor is 1.
"""

import math
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Ints, compiled
from analysis.compute.run import Run
from analysis.geometry.globe import from_straight, points_of, straight
from analysis.geometry.left_out import LeftOut, is_kept_pair
from analysis.geometry.pairs import estimate_pairs
from analysis.study.study import Study
from analysis.units import reach

RADII = np.array([1 / 64, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1])
"""Of the discs, as parts of the widest."""
_DRIFT_SDS = (45, 135)
"""In days, where the bands of lags are."""
_MOST_EVENTS = 20_000
_MOST_PAIRS = 40_000_000
"""Beyond these, the rate is taken at an even sample of the events. All of them still make it."""
_PAIRS_PER_TASK = 5_000_000
_MOST_STEPS = 20_000


class Frame(NamedTuple):
    """What the fit tries."""

    widest_km: float
    lags_days: Floats
    """The upper edges of the bands."""
    too_soon: float
    """The lower edge of the first."""
    day: float
    """In days: the unit of the bands and of the Gaussians."""


class SoonAfter(NamedTuple):
    """The pairs within the widest disc and the last band."""

    later: Ints
    """The row, in `RateParts`, of the pair's later event."""
    distance_km: Floats
    lag_days: Floats


class RateParts(NamedTuple):
    """The first axis is the event."""

    background: Floats
    """The floor, and then the drifting parts."""
    per_disc: Floats
    per_band: Floats
    """The product of the two is what one neighbour in a disc and a band adds to their following part."""
    pairs: SoonAfter
    in_disc: Floats
    """The part of all the events that each disc holds, on average."""


class _Job(NamedTuple):
    points: Floats
    """By strips as wide as the widest disc, and within a strip from south to north."""
    key: Floats
    """It ascends in that order."""
    strip_length: float
    t: Floats
    left_out: Ints
    bells: Floats
    """Steps of lag × Gaussians."""
    step: float
    squared_radii: Floats
    too_soon: float
    longest_lag: float


def rate_parts(study: Study, left_out: LeftOut, frame: Frame, run: Run) -> RateParts:
    t, n = study.t, study.n
    points = points_of(study)
    radii = np.array([straight(reach(km), points) for km in frame.widest_km * RADII])

    # 1. The fractions among all the events. The Gaussians are summed on a grid of lags.
    too_soon = np.searchsorted(t, t + frame.too_soon, side="right") - np.searchsorted(t, t - frame.too_soon)
    others = np.maximum(n - too_soon, 1)[:, None]
    earlier = np.column_stack(
        [np.searchsorted(t, t - lag) for lag in (frame.too_soon, *reach(frame.lags_days))]
    )
    in_band = -np.diff(earlier, axis=1) / others
    step = max(frame.day / 2, float(t[-1] - t[0]) / _MOST_STEPS)
    at = ((t - t[0]) / step).round().astype(int)
    circle = 2 * (int(at[-1]) + 2)  # of steps, and so long that no lag wraps round
    lags = step * np.minimum(np.arange(circle), circle - np.arange(circle))
    bells = np.exp(-0.5 * (lags[:, None] / (np.array(_DRIFT_SDS) * frame.day)) ** 2)
    spectra = np.fft.rfft(np.bincount(at), circle)[:, None] * np.fft.rfft(bells, axis=0)
    under_bell = np.fft.irfft(spectra, circle, axis=0)[at]
    under_bell = (under_bell - too_soon[:, None]).clip(1) / others

    # 2. One walk over the pairs.
    x, y = (points[:, :2] - points[:, :2].min(axis=0)).T
    strip_length = float(y.max() + 3 * radii[-1])
    key = x // radii[-1] * strip_length + y
    order = np.argsort(key, kind="stable")
    job = _Job(
        points[order],
        key[order],
        strip_length,
        t[order],
        np.ascontiguousarray(left_out.codes[:, order]),
        bells,
        step,
        radii**2,
        frame.too_soon,
        reach(float(frame.lags_days[-1])),
    )
    ordered_pairs = 2 * estimate_pairs(points, frame.widest_km)
    stride = math.ceil(max(n / _MOST_EVENTS, ordered_pairs / _MOST_PAIRS))
    chosen = np.flatnonzero(order % stride == 0)
    pieces = np.array_split(chosen, max(math.ceil(ordered_pairs / stride / _PAIRS_PER_TASK), 1))
    by_ring, later, squared, after = map(np.concatenate, zip(*run.map(_walk, job, pieces), strict=True))
    pairs = SoonAfter(np.searchsorted(chosen, later), from_straight(np.sqrt(squared), points), after)

    # 3. From sums over rings to ratios for discs.
    events = order[chosen]
    neighbours, *drifting = np.moveaxis(by_ring.cumsum(axis=1), 2, 0)
    per_neighbour = _inverse(neighbours)
    drifts = (
        one * per_neighbour / overall[:, None]
        for one, overall in zip(drifting, under_bell[events].T, strict=True)
    )
    return RateParts(
        np.column_stack([np.ones(len(events)), *drifts]),
        per_neighbour,
        _inverse(in_band[events]),
        pairs,
        neighbours.mean(axis=0) / n,
    )


def _inverse(values: Floats) -> Floats:
    """A part exists only for the events with a value above 0. The others get 0, and these make up for them."""
    scaled = values * np.mean(values > 0, axis=0)
    return np.divide(1, scaled, out=np.zeros(values.shape), where=scaled > 0)


def rings_and_bands(pairs: SoonAfter, frame: Frame) -> tuple[Ints, Ints]:
    rings = np.searchsorted(reach(frame.widest_km * RADII[:-1]), pairs.distance_km)
    return rings, np.searchsorted(reach(frame.lags_days), pairs.lag_days)


def _walk(job: _Job, events: Ints) -> tuple[Floats, Ints, Floats, Floats]:
    by_ring = np.zeros((len(events), len(RADII), 1 + len(_DRIFT_SDS)))
    later, squared, lags = _sum_neighbours(events, *job, by_ring).T
    return by_ring, later.astype(np.int64), squared, lags


@compiled
def _sum_neighbours(
    events: Ints,
    points: Floats,
    key: Floats,
    strip_length: float,
    t: Floats,
    left_out: Ints,
    bells: Floats,
    step: float,
    squared_radii: Floats,
    too_soon: float,
    longest_lag: float,
    by_ring: Floats,
) -> Floats:
    """For each event and ring, add up its neighbours and their Gaussians. Give the pairs of `SoonAfter`, as rows."""
    widest = math.sqrt(squared_radii[-1])
    found = np.empty((1024, 3))
    count = 0
    for row, i in enumerate(events):
        for strip in (-1, 0, 1):
            middle = key[i] + strip * strip_length
            first, stop = (
                np.searchsorted(key, middle - widest),
                np.searchsorted(key, middle + widest, side="right"),
            )
            if count + stop - first > len(found):
                found = np.vstack((found, np.empty((len(found) + stop - first, 3))))
            for j in range(first, stop):
                squared = 0.0
                for axis in range(points.shape[1]):
                    squared += (points[i, axis] - points[j, axis]) ** 2
                lag = t[i] - t[j]
                if squared > squared_radii[-1] or abs(lag) <= too_soon or not is_kept_pair(left_out, i, j):
                    continue
                ring = 0
                for limit in squared_radii:
                    ring += squared > limit
                by_ring[row, ring, 0] += 1
                for bell in range(bells.shape[1]):
                    by_ring[row, ring, 1 + bell] += bells[int(abs(lag) / step + 0.5), bell]
                if 0 < lag <= longest_lag:
                    found[count, 0], found[count, 1], found[count, 2] = i, squared, lag
                    count += 1
    return found[:count]
