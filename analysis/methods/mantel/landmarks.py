"""A few landmarks that stand for all the places, and what can be estimated from the distances to them.

They depend on the places alone, and not on the order of the events, which is that of their times. Otherwise the
observed order would be unlike the permuted ones.
"""

import heapq
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from analysis.arrays import Floats
from analysis.compute.run import Run
from analysis.geometry.globe import from_straight
from analysis.methods.mantel.sides import Moments

LANDMARKS_FOR_AXES = 64
LANDMARKS_FOR_ROW_SUMS = 1024
_DISTANCES_IN_CACHE = 2**16
_DISTANCES_PER_TASK = 2**25
_NEGLIGIBLE_AXIS = 1e-9
"""As a share of the leading eigenvalue. Dividing by a smaller one would magnify rounding."""


class Landmarks(NamedTuple):
    """Each is the centre of a cell of nearby events."""

    centres: Floats
    events: Floats
    """How many the cell has."""
    variance: Floats
    """Their mean squared distance from the centre."""


class _Sums(NamedTuple):
    """For each point, the sums over the landmarks of weight · √(squared distance + blur)."""

    points: Floats
    centres: Floats
    blur: Floats
    weights: Floats
    """Landmarks × sums."""


def find_landmarks(points: Floats, most: int) -> Landmarks:
    """Cut the cell with the largest sum of squares in two, at the mean of its widest axis, and repeat.

    So crowded parts get small cells, stray points get cells of their own, and tied places are never parted.
    """
    cells: list[Floats] = []
    by_squares: list[tuple[float, int, int]] = []

    def add(cell: Floats, at: int) -> None:
        cells[at : at + 1] = [cell]
        squares = np.square(cell - cell.mean(axis=1, keepdims=True)).sum(axis=1)
        heapq.heappush(by_squares, (-squares.sum(), at, int(squares.argmax())))

    add(np.array(points.T, order="C"), 0)
    while by_squares and len(cells) < most:
        _, at, axis = heapq.heappop(by_squares)
        cell = cells[at]
        is_low = cell[axis] <= cell[axis].mean()
        if 0 < np.count_nonzero(is_low) < len(is_low):
            add(cell.compress(is_low, axis=1), at)
            add(cell.compress(~is_low, axis=1), len(cells))
    return Landmarks(
        centres=np.array([cell.mean(axis=1) for cell in cells]),
        events=np.array([cell.shape[1] for cell in cells], float),
        variance=np.array([cell.var(axis=1).sum() for cell in cells]),
    )


def leading_axes(points: Floats, axes: int, run: Run) -> Floats:
    """Centred features F, as events × `axes`, with F·Fᵀ close to the doubly centred −d/2.

    This is classical scaling of the landmarks, extended to the events by Nyström's formula.
    """
    # 1. Centre the landmarks' −d/2 doubly, with each weighted by its share of the events.
    centres, events, _ = find_landmarks(points, LANDMARKS_FOR_AXES)
    share = events / events.sum()
    inner = -_distances(centres, centres, 0.0) / 2
    inner -= (inner @ share)[:, None]
    inner -= share @ inner

    # 2. Keep the leading eigenvectors. With few distinct places there are fewer, and the other axes stay 0.
    root_share = np.sqrt(share)[:, None]
    values, vectors = np.linalg.eigh(root_share * inner * root_share.T)
    leading = np.flatnonzero(values > _NEGLIGIBLE_AXIS * values[-1])[-axes:]
    weights = np.zeros((len(centres), axes))
    weights[:, : len(leading)] = -root_share * vectors[:, leading] / np.sqrt(values[leading]) / 2

    # 3. An event's feature is a weighted sum of its distances to the landmarks.
    features = _weighted_distances(_Sums(points, centres, np.zeros(len(centres)), weights), run)
    return features - features.mean(axis=0)


def estimated_moments(points: Floats, run: Run) -> Moments:
    """Of the distances of all the pairs, with each landmark standing for its cell."""
    centres, events, variance = find_landmarks(points, LANDMARKS_FOR_ROW_SUMS)
    # Only the half of a cell's variance that lies across the line of sight adds to the mean distance.
    row_sums = _weighted_distances(_Sums(points, centres, variance / 2, events[:, None]), run)
    # To the mean squared distance, both cells add all of theirs. In a plane that is exact.
    squares = events @ _distances(centres, centres, variance[:, None] + variance) ** 2 @ events / 2
    return Moments(row_sums.ravel(), float(squares))


def _distances(points: Floats, centres: Floats, blur: Floats | float) -> Floats:
    squares = cdist(points, centres, "sqeuclidean")
    squares += blur
    return from_straight(np.sqrt(squares, out=squares), points)


def _weighted_distances(job: _Sums, run: Run) -> Floats:
    step = _DISTANCES_PER_TASK // len(job.centres)
    pieces = [slice(first, first + step) for first in range(0, len(job.points), step)]
    if len(pieces) == 1:  # sending it to a worker would take longer
        return _piece(job, pieces[0])
    return np.vstack(list(run.map(_piece, job, pieces)))


def _piece(job: _Sums, rows: slice) -> Floats:
    points = job.points[rows]
    step = _DISTANCES_IN_CACHE // len(job.centres)
    blocks = (points[first : first + step] for first in range(0, len(points), step))
    return np.vstack([_distances(block, job.centres, job.blur) @ job.weights for block in blocks])
