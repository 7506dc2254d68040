"""The two sides of Mantel's correlation, and what no permutation changes in them: means and sums of squares."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.compute.budget import TASK_SECONDS
from analysis.compute.run import Run
from analysis.errors import ClosePairsError
from analysis.geometry.globe import points_of
from analysis.geometry.left_out import LeftOut
from analysis.methods.mantel.own_distances import read_distances
from analysis.methods.mantel.sums import Side, row_moments
from analysis.nulls.moments import SumsOfSquares, sums_of_squares
from analysis.study.settings import Settings
from analysis.study.study import Study

MOMENT_SECONDS = 1.5e-9
"""For making one pair's value."""


class Moments(NamedTuple):
    row_sums: Floats
    """For each event, the sum of its pairs' values."""
    squares: float
    """The sum of the squared values, with each pair once."""


class Centred(NamedTuple):
    """A side with its mean taken off. The sums are those of `Moments`."""

    side: Side
    row_sums: Floats
    squares: float
    pairs: int

    @property
    def variance_parts(self) -> SumsOfSquares:
        return sums_of_squares(self.row_sums, self.row_sums, 2 * self.squares, 2 * self.squares)


def space_side(study: Study, settings: Settings, left_out: LeftOut) -> tuple[Side, tuple[str, ...]]:
    """With any warnings about a user's distances."""
    constant_km, _ = settings.reciprocal or (0, 0)
    side = side_of(points_of(study), left_out, constant_km)
    if not settings.distances:
        return side, ()
    matrix, warnings = read_distances(settings.distances, study)
    return side._replace(matrix=matrix), warnings


def side_of(points: Floats, left_out: LeftOut, constant: float = 0) -> Side:
    x, y, *z = np.array(points.T, order="C")
    no_matrix = np.empty((0, 0), np.float32)
    return Side(x, y, no_matrix, left_out.codes, float(constant), z=z[0] if z else np.empty(0))


def centred_time(study: Study, settings: Settings, run: Run) -> Centred:
    """Over all the pairs, since each permutation leaves other lags out."""
    _, constant_days = settings.reciprocal or (0, 0)
    on_a_line = np.column_stack([study.t - study.t.min(), np.zeros(study.n)])
    nothing = LeftOut.nothing(study.n)
    side = side_of(on_a_line, nothing, constant_days)
    return centre(side, pair_moments(side, run) if constant_days else _line_moments(side.x), nothing, "time")


def centre(side: Side, moments: Moments, left_out: LeftOut, name: str) -> Centred:
    partners = left_out.kept_sums(np.ones(len(side.x)))
    pairs = int(partners.sum()) // 2
    mean = moments.row_sums.sum() / 2 / max(pairs, 1)
    squares = moments.squares - pairs * mean**2
    if not pairs or squares <= 1e-12 * moments.squares:
        raise ClosePairsError(
            f"All pairs are equally far apart in {name}, so Mantel's correlation is not defined. "
            "Check the data, or choose a wider subgroup."
        )
    return Centred(side._replace(mean=float(mean)), moments.row_sums - partners * mean, squares, pairs)


def pair_moments(side: Side, run: Run, ends: Ints | None = None) -> Moments:
    """Of the pairs i < j, a strip of rows to a task. With `ends`, only of those with j < ends[i]."""
    n = len(side.x)
    ends = np.full(n, n) if ends is None else ends
    row_pairs = ends - np.arange(1, n + 1)
    cuts = equal_strips(row_pairs, row_pairs.sum() * MOMENT_SECONDS)
    row_sums = np.zeros(n)
    squares = 0.0
    strips = list(pairwise(cuts.tolist()))
    for (first, _), strip in zip(strips, run.map(_strip_moments, (side, ends), strips), strict=True):
        row_sums[first : first + len(strip.row_sums)] += strip.row_sums
        squares += strip.squares
    return Moments(row_sums, squares)


def equal_strips(row_pairs: Ints, seconds: float) -> Ints:
    """Where to cut rows of so many pairs, which take so long in all, into parts of about one task's work."""
    parts = min(math.ceil(seconds / TASK_SECONDS), len(row_pairs))
    so_far = row_pairs.cumsum()
    inner = np.searchsorted(so_far, np.linspace(0, so_far[-1], parts + 1)[1:-1])
    return np.unique([0, *inner, len(row_pairs)])


def _strip_moments(job: tuple[Side, Ints], strip: tuple[int, int]) -> Moments:
    return Moments(*row_moments(*job, *strip))


def _line_moments(points: Floats) -> Moments:
    """In closed form, for sorted points on a line."""
    n = len(points)
    centred = points - points.mean()
    rank = np.arange(1, n + 1)
    return Moments((2 * rank - n) * centred - 2 * centred.cumsum(), float(n * centred @ centred))
