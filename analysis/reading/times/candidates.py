"""The columns that could hold the time, and the time of day that goes with each, going by their names and forms."""

import re
from collections import defaultdict
from itertools import takewhile
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.errors import FileError
from analysis.files.numbers import to_numbers
from analysis.reading.columns import (
    DATE_PARTS,
    date_part,
    is_code,
    means,
    means_day_of_year,
    means_months,
    means_weeks,
    numeric_columns,
    sample_of,
    words,
)
from analysis.reading.tables.table import Table
from analysis.reading.times.clocks import digit_clocks, written_clocks
from analysis.reading.times.coded_dates import coded_dates
from analysis.reading.times.date_columns import MONTH_AND_YEAR, in_known_spelling
from analysis.reading.times.date_parts import gives_the_day
from analysis.reading.times.dates import looks_like_dates
from analysis.reading.times.day_numbers import YEARS
from analysis.reading.times.time_names import (
    TimeOf,
    agree,
    belongs,
    is_duration,
    is_of_time,
    qualifiers,
    unit_of,
    whose_time,
)
from analysis.reading.times.weeks import holds_weeks

Samples = dict[str, pd.Series]


class Candidate(NamedTuple):
    columns: list[str]
    is_written_date: bool = False
    is_aside: bool = False
    """By its name it only repeats a written date, as year and month do."""

    @property
    def whose(self) -> TimeOf:
        return whose_time(self.columns[0])


def samples_of(table: Table, taken: tuple[str, ...]) -> Samples:
    names = [name for name in table.frame if name not in taken and not means(name, "birth")]
    return {name: in_known_spelling(sample_of(table, name)) for name in names}


def find_candidates(table: Table, samples: Samples) -> list[Candidate]:
    """From the likeliest by its name down."""
    numeric = [name for name in numeric_columns(table) if name in samples]

    def is_dated(name: str) -> bool:
        # Eight digits can be a record number, and 2019-04 a case number.
        if not is_of_time(name) and (is_code(name) or (name in numeric and table.has_header)):
            return False
        if means_months(name) and samples[name].str.match(MONTH_AND_YEAR).mean() > 0.5:
            return True
        return looks_like_dates(samples[name]) or (is_of_time(name) and holds_weeks(samples[name]))

    def merit(one: Candidate) -> tuple[bool, TimeOf, bool, int, bool]:
        has_clock = _has_own_clock(samples[one.columns[0]])
        return not one.is_aside, one.whose, one.is_written_date, len(one.columns), has_clock

    dated = [name for name in samples if is_dated(name)]
    # A month or a week beside full dates only repeats them.
    full = [name for name in dated if not means_weeks(name) and not means_months(name)]
    found = [Candidate([name], name in full) for name in dated if name in full or _adds_to(name, full)]
    split = _split_dates([name for name in samples if name not in dated], samples)
    found += [Candidate(p, is_aside=not _adds_to(p[0], dated, has_day=gives_the_day(p))) for p in split]

    in_parts = {name for parts in split for name in parts}
    timely = [name for name in numeric if name not in (*dated, *in_parts) and is_of_time(name)]
    coded = [name for name in timely if are_coded(samples[name], name)]
    if not table.has_header and not dated:
        coded = [name for name in numeric if are_coded(samples[name], "")]
    years = [n for n in coded if date_part(n) == "year" and not samples[n].str.contains("[.,]0*[1-9]").any()]
    found += [Candidate([name]) for name in coded if name not in years]
    if all(one.whose is TimeOf.RECORD for one in found):
        days = [name for name in timely if means(name, "time") and name not in coded]
        if found:
            days = [n for n in days if not is_time_of_day(n, samples[n]) and date_part(n) != "hour"]
        # A year by itself, and then a week or a month with none, are the last resorts.
        last_resorts = [] if found else years or [name for name in numeric if _is_just_a_unit(name)]
        plain = [name for name in days if len(words(name)) == 1] or days or last_resorts
        found += [Candidate([name]) for name in plain]
    return sorted(found, key=merit, reverse=True)


def _is_just_a_unit(name: str) -> bool:
    return unit_of(name) in ("weeks", "months") and is_of_time(name) and date_part(name) is not None


def _adds_to(name: str, dated: list[str], *, has_day: bool = False) -> bool:
    """Whether this part of a date is more than a repeat of one of the written dates, going by the names."""
    own = qualifiers(name)
    least_repeated = TimeOf.UNSTATED if has_day and not own else TimeOf.SEQUEL
    return not any(
        whose_time(other) >= least_repeated and (not own or agree(own, qualifiers(other))) for other in dated
    )


