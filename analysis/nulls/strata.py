"""Strata: groups of events among which times are shuffled, with none moving from one group to another."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Floats, Ints
from analysis.compute.cache import remember
from analysis.errors import ClosePairsError
from analysis.privacy.people import noun, people_by_group
from analysis.privacy.subgroups import sets_few_apart, smallest_subgroup
from analysis.study.grouping import Grouping, Strata
from analysis.study.moments import local_times, within_its_day
from analysis.study.study import Study
from analysis.units import DAYS_PER, parse_duration, reach, short_of, show_duration
from analysis.wording import shorten, suggest

OF_THE_TIMES = "time:"
"""Before a name, it means the calendar even where a column has that name."""


class _Unit(NamedTuple):
    """A way to group times by the calendar."""

    label: str
    of_dates: Callable[[pd.DatetimeIndex], Ints]
    of_days: Callable[[Floats], Floats] | None = None
    """For plain numbers of days. A cycle needs no dates, because it may start anywhere."""


_CALENDAR = {
    "year": _Unit("calendar year", lambda dates: dates.year),
    "quarter": _Unit("calendar quarter", lambda dates: 4 * dates.year + dates.quarter),
    "month": _Unit("calendar month", lambda dates: 12 * dates.year + dates.month),
    "season": _Unit("month of the year", lambda dates: dates.month, lambda days: days // DAYS_PER["mo"] % 12),
    "weekday": _Unit("weekday", lambda dates: dates.day_of_week, lambda days: days // 1 % 7),
    "hour": _Unit("hour of the day", lambda dates: dates.hour, lambda days: reach(days * 24) // 1 % 24),
}


def strata_of(study: Study, within: Sequence[str], *more: Grouping) -> Strata:
    """The strata that these names give, crossed with any further groupings."""

    def build() -> Strata:
        return Strata.crossing(study.n, [*(_grouping(study, name) for name in within), *more])

    return build() if more else remember(("strata", study.fingerprint, tuple(within)), build)


def by_region(study: Study) -> Grouping:
    return Grouping("region", study.region)


def by_calendar(study: Study, name: str) -> Grouping:
    unit = _CALENDAR[name]
    if name == "hour" and study.time_step >= 1:
        raise ClosePairsError("These times have no time of day, so they cannot be shuffled within hours.")
    days = within_its_day(study, study.t)
    if study.start is not None:
        return Grouping(
            unit.label, np.asarray(unit.of_dates(local_times(study.start, study.time_zone, days)))
        )
    if unit.of_days is None:
        raise ClosePairsError(
            f"These times are plain numbers, so they have no {unit.label}. Shuffle within a duration such as 1y, "
            "or give the date of day 0 as origin under [events]."
        )
    return Grouping(unit.label, unit.of_days(days))


def by_duration(study: Study, text: str) -> Grouping:
    """For "L", the stratum ⌈t / L⌉, of which the first also holds t = 0. "L+S" moves every boundary S later."""
    length, _, shift = text.partition("+")
    days = parse_duration(length)
    later = parse_duration(shift) if shift else 0.0
    if not (0 < days < math.inf and later < days):
        raise ClosePairsError(
            "A duration to shuffle within must be finite and above 0, such as 90d, and longer than any shift."
        )
    period = np.ceil(short_of((study.t - later) / days))
    if later:
        return Grouping(f"period of {show_duration(days)}, shifted by {show_duration(later)}", period)
    return Grouping(f"period of {show_duration(days)}", period.clip(1))


def _grouping(study: Study, name: str) -> Grouping:
    """A column wins over every other meaning of its name."""
    named_columns = study.spec["events"] if study.spec else {}
    if name in study.marks:
        values, _ = pd.factorize(study.marks[name], use_na_sentinel=False)
        return _without_small_groups(study, Grouping(f"value of '{name}'", values), name)
    if name == named_columns.get("subject") and study.subject is not None:
        return _without_small_groups(study, Grouping("subject", study.subject))
    word = name.strip().lower().removeprefix(OF_THE_TIMES)
    if word == "region" or name == named_columns.get("region"):
        if len(study.regions) < 2:
            raise ClosePairsError(
                "This study has no regions to shuffle within. Give them under [regions], or name a column."
            )
        return by_region(study)
    if word in _CALENDAR:
        return by_calendar(study, word)
    if word[:1].isdigit() or word[:1] in (".", "-"):
        return by_duration(study, word)
    choices = [*map(str, study.marks), "region", *_CALENDAR]
    raise ClosePairsError(
        f"Times cannot be shuffled within '{shorten(name)}': it is no column, no part of the calendar, and no "
        f"duration such as 90d. {suggest(name, choices)}"
    )


def _without_small_groups(study: Study, grouping: Grouping, mark: str = "") -> Grouping:
    """Holding a few people still would show how they alone lie among the others."""
    if not study.aggregate_only:
        return grouping
    least = smallest_subgroup(study)
    in_whole_study = mark and sets_few_apart(study, mark, least)
    if in_whole_study or people_by_group(study, pd.factorize(grouping.values)[0]).min() < least:
        raise ClosePairsError(
            f"In aggregate-only mode, a column to shuffle within needs at least {least} {noun(study)} for each value."
        )
    return grouping
