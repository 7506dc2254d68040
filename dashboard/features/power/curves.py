"""The power curves as the page and the journal's figure both lay them out."""

import math
from itertools import cycle
from typing import NamedTuple

import pandas as pd

from analysis.methods.registry import TESTS
from analysis.power.result import PowerResult
from dashboard.charts.colours import CATEGORIES, MARKERS

_DODGE = 0.007
"""Of the axis. The tests stand side by side, so that no interval hides another."""


class Curve(NamedTuple):
    title: str
    colour: str
    marker: str
    points: pd.DataFrame
    """`rejected`, `low` and `high` are percentages, and `x` is where each `effect` is drawn."""
    line: pd.DataFrame
    """The points, with a gap of NaN where they cross 80% between effects too far apart to interpolate."""


def effect_limits(result: PowerResult) -> tuple[float, float]:
    span = result.effects[-1] or 0.1
    return -0.04 * span, 1.04 * span


def power_curves(result: PowerResult) -> list[Curve]:
    """A test keeps its look, whichever others were run."""
    rows = pd.DataFrame(result.rows(), columns=["effect", "test", "runs", "rejected", "low", "high"])
    rows[["rejected", "low", "high"]] *= 100
    looks = dict(zip(TESTS, cycle(zip(CATEGORIES, MARKERS, strict=True))))
    _, right = effect_limits(result)
    curves = []
    for at, name in enumerate(result.tests):
        own = rows[rows["test"] == name]
        x = own["effect"] + (at - (len(result.tests) - 1) / 2) * right * _DODGE
        points = own.assign(x=x)
        curves.append(Curve(TESTS[name].title, *looks[name], points, _line(result, name, points)))
    return curves


def _line(result: PowerResult, test: str, points: pd.DataFrame) -> pd.DataFrame:
    line = points[["x", "rejected"]]
    bounds = result.detectable_bounds(test)
    if bounds is None or result.detectable(test) is not None:
        return line
    is_weaker = points["effect"] <= bounds[0]
    gap = pd.DataFrame({"x": [sum(bounds) / 2], "rejected": [math.nan]})
    return pd.concat([line[is_weaker], gap, line[~is_weaker]], ignore_index=True)