def _split_dates(names: list[str], samples: Samples) -> list[list[str]]:
    """Each set of columns such as year, month and day, or OCC_YEAR and OCC_WEEK."""
    by_owner: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for name in names:
        is_day_of_year = means_day_of_year(name) and not (to_numbers(samples[name]) > 366).any()
        if part := ("day of year" if is_day_of_year else date_part(name)):
            by_owner[" ".join(qualifiers(name))][part].append(name)
            by_owner["*"][part].append(name)

    def in_order(by_part: dict[str, list[str]]) -> list[str]:
        """Year, month and so on, for as long as each part has exactly one column."""
        parts = [name for (name,) in takewhile(lambda one: len(one) == 1, (by_part[p] for p in DATE_PARTS))]
        within_year = [by_part[part] for part in ("day of year", "week") if len(by_part[part]) == 1]
        if len(parts) in (1, 2) and within_year:
            parts = [parts[0], *within_year[0]]
        if len(parts) < 2:
            return []
        year = to_numbers(samples[parts[0]])
        return parts if len(year) and (np.isin(year, YEARS) | (year < 100)).mean() > 0.5 else []

    if of_all := in_order(by_owner.pop("*", defaultdict(list))):
        return [of_all]
    return list(filter(None, map(in_order, by_owner.values())))


def _numbers(sample: pd.Series) -> Floats:
    return to_numbers(sample.str.replace(",", "."))


def are_coded(sample: pd.Series, name: str) -> bool:
    """Whether the numbers are dates, perhaps in two ways. With no name to go by, years do not count."""
    values = _numbers(sample)
    if (not name and not (values > YEARS.stop).any()) or is_time_of_day(name, sample):
        return False
    try:
        return coded_dates(values, name, None, None) is not None
    except FileError:
        return True


def lacks_clock(one: Candidate, samples: Samples) -> bool:
    """Whether its columns give the day, and no more."""
    if len(one.columns) > 1:
        return len(one.columns) <= 3 and gives_the_day(one.columns)
    sample = samples[one.columns[0]]
    if _has_own_clock(sample) or holds_weeks(sample) or means_months(one.columns[0]):
        return False
    is_serial = sample.str.fullmatch(r"[0-9]{5,8}(\.0)?").all() and are_coded(sample, "")
    return one.is_written_date or is_serial or looks_like_dates(sample)


def own_clock(date: list[str], samples: Samples, *, only_date: bool) -> list[str]:
    """The columns with the time of day that belongs to this date."""
    own = [name for name in samples if name not in date and belongs(name, date[0], only_date=only_date)]
    clocks = [name for name in own if is_time_of_day(name, samples[name])]
    namesakes = [name for name in clocks if qualifiers(name) == qualifiers(date[0])] or clocks
    finest = [name for name in namesakes if not _are_hours(samples[name])] or namesakes
    if len(finest) != 1:
        return []
    minutes = [name for name in own if date_part(name) == "minute" and (_numbers(samples[name]) >= 0).any()]
    return finest + minutes if len(minutes) == 1 and _are_hours(samples[finest[0]]) else finest


def _has_own_clock(sample: pd.Series) -> bool:
    """Whether dates have times of day of their own, and not just 00:00."""
    return sample.str.extract(r"([0-9]{1,2}:[0-9]{2})", expand=False).nunique() > 1


def is_time_of_day(name: str, sample: pd.Series) -> bool:
    """14:30 under any name but that of a duration. 1430 and 14 need a name that says so."""
    if not len(sample) or is_duration(name):
        return False
    if sample.str.match(r"(?i)[0-9]{1,2}(?:[:h][0-9]{2}| ?[ap]\.?m\b)").mean() > 0.5:
        return bool(np.isnan(written_clocks(sample)[0]).mean() < 0.1)
    is_named = re.search(r"time|zeit|tijd|hhmm", name, re.I) or "tm" in words(name) or means(name, "hour")
    if not is_named or sample.str.fullmatch(r"[0-9]{1,6}([.,][0-9]+)?").mean() < 0.9:
        return False
    values = _numbers(sample)
    fits = ~np.isnan(digit_clocks(values, 6 if np.nanmedian(values) > 2400 else 4)) & (values % 1 == 0)
    is_rating = np.isin(values, range(7)).all()
    are_hours = _are_hours(sample) and (means(name, "hour") or not is_rating)
    return bool(are_hours or (fits.mean() > 0.9 and np.nanmax(values) >= 100))


def _are_hours(sample: pd.Series) -> bool:
    return bool((_numbers(sample) <= 24).mean() > 0.9)
