"""Several rows for one incident: one for each victim, offence or vehicle."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.arrays import Floats, Ints
from analysis.errors import Detail, Remedy, Reply, cleared
from analysis.files.cells import blank_missing
from analysis.reading.columns import is_code, means, names_people, words
from analysis.reading.doubts.chance import beyond_chance
from analysis.reading.doubts.choice import Choice
from analysis.reading.doubts.repeats import OF_PARTIES, Repeats, is_own_id, may_identify
from analysis.reading.ordering import subject_codes
from analysis.study.grouping import later_rows, place_keys, place_time_codes
from analysis.study.reading_options import NO_COLUMN, ONE_PER_PLACE_AND_TIME
from analysis.study.study import INCIDENTS, Incidents
from analysis.wording import count

_FEWEST_REPEATS_BY_FORM = 3
_BY_CHANCE = 0.01
_MOMENTS_BY_CHANCE = 0.001
_COARSE_CLOCK = 0.01
"""The chance that two rows share a time of day. Above this, as with whole hours, so can a household's cases."""


class Suspects(NamedTuple):
    incidents: Incidents
    choice: Choice | None
    """None for a shared place and date, which a household's cases have too. The answer's checks count those once."""


def find_incidents(t: Floats, xy: Floats, marks: pd.DataFrame, step: float) -> Suspects | None:
    """The grouping that explains most rows. An identifier wins a tie, as it also finds coordinates that were moved.

    The arrays hold rows in their canonical order, and `step` is the resolution of their times in days.
    """
    found = list(_by_identifier(t, xy, marks))
    code = place_time_codes(t, xy)
    repeats = len(t) - 1 - int(code[-1])
    if (step < 1 and repeats) or (step == 1 and repeats > 1 and ties_beyond_chance(t, xy)):
        what = f"place and {'date' if step == 1 else 'moment'}"
        is_certain = _are_one_moment(t, xy, code, marks) if step < 1 else None
        found.append(_suspects(code, what, ONE_PER_PLACE_AND_TIME, is_certain))
    return max(
        found, key=lambda one: (one.choice is not None, later_rows(one.incidents.code).sum()), default=None
    )


def _suspects(code: Ints, what: str, one_per: str, is_certain: bool | None) -> Suspects:
    """With None for `is_certain`, there is no choice to make."""
    repeats = int(later_rows(code).sum())
    verb = Detail("repeats" if repeats == 1 else "repeat", instead="repeat")
    finding = cleared(f"{count(repeats, 'row')} ", verb, f" another's {what}, as a row per victim would")
    remedy = cleared("To keep one row for each, use ", Remedy("one_per", one_per), ".")
    incidents = Incidents(code, cleared(finding, "."), remedy)
    if is_certain is None:
        return Suspects(incidents, None)
    replies = Reply("Keep one row for each", {"one_per": one_per}), Reply("Keep all", {"one_per": NO_COLUMN})
    done = f"one row is kept for each {what}"
    return Suspects(incidents, Choice(finding, *replies, done, is_certain, repeats / len(code), INCIDENTS))


def _are_one_moment(t: Floats, xy: Floats, code: Ints, marks: pd.DataFrame) -> bool | None:
    """Whether rows at one place and moment are surely one incident, or None if they may well share it by chance.

    Rows at one place and date are taken as given, since spread makes them too. It is their clocks that must agree
    beyond chance. Midnight and noon often stand for an unknown time, and so show nothing.
    """
    is_timed = t % 0.5 > 0  # and not NaN
    is_repeat = later_rows(code)
    observed = int((is_repeat & is_timed).sum())
    if not observed:
        return None
    day, clock = np.divmod(t[is_timed], 1)
    seconds = np.round(clock[~is_repeat[is_timed]] * 86_400)
    same_clock = (_pairs(seconds) + 1) / (len(seconds) * (len(seconds) - 1) / 2 + 1)
    # In a file of a few busy hours, the rows of one date share a clock more often than others do.
    on_one_date = _pairs(t[is_timed & ~is_repeat]) / (_pairs(day) + 100)
    place, _ = pd.factorize(place_keys(xy[is_timed]))
    expected = _pairs(place + 1j * day) * max(same_clock, on_one_date)
    if not beyond_chance(observed, expected, _MOMENTS_BY_CHANCE):
        return None
    are_other_people = any(
        names_people(name)
        and not OF_PARTIES & set(words(name))
        and later_rows(subject_codes(marks[name]))[is_repeat].mean() < 0.5
        for name in map(str, marks)
    )
    return bool(same_clock < _COARSE_CLOCK and observed >= 0.9 * is_repeat.sum() and not are_other_people)


def counted_together(row: Ints) -> Incidents | None:
    """The events that a column of counts has made of one row."""
    if not (shared := int(pd.Series(row).duplicated(keep=False).sum())):
        return None
    remedy = cleared(
        "To ask whether events follow each other, set such pairs aside",
        Remedy("min_lag_days", 1.0, button="Set aside pairs under a day apart"),
        ".",
    )
    return Incidents(
        row, cleared(f"{shared:,} events share their row, and so their place and time, with another."), remedy
    )


def _by_identifier(t: Floats, xy: Floats, marks: pd.DataFrame) -> Iterator[Suspects]:
    """Those whose names say that they are identifiers come first."""
    names = list(map(str, marks))
    named = {name for name in names if is_own_id(name) or is_code(name)}
    for name in sorted(names, key=lambda name: name not in named):
        if means(name, "subject") or not may_identify(name, marks[name]):
            continue
        cells = blank_missing(marks[name], words=True)
        repeats = Repeats.of(cells, t, xy)
        if not repeats.are_of_an_identifier:
            continue
        if name not in named and (
            repeats.rows < _FEWEST_REPEATS_BY_FORM or repeats.distinct < repeats.known / 4
        ):
            continue
        if repeats.together >= (0.5 if is_own_id(name) else 0.8):
            is_certain = is_own_id(name) and repeats.together >= 0.98
            yield _suspects(subject_codes(cells), f"'{name}'", name, is_certain)


def ties_beyond_chance(t: Floats, xy: Floats) -> bool:
    """Where places are few, some events share both a place and a date even if the two are unrelated."""
    expected = _pairs(place_keys(xy)) * _pairs(t) / (len(t) * (len(t) - 1) / 2)
    observed = _pairs(place_time_codes(t, xy))
    return beyond_chance(observed, expected, _BY_CHANCE)


def _pairs(values: NDArray[Any]) -> float:
    """Of equal values."""
    _, sizes = np.unique(values, return_counts=True, equal_nan=False)
    return float((sizes * (sizes - 1) / 2).sum())
