"""The parts of the rate at each event's place and time, which the fit of the reach and the lag weighs.

The places are taken as given, so that hot spots and shared addresses explain nothing. Each part is a density of the
event's time, and leaves the event itself out:

- The floor is the study's own curve.
- A drifting part is the mean, over the neighbours in a disc, of that curve times a Gaussian about their times.
- A following part is the mean, over those neighbours, of an even density in a band of lags after them.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from analysis.arrays import Floats, Ints, compiled
from analysis.compute.run import Run
from analysis.geometry.globe import from_straight, points_of, straight
from analysis.geometry.left_out import LeftOut, is_kept_pair
from analysis.geometry.pairs import estimate_pairs
from analysis.study.study import Study
from analysis.units import reach

RADII = np.array([1 / 64, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1])
"""Of the discs, as parts of the widest."""
_CURVE_SD = 10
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
    """In days: the unit of the smoothing."""


class SoonAfter(NamedTuple):
    """The pairs within the widest disc and the last band."""

    later: Ints
    """The row, in `RateParts`, of the pair's later event."""
    distance_km: Floats
    lag_days: Floats


class RateParts(NamedTuple):
    """The first axis is the event."""

    background: Floats
    """The floor, and then the drifting parts, each divided by its integral over all the places."""
    per_neighbour: Floats
    """Events × discs. Times `per_day`, it is what one earlier neighbour adds to a following part."""
    per_day: Floats
    """For each band: one over its width, less what the period's end cuts off on average."""
    pairs: SoonAfter


class _Job(NamedTuple):
    points: Floats
    """By strips as wide as the widest disc, and within a strip from south to north."""
    key: Floats
    """It ascends in that order."""
    strip_length: float
    t: Floats
    left_out: Ints
    drift_scale: Floats
    """Events × Gaussians."""
    bells: Floats
    """Steps of lag × Gaussians."""
    step: float
    radii: Floats
    too_soon: float
    longest_lag: float


def rate_parts(study: Study, left_out: LeftOut, frame: Frame, run: Run) -> RateParts:
    t, n = study.t, study.n
    points = points_of(study)
    radii = np.array([straight(reach(km), points) for km in frame.widest_km * RADII])

    # 1. The curve, in events per day, and what each Gaussian integrates to along it.
    step = max(frame.day / 2, float(t[-1] - t[0]) / _MOST_STEPS)
    at = ((t - t[0]) / step).round().astype(int)
    curve = gaussian_filter1d(np.bincount(at) / step, _CURVE_SD * frame.day / step, mode="reflect")
    sds = np.array(_DRIFT_SDS) * frame.day
    bells = np.exp(-0.5 * (np.arange(len(curve) + 1)[:, None] * step / sds) ** 2) / (
        sds * math.sqrt(2 * math.pi)
    )
    integrals = np.column_stack([gaussian_filter1d(curve, sd / step, mode="constant")[at] for sd in sds])
    own = 1 / (_CURVE_SD * frame.day * math.sqrt(2 * math.pi))
    curve_at = np.maximum(curve[at] - own, own / 10)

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
        1 / integrals[order],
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
    by_ring, later, squared, lags = map(np.concatenate, zip(*run.map(_walk, job, pieces), strict=True))
    pairs = SoonAfter(np.searchsorted(chosen, later), from_straight(np.sqrt(squared), points), lags)

    # 3. From sums over rings to means over discs.
    neighbours, *drifting = np.moveaxis(by_ring.cumsum(axis=1), 2, 0)
    places = np.count_nonzero(neighbours, axis=0)
    scale = 1 / np.maximum(neighbours * places, 1)
    background = np.column_stack(
        [np.full(len(chosen), 1 / n / len(chosen)), *(one * scale for one in drifting)]
    )

    step_before = frame.too_soon // study.time_step * study.time_step if study.time_step else frame.too_soon
    edges = np.append(step_before, frame.lags_days)
    band_days = np.diff([np.minimum(t[-1] - t, edge).mean() for edge in edges])
    per_day = np.divide(1, band_days, out=np.zeros(len(band_days)), where=band_days > 0)
    return RateParts(background * curve_at[order[chosen], None], scale, per_day, pairs)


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
    drift_scale: Floats,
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
                    by_ring[row, ring, 1 + bell] += (
                        bells[int(abs(lag) / step + 0.5), bell] * drift_scale[j, bell]
                    )
                if 0 < lag <= longest_lag:
                    found[count, 0], found[count, 1], found[count, 2] = i, squared, lag
                    count += 1
    return found[:count]
