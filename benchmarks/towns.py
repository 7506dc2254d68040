"""Simulated towns with hot spots, which owe nothing to the product's own model.

A town has 4,000 addresses in a square of 10 km. Seven in ten lie in 30 hot spots. Events are dated by the day,
over three years. A kind of town is a list of traits, some of which only look like spread.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import analysis
from analysis.arrays import Bools, Floats, Ints

SIDE_KM = 10
DAYS = 1096
EVENTS = 1500
HOT_SPOTS = 30
ADDRESSES = 4000
SPREAD_KM = 0.2
NO_PARENT = -1
FIRST_DAY = pd.Timestamp("2020-01-01")
_DAY = np.arange(DAYS)
Random = np.random.Generator


class Events(NamedTuple):
    xy: Floats
    day: Ints
    parent: Ints
    """The event that each one follows, or NO_PARENT."""

    def plus(self, xy: Floats, day: Ints, parent: Ints) -> "Events":
        inside = day < DAYS
        return Events(
            *(np.concatenate([own, more[inside]]) for own, more in zip(self, (xy, day, parent), strict=True))
        )

    def only(self, kept: Bools | Ints) -> "Events":
        """`parent` then says only whether an event follows another."""
        return Events(*(values[kept] for values in self))

    @property
    def follows(self) -> Bools:
        return self.parent != NO_PARENT

    @property
    def from_parent(self) -> tuple[Floats, Ints]:
        """The km and the days, for each event that follows another."""
        parent = self.parent[self.follows]
        return np.hypot(*(self.xy[self.follows] - self.xy[parent]).T), self.day[self.follows] - self.day[
            parent
        ]

    @property
    def reach_and_lag(self) -> tuple[float, float]:
        """Within which nine in ten of those come."""
        km, days = self.from_parent
        return float(np.quantile(km, 0.9)), float(np.quantile(days, 0.9))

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
    return _again(events, np.flatnonzero(random.random(len(events.day)) < 0.05), random, moved_km)


def _many_rows(events: Events, random: Random, moved_km: float = 0) -> Events:
    """A row for each party, of which an incident has 2.5 on average."""
    further = random.geometric(0.4, len(events.day)) - 1
    return _again(events, np.repeat(np.arange(len(further)), further), random, moved_km)


def _again(events: Events, rows: Ints, random: Random, moved_km: float) -> Events:
    moved = events.xy[rows] + moved_km * _directions(len(rows), random)
    return events.plus(moved, events.day[rows], events.parent[rows])


def _shared_addresses(events: Events, random: Random) -> Events:
    """Each event is recorded at the nearest of 600 addresses."""
    addresses = random.choice(events.xy, 600)
    return events._replace(xy=addresses[KDTree(addresses).query(events.xy)[1]])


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
    "many rows": _many_rows,
    "many moved rows": lambda events, random: _many_rows(events, random, moved_km=0.02),
    "shared addresses": _shared_addresses,
    "weekday batches": _weekday_batches,
    "month only": _month_only,
    "new geocoder": _new_geocoder,
}


def _directions(count: int, random: Random) -> Floats:
    angle = random.uniform(0, 2 * np.pi, count)
    return np.column_stack([np.cos(angle), np.sin(angle)])


def _steps(kernel: str, lag_days: int, count: int, random: Random) -> tuple[Floats, Ints]:
    """From parents to their followers, in km and in days.

    "even" is anywhere within 200 m, and from 1 to `lag_days` days later. "late" has lags of 17 ± 4 days instead.
    "decaying" has exponential distances and lags, with means of 100 m and 4 days.
    """
    km = random.exponential(0.1, count) if kernel == "decaying" else SPREAD_KM * np.sqrt(random.random(count))
    moves = km[:, None] * _directions(count, random)
    if kernel == "even":
        return moves, random.integers(1, lag_days + 1, count)
    days = random.normal(16.5, 4, count) if kernel == "late" else random.exponential(3.5, count)
    return moves, np.ceil(days).clip(1).astype(int)


def _with_spread(events: Events, t_r: float, kernel: str, lag_days: int, random: Random) -> Events:
    """Each event is followed by T_R others on average."""
    xy, day, number = events.xy, events.day, np.arange(len(events.day))
    while len(day):
        parent = np.repeat(np.arange(len(day)), random.poisson(t_r, len(day)))
        moves, lags = _steps(kernel, lag_days, len(parent), random)
        xy, day, so_far = xy[parent] + moves, day[parent] + lags, len(events.day)
        events = events.plus(xy, day, number[parent])
        number = so_far + np.cumsum(day < DAYS) - 1  # those after the period have no followers in it
    return events


def town_events(
    seed: int,
    traits: Sequence[str] = (),
    *,
    t_r: float = 0,
    lag_days: int = 7,
    kernel: str = "even",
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

    events = _with_spread(
        Events(addresses[address], day, np.full(len(day), NO_PARENT)), t_r, kernel, lag_days, random
    )
    for trait in traits:
        if trait in RECORDING:
            events = RECORDING[trait](events, random)
    return events


def as_study(events: Events, **marks: Sequence[object]) -> "analysis.Study":
    """Through the public door, as a bare table with no ranges, and with whatever faults its rows have."""
    x, y = events.xy.T
    dates = FIRST_DAY + pd.to_timedelta(events.day, "D")
    return analysis.load_study(
        pd.DataFrame({"x": x, "y": y, "date": dates, **marks}), unit="km", time="date", as_is=True
    )
