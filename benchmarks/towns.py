"""Simulated towns with hot spots, which owe nothing to the product's own model.

A town has 4,000 addresses in a square of 10 km. Seven in ten lie in 30 hot spots. Events are dated by the day,
over three years. A kind of town is a list of traits, some of which only look like spread.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

import analysis
from analysis.arrays import Floats, Ints

SIDE_KM = 10
DAYS = 1096
EVENTS = 1500
HOT_SPOTS = 30
ADDRESSES = 4000
SPREAD_KM = 0.2
FIRST_DAY = pd.Timestamp("2020-01-01")
_DAY = np.arange(DAYS)
Random = np.random.Generator


class Events(NamedTuple):
    xy: Floats
    day: Ints

    def plus(self, xy: Floats, day: Ints) -> "Events":
        inside = day < DAYS
        return Events(np.vstack([self.xy, xy[inside]]), np.append(self.day, day[inside]))

    @property
    def district(self) -> Ints:
        """One of 3 × 3."""
        column, row = (self.xy.clip(0, SIDE_KM - 1e-9) * 3 // SIDE_KM).astype(int).T
        return 3 * row + column


# How busy each hot spot (row) is on each day (column).


def _drift(random: Random) -> Floats:
    """Each waxes and wanes sevenfold, in a cycle of its own of one to three years."""
    cycle_days = random.uniform(365, DAYS, (HOT_SPOTS, 1))
    return np.exp(np.sin(2 * np.pi * (_DAY / cycle_days + random.random((HOT_SPOTS, 1)))))


def _seasons(random: Random) -> Floats:
    """Half peak in winter and half in summer, at nine times their low."""
    return 1 + 0.8 * random.choice([-1, 1], (HOT_SPOTS, 1)) * np.cos(2 * np.pi * _DAY / 365.25)


def _late_openings(random: Random) -> Floats:
    """A third open at some time in the first two years."""
    opens = random.uniform(0, 730, (HOT_SPOTS, 1)) * (random.random((HOT_SPOTS, 1)) < 1 / 3)
    return (opens <= _DAY).astype(float)


def _nightlife(random: Random) -> Floats:
    """Half are eight times as busy at weekends, and half on weekdays."""
    return np.where((random.random((HOT_SPOTS, 1)) < 0.5) == (_DAY % 7 < 2), 8.0, 1.0)


def _campaigns(random: Random) -> Floats:
    """Twice, each is searched for five days, which finds twenty times the events."""
    starts = random.integers(0, DAYS, (2, HOT_SPOTS, 1))
    return np.where(((starts <= _DAY) & (starts + 5 > _DAY)).any(axis=0), 20.0, 1.0)


RATES = {
    "drift": _drift,
    "seasons": _seasons,
    "late openings": _late_openings,
    "nightlife": _nightlife,
    "campaigns": _campaigns,
}


# What becomes of the events on their way into the file.


def _doubles(events: Events, random: Random, moved_km: float = 0) -> Events:
    doubled = random.random(len(events.day)) < 0.05
    return events.plus(
        events.xy[doubled] + moved_km * _directions(doubled.sum(), random), events.day[doubled]
    )


def _weekday_batches(events: Events, random: Random) -> Events:
    """Each district reports on its own weekday."""
    weekday = random.integers(0, 7, 9)[events.district]
    return events._replace(day=events.day + (weekday - events.day) % 7)


def _month_only(events: Events, random: Random) -> Events:
    """Two districts record only the month, and write its first day."""
    day_of_month = (FIRST_DAY + pd.to_timedelta(events.day, "D")).day.to_numpy()
    is_vague = np.isin(events.district, random.choice(9, 2, replace=False))
    return events._replace(day=events.day - is_vague * (day_of_month - 1))


def _new_geocoder(events: Events, random: Random) -> Events:
    """For the last third or so of the period, addresses are snapped to a grid of 500 m."""
    is_snapped = events.day > random.uniform(600, 850)
    return events._replace(xy=np.where(is_snapped[:, None], (events.xy * 2).round() / 2, events.xy))


RECORDING: dict[str, Callable[[Events, Random], Events]] = {
    "doubles": _doubles,
    "moved doubles": lambda events, random: _doubles(events, random, moved_km=0.02),
    "weekday batches": _weekday_batches,
    "month only": _month_only,
    "new geocoder": _new_geocoder,
}


def _directions(count: int, random: Random) -> Floats:
    angle = random.uniform(0, 2 * np.pi, count)
    return np.column_stack([np.cos(angle), np.sin(angle)])


def _with_spread(events: Events, t_r: float, lag_days: int, random: Random) -> Events:
    """Each event is followed by T_R others on average, anywhere within 200 m, and from 1 to `lag_days` days later."""
    parents = events
    while len(parents.day):
        parent = np.repeat(np.arange(len(parents.day)), random.poisson(t_r, len(parents.day)))
        distance = SPREAD_KM * np.sqrt(random.random((len(parent), 1)))
        xy = parents.xy[parent] + distance * _directions(len(parent), random)
        parents = Events(xy, parents.day[parent] + random.integers(1, lag_days + 1, len(parent)))
        events = events.plus(*parents)
    return events


def town_events(
    seed: int,
    traits: Sequence[str] = (),
    *,
    t_r: float = 0,
    lag_days: int = 7,
    n: int = EVENTS,
    layout: int | None = None,
) -> Events:
    """About n events. Towns with one `layout` have the same addresses and hot spots."""
    if unknown := set(traits) - {*RATES, *RECORDING}:
        raise ValueError(f"No such trait: {unknown}")
    of_town = np.random.default_rng([seed if layout is None else layout, 0])
    random = np.random.default_rng([seed, 1])

    centres = of_town.uniform(1, SIDE_KM - 1, (HOT_SPOTS, 2))
    widths_km = of_town.uniform(0.1, 0.3, (HOT_SPOTS, 1))
    spot = of_town.choice(HOT_SPOTS, ADDRESSES, p=of_town.dirichlet(np.full(HOT_SPOTS, 3)))
    in_hot_spot = of_town.random(ADDRESSES) < 0.7
    near_centre = centres[spot] + widths_km[spot] * of_town.normal(size=(ADDRESSES, 2))
    addresses = np.where(in_hot_spot[:, None], near_centre, of_town.uniform(0, SIDE_KM, (ADDRESSES, 2)))

    rates = np.ones((HOT_SPOTS + 1, DAYS))  # the last row is for all other addresses
    for trait in traits:
        if trait in RATES:
            rates[:-1] *= RATES[trait](of_town)
    address = random.integers(ADDRESSES, size=round(n * (1 - t_r)))
    so_far = rates.cumsum(axis=1)[np.where(in_hot_spot, spot, HOT_SPOTS)[address]]
    day = (so_far < random.random((len(address), 1)) * so_far[:, -1:]).sum(axis=1)

    events = _with_spread(Events(addresses[address], day), t_r, lag_days, random)
    for trait in traits:
        if trait in RECORDING:
            events = RECORDING[trait](events, random)
    return events


def as_study(events: Events, **marks: Sequence[object]) -> "analysis.Study":
    """Through the public door, as a bare table with no ranges."""
    x, y = events.xy.T
    dates = FIRST_DAY + pd.to_timedelta(events.day, "D")
    return analysis.load_study(pd.DataFrame({"x": x, "y": y, "date": dates, **marks}), unit="km", time="date")
