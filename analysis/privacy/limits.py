"""Limits taken from the events, made coarse.

A hull's corners are homes, and a period's ends are onsets. Rounding alone would still point to a lone outlier. So each
limit first passes over the outermost few people, and then goes to a round coordinate or to a boundary of the calendar.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely

from analysis.arrays import Floats
from analysis.privacy.people import outermost, people_among, shown_left_out
from analysis.study.disclosure import Disclosure, Squares
from analysis.study.intervals import Intervals, intervals_of
from analysis.study.study import Study
from analysis.study.what_was_read import CoarseRead
from analysis.units import round_range, tidy

SQUARES_ACROSS = 7
SHORTEST_DAYS = 7
_MOST_SQUARES_ACROSS = 200
_MONTHLY_FROM_DAYS = 180


def disclosure_of(study: Study) -> Disclosure:
    assert study.disclosure is not None, (
        "a study in aggregate-only mode must come from with_privacy or narrow"
    )
    return study.disclosure


def has_own_window(study: Study) -> bool:
    """Whether the user gave its shape. Otherwise it is the events' hull."""
    if study.spec is None:
        return len(study.regions) > 1
    return any(study.spec[table] for table in ("window", "regions", "population"))


def has_own_end(study: Study, end: str) -> bool:
    """Whether the user gave the period's "start" or "end". Otherwise it is an event's time."""
    return study.spec is not None and end in study.spec["period"]


class MainExtent(NamedTuple):
    """Of the events' places and times, each from least to greatest, without the outermost few people."""

    x: tuple[float, float]
    y: tuple[float, float]
    t: tuple[float, float]

    @classmethod
    def of(cls, study: Study) -> "MainExtent":
        return cls(*(outermost(study, values) for values in (*study.xy.T, study.t)))


def find_squares(study: Study, main: MainExtent) -> Squares:
    left, bottom, right, top = study.window.bounds
    whole_side = max(right - left, top - bottom)
    side = math.sqrt((right - left) * (top - bottom))
    if not has_own_window(study):
        (left, right), (bottom, top) = main.x, main.y
        # With fewer people, the middle ones are no measure of the map.
        if people_among(study) >= 4 * study.min_count:
            side = max(math.sqrt((right - left) * (top - bottom)), max(right - left, top - bottom) / 4)
    side = round_range(max(side / SQUARES_ACROSS, whole_side / _MOST_SQUARES_ACROSS))
    first_column, first_row, last_column, last_row = (
        math.floor(km / side) for km in (left, bottom, right, top)
    )
    return Squares(side, first_column, first_row, last_column + 1, last_row + 1)


def find_main_days(study: Study, main: MainExtent) -> tuple[float, float]:
    first, last = main.t
    return (
        0.0 if has_own_end(study, "start") else first,
        study.duration if has_own_end(study, "end") else last,
    )


def period_tells_a_date(study: Study) -> bool:
    """Whether its length, which the K-function and the model give away, would date one of the outermost few.

    It would if only one end is an event's time, or if outliers stretch it well beyond the ends that are shown.
    """
    if study.spec is None:
        return False
    if has_own_end(study, "start") != has_own_end(study, "end"):
        return True
    first, last = disclosure_of(study).main_days
    usual = 2 * study.min_count * study.duration / people_among(study)  # for the outermost few at both ends
    return study.duration - (last - first) > 2 * max(usual, coarse_days(study))


def coarse_window(study: Study) -> shapely.Geometry:
    """The box of the squares, with its corners cut off along their diagonals, as far as they are nearly empty."""
    side, *box = disclosure_of(study).squares
    x, y = study.xy.T / side
    (low_sum, high_sum), (low_difference, high_difference) = (
        (math.floor(low), math.floor(high) + 1)
        for low, high in (outermost(study, x + y), outermost(study, x - y))
    )
    diamond = shapely.transform(
        shapely.box(low_sum, low_difference, high_sum, high_difference),
        lambda turned: turned @ np.array([[0.5, 0.5], [0.5, -0.5]]),
    )
    octagon = shapely.box(*box) & diamond
    return shapely.transform(octagon if octagon.area else shapely.box(*box), lambda squares: squares * side)


def shown_intervals(study: Study, shortest_days: float) -> Intervals:
    """In aggregate-only mode they are long enough for the average count to be three times the threshold."""
    if not study.aggregate_only:
        return intervals_of(study, shortest_days)
    well_filled = 3 * study.min_count * study.duration / people_among(study)
    return main_intervals(study, max(shortest_days, well_filled, SHORTEST_DAYS))


def main_intervals(study: Study, shortest_days: float) -> Intervals:
    """Without those at either end that hold only the outermost few people."""
    intervals = intervals_of(study, shortest_days)
    first, last = intervals.of(np.array(disclosure_of(study).main_days))
    return intervals.between(first, last + 1)


def within_period(study: Study, intervals: Intervals) -> Intervals:
    """In aggregate-only mode, without one that an event's time cuts short. None may be left."""
    if not study.aggregate_only:
        return intervals
    first = int(intervals.edges[0] < 0 and not has_own_end(study, "start"))
    stop = len(intervals) - (intervals.edges[-1] > study.duration and not has_own_end(study, "end"))
    return intervals.between(first, max(first, stop))


def coarse_days(study: Study) -> float:
    """The least length of the intervals in which a period is given: months, or weeks if it is short."""
    return max(28 if study.duration >= _MONTHLY_FROM_DAYS else SHORTEST_DAYS, 0.9 * study.time_step)


def shown_greatest(study: Study, values: Floats) -> float:
    """The greatest of the events' own values. In aggregate-only mode, a round one that enough people reach."""
    if not study.aggregate_only or values.min() == values.max():
        return float(values.max())
    _, greatest = outermost(study, values)
    return shown_size(study, greatest)


def shown_size(study: Study, size: float) -> float:
    """A length that the events give, such as the hull's. In aggregate-only mode, cut to its first digit."""
    if not study.aggregate_only or not 0 < size < math.inf:
        return size
    power = 10.0 ** math.floor(math.log10(size))
    return tidy(math.floor(tidy(size / power)) * power)


def coarse_read(study: Study, main: MainExtent, squares: Squares) -> CoarseRead | None:
    if (read := study.read) is None:
        return None
    intervals = intervals_of(study, coarse_days(study))
    days = np.array(main.t)
    first: str | float
    last: str | float
    if intervals.starts is not None:
        spelling = {"week": "%Y-%m-%d", "year": "%Y"}.get(intervals.unit, "%Y-%m")
        first, last = intervals.starts[intervals.of(days)].strftime(spelling)
    else:
        step = intervals.edges[1]
        earliest, latest = (days - study.t[0] + float(read.first)) / step  # as the file counts them
        first = float(math.floor(earliest) * step)
        last = float(math.ceil(latest) * step)
    side = squares.side_km
    width, height = (
        tidy((math.floor(high / side) + 1 - math.floor(low / side)) * side) for low, high in (main.x, main.y)
    )
    hides = any(shown_left_out(study, step) is None for step in study.exclusions)
    return CoarseRead(read, first, last, width, height, hides_left_out=hides)
