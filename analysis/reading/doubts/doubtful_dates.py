"""Dates that stand in for unknown ones: placeholders, pile-ups, and months among full dates."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from analysis.arrays import Bools, Floats, Ints
from analysis.reading.doubts.chance import beyond_chance
from analysis.reading.doubts.doubtful_rows import Doubt
from analysis.reading.times.day_numbers import dates_of
from analysis.units import DAYS_PER

_FEWEST_ROWS = 10
_BY_CHANCE = 1e-5
_TIMES_THE_USUAL = 3
_WEEK = 7
_MOST_PLACEHOLDERS = 3


def stray_dates(days: Floats) -> Doubt:
    """`days` are sorted."""
    stray = np.zeros(len(days), bool)
    distinct = days[np.append(True, np.diff(days) > 0)]
    if len(days) >= _FEWEST_ROWS and len(distinct) >= 3:
        # A placeholder counts once among the distinct times, however many rows have it.
        for values in (distinct, days):
            low, high = (values[round(share * (len(values) - 1))] for share in (0.1, 0.9))
            found = _beyond(days, low, high, max(10 * (high - low), 366))
            if values is distinct or not found.any() or found[np.searchsorted(days, distinct)].mean() < 0.5:
                stray |= found
        # A wrong century has as many distinct times as the right one. So look from the densest half of them.
        half = (len(distinct) + 1) // 2
        first = np.argmin(distinct[half - 1 :] - distinct[: len(distinct) - half + 1])
        low, high = distinct[first], distinct[first + half - 1]
        stray |= _beyond(days, low, high, max(10 * (high - low), 25 * DAYS_PER["y"]))
    finding = (
        "long before or after the rest, as from a placeholder or a wrong year. Strays stretch the period."
    )
    # A few dates, decades off, are placeholders. Any others may be real.
    others = days[~stray]
    is_decades_off = _beyond(days[stray], others[0], others[-1], 20 * DAYS_PER["y"])
    is_certain = is_decades_off.all() and len(np.unique(days[stray])) <= _MOST_PLACEHOLDERS
    return Doubt("stray-dates", stray, finding, bool(is_certain))


def _beyond(days: Floats, low: float, high: float, margin: float) -> Bools:
    return (days < low - margin) | (days > high + margin)


def partial_dates(month_only: Bools) -> Doubt:
    return Doubt(
        "partial-dates",
        month_only & ~month_only.all(),
        "dated only to the month, and so placed on its 1st, where they look close in time.",
        is_certain=bool(month_only.mean() <= 0.5),
    )


def piled_dates(day: Floats, counted: Bools) -> Doubt:
    """Days of the calendar, or single days, that hold far more of the `counted` rows than those around them.

    `day` is each row's date, as days since 1970.
    """
    piled = np.zeros(len(day), bool)
    names: list[str] = []
    if counted.sum() >= _FEWEST_ROWS:
        first = int(day[counted].min())
        counts = np.bincount((day[counted] - first).astype(int))
        dates = dates_of(first + np.arange(len(counts)))
        usual_defaults = {
            "the 1st of a month": dates.day == 1,
            "1 January": dates.day_of_year == 1,
            "the 15th of a month": dates.day == 15,
            "the last day of a month": dates.is_month_end,
            "31 December": dates.is_year_end,
            "1 July": (dates.month == 7) & (dates.day == 1),
        }
        is_piled = np.zeros(len(counts), bool)
        for name, chosen in usual_defaults.items():
            # A pile in January alone must not pass for one in every month.
            judged = chosen & ~is_piled & (~dates.month.isin([1, 7, 12]) | ("month" not in name))
            if _stands_out(counts, judged):
                is_piled |= chosen
                names.append(name)
        single = _single_days(counts) & ~is_piled
        names += ["one day" if single.sum() == 1 else f"{single.sum()} days"] * bool(single.any())
        piled = np.isin(day, first + np.flatnonzero(is_piled | single))
    if piled[counted].all():  # There are no others to stand out from.
        piled[:] = False
    where = " or ".join(names[:2])
    return Doubt(
        "piled-dates",
        piled,
        f"on {where}, far more than on nearby days. If that stands for an unknown date, their pairs are not close.",
        is_worth_asking=len(pd.unique(day[counted])) > _WEEK,  # In a file of one night, that is no pile.
    )


def _stands_out(counts: Ints, chosen: Bools) -> bool:
    """Whether these days hold several times the mean of the week on either side, beyond chance."""
    window = np.ones(2 * _WEEK + 1)
    around, days = (np.convolve(values, window)[_WEEK:-_WEEK] for values in (counts * ~chosen, ~chosen))
    # With few events the days around are often empty by chance, so the whole period's mean is a floor.
    usual = np.maximum(around / np.maximum(days, 1), counts[~chosen].mean() if (~chosen).any() else np.inf)
    observed = counts[chosen].sum()
    expected = usual[chosen].sum()
    matters = observed - expected >= max(5, 0.005 * counts.sum())
    return bool(matters and beyond_chance(observed, expected, _BY_CHANCE, times=_TIMES_THE_USUAL))


def _single_days(counts: Ints) -> Bools:
    """An outbreak rises and falls, and weekly reports recur. A placeholder towers over every day near it."""
    month = 31
    busiest = sliding_window_view(np.pad(counts, month), month).max(axis=1)
    before, after = busiest[: len(counts)], busiest[month + 1 :]
    return (counts >= max(8, 0.02 * counts.sum())) & (counts >= 4 * np.maximum(np.maximum(before, after), 1))
