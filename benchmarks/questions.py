"""How often a file with nothing wrong gets a question or a remedy."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from analysis import load_study
from analysis.errors import Question
from benchmarks.figures import Figure
from benchmarks.repeat import repeated, share
from benchmarks.towns import FIRST_DAY, Random, town_events

Trait = Callable[[pd.DataFrame, Random], pd.DataFrame]
SIZES = (60, 300, 1500, 6000)


def _with_clock(frame: pd.DataFrame, random: Random, minutes: int = 1) -> pd.DataFrame:
    """Busiest in the evening. A tenth are unknown, and written as midnight."""
    minute = (random.normal(19 * 60, 240, len(frame)) % 1440 // minutes * minutes) * (
        random.random(len(frame)) > 0.1
    )
    return frame.assign(date=frame["date"] + pd.to_timedelta(minute, "min"))


def _households(frame: pd.DataFrame, random: Random) -> pd.DataFrame:
    """Three homes in ten have further cases on the same date."""
    cases = frame.loc[frame.index.repeat(random.choice([1, 2, 3, 4], len(frame), p=[0.7, 0.2, 0.07, 0.03]))]
    return cases.assign(household_id=cases.index).reset_index(drop=True)


def _busy_addresses(frame: pd.DataFrame, random: Random) -> pd.DataFrame:
    """As for thefts: the address of rank r has a part of the events in proportion to r^−0.8."""
    weights = np.arange(1, len(frame) + 1) ** -0.8
    address = random.choice(len(frame), len(frame), p=weights / weights.sum())
    return frame.assign(x=frame["x"].to_numpy()[address], y=frame["y"].to_numpy()[address])


def _one_night(frame: pd.DataFrame, random: Random) -> pd.DataFrame:
    return frame.assign(
        date=FIRST_DAY + pd.to_timedelta(random.integers(19 * 60, 26 * 60, len(frame)), "min")
    )


SOUND: dict[str, tuple[tuple[str, ...], float, tuple[Trait, ...]]] = {
    "Clean": ((), 0, ()),
    "Spreading": ((), 0.5, ()),
    "Drifting, with seasons": (("drift", "seasons"), 0, ()),
    "Spreading, at shared addresses, to the minute": (("shared addresses",), 0.5, (_with_clock,)),
    "Spreading, at shared addresses, to the hour": (
        ("shared addresses",),
        0.5,
        (partial(_with_clock, minutes=60),),
    ),
    "Households with several cases on one date": ((), 0.2, (_households,)),
    "A long tail of busy addresses": ((), 0, (_busy_addresses, _with_clock)),
    "One night": ((), 0, (_one_night,)),
}
"""Each has the traits of its town, its T_R, and those of its file."""


def line_list(seed: int, kind: str, n: int | None = None) -> pd.DataFrame:
    """With columns whose names invite a wrong guess."""
    traits, t_r, of_file = SOUND[kind]
    events = town_events(seed, traits, t_r=t_r, n=n or SIZES[seed % len(SIZES)])
    random = np.random.default_rng([seed, 2])
    x, y = events.xy.T
    frame = pd.DataFrame({"x": x, "y": y, "date": FIRST_DAY + pd.to_timedelta(events.day, "D")})
    for trait in of_file:
        frame = trait(frame, random)
    rows = len(frame)
    return frame.assign(
        case_id=random.permutation(rows) + 1000,
        patient_id=[f"P{number}" for number in random.permutation(rows)],
        incident_zip=33000 + frame["x"].astype(int) * 20 + frame["y"].astype(int),
        beat_no=frame["x"].astype(int) * 20 + frame["y"].astype(int),
        map_ref=frame["x"].round(1).astype(str) + "/" + frame["y"].round(1).astype(str),
        victim_age=random.integers(0, 90, rows),
        person_no=random.integers(1, 4, rows),
        platelet_count=random.integers(100, 400, rows),
    )


def is_touched(frame: pd.DataFrame) -> bool:
    """By a question or a remedy."""
    try:
        study = load_study(frame, unit="km")
    except Question:
        return True
    return bool(study.read and study.read.remedies)


def _is_touched(seed: int, kind: str) -> bool:
    return is_touched(line_list(seed, kind))


def measure() -> Iterator[Figure]:
    for kind in SOUND:
        yield share(
            f"{kind}: a question or a remedy", repeated(partial(_is_touched, kind=kind), 400), at_most=2
        )
