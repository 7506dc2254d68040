"""Near pairs by lag, as the page, `plot()` and the journal's figure all lay them out and word them."""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.errors import ClosePairsError
from analysis.units import (
    DAYS_PER,
    is_months_or_years,
    reach,
    round_range,
    show_distance,
    show_duration,
    tidy,
)
from analysis.verdict.answer import Answer
from analysis.verdict.lags import PairsByLag
from analysis.wording import count, show_number
from dashboard.charts.colours import DARK_GREY, INK, LIGHT_GREY, PAIRED, PALE_ORANGE

FLOOR = INK
FLOOR_LABEL = "usual level"
FLOOR_IN_WORDS = "The line is the usual level: pairs at any distance, scaled to match the grey bars."
_GAP = 0.12
"""Between bars, as a share of their width."""
_MOST_TICKS = 7
_WEEK = 7


class Bars(NamedTuple):
    colour: str
    left: Floats
    right: Floats
    bottom: Floats
    top: Floats


class LagPicture(NamedTuple):
    """Lags are in days. Pairs of one time stand left of 0, and their bar ends at `top` however many they are."""

    title: str
    bars: list[Bars]
    floor: tuple[Floats, Floats]
    """The corners of its line."""
    floor_at_end: float
    """Its highest point under its label."""
    tau: float
    close_label: str
    same_time: int
    same_time_at: float
    same_time_label: str
    is_cut: bool
    """Whether their bar is."""
    span: tuple[float, float]
    top: float
    tallest: int
    ticks: dict[float, str]
    unit: str
    description: str
    """What it shows, for a reader who cannot see it."""
    caption: str
    """How to read it."""


def lag_picture(answer: Answer) -> LagPicture | None:
    """None in aggregate-only mode, and where there is nothing to draw."""
    if answer.by_lag is None or not answer.by_lag.pairs.any():
        return None
    edges, same_time = answer.by_lag.edges, int(answer.by_lag.pairs[0])
    pairs, floor = answer.by_lag.pairs[1:], answer.by_lag.floor[1:]
    tau, end, width = answer.tau_days, float(edges[-1]), float(edges[1])
    top = float(max(pairs.max(), floor.max(), 1))
    left, right = edges[:-1] + _GAP * width / 2, edges[1:] - _GAP * width / 2

    def part(colour: str, first: float, last: float, low: Floats, high: Floats) -> Bars:
        """A bar that straddles τ changes its colour there."""
        begins, ends = left.clip(first, last), right.clip(first, last)
        has_area = (begins < ends) & (low < high)
        return Bars(colour, begins[has_area], ends[has_area], low[has_area], high[has_area])

    # Chance puts half of the bars above the line, so only a clear excess is picked out.
    usual = np.minimum(pairs, floor) if answer.checks else pairs
    at = -0.1 * end
    bars = [
        part(PALE_ORANGE, 0, tau, 0 * pairs, usual),
        part(PAIRED, 0, tau, usual, pairs),
        part(LIGHT_GREY, tau, end, 0 * pairs, pairs),
        Bars(DARK_GREY, *np.array([[at - end / 60], [at + end / 60], [0], [min(same_time, top)]])),
    ]
    near = f"within {show_distance(answer.delta_km)}" if answer.delta_km else "at the same place"
    title = f"Pairs {near}, by the time between them"
    unit, ticks = _ticks(end, width, tau)
    return LagPicture(
        title=title,
        bars=[one for one in bars if one.top.any()],
        floor=(np.repeat(edges, 2)[1:-1], np.repeat(floor, 2)),
        floor_at_end=float(floor[-len(floor) // 5 :].max()),
        tau=tau,
        close_label=f"within {show_duration(tau)}",
        same_time=same_time,
        same_time_at=at,
        same_time_label=_short(answer.by_lag.too_soon),
        is_cut=same_time > top,
        span=(1.8 * at if same_time else 0.0, end),
        top=top,
        tallest=int(pairs.max()),
        ticks=ticks,
        unit=unit,
        description=f"{title}. {_in_words(answer, answer.by_lag)}",
        caption=_caption(answer, answer.by_lag, f"{title}, in steps of {show_duration(width)}", top),
    )


def required_picture(answer: Answer) -> LagPicture:
    if picture := lag_picture(answer):
        return picture
    raise ClosePairsError("There are no near pairs in the weeks around τ, so there is nothing to draw.")


def _ticks(end: float, width: float, tau: float) -> tuple[str, dict[float, str]]:
    """In the unit that a reader would use, and with one at τ if that is a whole number."""
    unit, days = "days", 1.0
    if end <= 2:
        unit, days = "hours", 1 / 24
    elif width >= 365:
        unit, days = "years", DAYS_PER["y"]
    elif width % 1 and is_months_or_years(width):
        unit, days = "months", DAYS_PER["mo"]
    least = end / days / _MOST_TICKS
    usual = {"hours": (1, 2, 3, 6, 12), "days": (1, 2, _WEEK, 2 * _WEEK, 30, 60), "months": (1, 3, 6, 12)}
    at_tau = [one for one in (tidy(tau / days / 2), tidy(tau / days)) if not one % 1]
    suitable = (one for one in (*at_tau, *usual.get(unit, (1,))) if least <= one < 4 * least)
    step = next(suitable, round_range(1.5 * least))
    values = np.arange(0, reach(end / days), step).tolist()
    return unit, {value * days: f"{value:,g}" for value in values}


def _short(too_soon: str) -> str:
    """Such as "same day", or "< 1 day"."""
    return too_soon.replace("less than", "<").removesuffix(" apart").rpartition("the ")[2]


def _in_words(answer: Answer, by_lag: PairsByLag) -> str:
    edges, same_time, pairs, floor = by_lag.edges, int(by_lag.pairs[0]), by_lag.pairs[1:], by_lag.floor[1:]
    close = max(int(np.searchsorted(edges[1:], reach(answer.tau_days), side="right")), 1)
    words = (
        f"Up to {show_duration(edges[close])} apart: {count(int(pairs[:close].sum()), 'pair')}, where the usual level "
        f"is {show_number(floor[:close].sum())}. From there to {show_duration(edges[-1])}: "
        f"{int(pairs[close:].sum()):,}, which set that level."
    )
    return f"{words} Shown apart: {count(same_time, 'pair')} {by_lag.too_soon}." if same_time else words


def _caption(answer: Answer, by_lag: PairsByLag, opening: str, top: float) -> str:
    same_time = by_lag.pairs[0]
    scope = f", {answer.scope}" if answer.scope else ""
    darker = ", and darker above the line" if answer.checks else ""
    cut = " Their bar is cut short." if same_time > top else ""
    apart = f" Pairs {by_lag.too_soon} stand by themselves, since they may be one incident.{cut}"
    return (
        f"{opening}{scope}. Those within {show_duration(answer.tau_days)} are orange{darker}. "
        f"{FLOOR_IN_WORDS}{apart if same_time else ''}"
    )
