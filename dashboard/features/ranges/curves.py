"""The fitted curves of distance and lag as bars, which the page, `plot()` and a journal's figure all draw."""

import math
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.units import show_distance, show_duration
from analysis.verdict.reach import Curve, Reach
from dashboard.charts.colours import PAIRED, REPEAT

HEIGHT_LABEL = "% of following events"
_SAME_PLACE_AT = -0.2
"""As a part of the axis, so that its label stays clear of 0."""
_UNSEEN = 0.001
_PAST_THE_MARK = 1.4


class Bars(NamedTuple):
    title: str
    axis_label: str
    left: Floats
    right: Floats
    percent: Floats
    colours: list[str]
    spans: list[str]
    """What each bar holds, in words."""
    mark: float
    """Where the reach or the lag lies."""
    mark_label: str
    ticks: list[tuple[float, str]]

    @property
    def limits(self) -> tuple[float, float]:
        margin = 0.08 * self.right[-1] if self.left[0] < 0 else 0
        return float(self.left[0] - margin), float(self.right[-1])

    @property
    def is_labelled_before(self) -> bool:
        """Whether the mark's label has more room on its left."""
        return self.mark > sum(self.limits) / 2

    @property
    def top(self) -> float:
        """It leaves room for the mark's label."""
        return 1.15 * float(self.percent.max())


def bars_of(reach: Reach | None) -> list[Bars]:
    """By distance and by lag. There are none without a reach, or in aggregate-only mode."""
    if not (reach and reach.by_distance and reach.by_lag):
        return []
    at_least = {True: "at least ", False: ""}
    far = f"Reach: {at_least[reach.may_be_farther]}{show_distance(reach.km) if reach.km else 'same place'}"
    long = f"Lag: {at_least[reach.may_be_longer]}{show_duration(reach.days)}"
    in_km = ("km", 1) if reach.km >= 1 else ("m", 1000)
    in_days = ("days", 1) if reach.days >= 1 else ("hours", 24)
    by_distance = _bars(
        "How far", "Distance from the earlier event", reach.by_distance, reach.km, far, *in_km
    )
    by_lag = _bars("How long", "Time since the earlier event", reach.by_lag, reach.days, long, *in_days)
    return [_with_same_place(by_distance, reach.by_distance.at_zero), by_lag]


def _bars(title: str, axis: str, curve: Curve, mark: float, label: str, unit: str, per_unit: float) -> Bars:
    """Without the empty bars at the far end."""
    is_wanted = (curve.parts > _UNSEEN) | (curve.edges[:-1] < _PAST_THE_MARK * mark)
    kept = np.flatnonzero(is_wanted)[-1] + 1 if is_wanted.any() else len(is_wanted)
    edges = curve.edges[: kept + 1] * per_unit
    left, right = edges[:-1], edges[1:]
    step = _tick_step(edges[-1])
    return Bars(
        title,
        f"{axis} ({unit})",
        left,
        right,
        100 * curve.parts[:kept],
        [PAIRED] * len(left),
        [f"Over {low:g}, up to {high:g} {unit}" for low, high in zip(left, right, strict=True)],
        mark * per_unit,
        label,
        [(at, f"{at:,g}") for at in np.arange(0, edges[-1] * 1.001, step).tolist()],
    )


def _tick_step(length: float) -> float:
    power = 10.0 ** math.floor(math.log10(length / 7))
    return next(step * power for step in (1, 2, 5, 10) if 7 * step * power >= length * 0.999)


def _with_same_place(bars: Bars, part: float) -> Bars:
    middle = _SAME_PLACE_AT * bars.right[-1].item()
    half = min(bars.right[0], -middle / 2) / 2
    return bars._replace(
        left=np.append(middle - half, bars.left),
        right=np.append(middle + half, bars.right),
        percent=np.append(100 * part, bars.percent),
        colours=[REPEAT, *bars.colours],
        spans=["Same place", *bars.spans],
        ticks=[(middle, "Same place"), *bars.ticks],
    )
