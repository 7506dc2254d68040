"""Which columns hold the event's own date and time of day, where the user has not said."""

import re
from collections import defaultdict
from itertools import takewhile
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.errors import Caution, FileError, Notice, Remedy, cleared
from analysis.files.cells import as_text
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
    spell_columns,
    words,
)
from analysis.reading.tables.table import Table
from analysis.reading.times.clock_text import is_clock
from analysis.reading.times.coded_dates import coded_dates
from analysis.reading.times.date_columns import (
    MONTH_AND_YEAR,
    gives_the_day,
    holds_weeks,
    in_known_spelling,
    parts_repeat_date,
)
from analysis.reading.times.dates import looks_like_dates
from analysis.reading.times.day_numbers import YEARS
from analysis.reading.times.time_names import (
    TimeOf,
    agree,
    belongs,
    is_duration,
    is_of_time,
    qualifiers,
    whose_time,
)
from analysis.wording import listing


class _Candidate(NamedTuple):
    columns: list[str]
    is_written_date: bool = False
    is_aside: bool = False
    """By its name it repeats a written date, and by its values it does not, like a fiscal year. It is only named."""

    @property
    def whose(self) -> TimeOf:
        return whose_time(self.columns[0])

    @property
    def merit(self) -> tuple[bool, TimeOf, bool, int]:
        return not self.is_aside, self.whose, self.is_written_date, len(self.columns)


def guess_time(table: Table, taken: tuple[str, ...], notes: list[str], *, may_ask: bool = True) -> list[str]:
    """The column of times, or the columns that a time is spread over. A notice names the others that could be."""
    samples = {
        name: in_known_spelling(sample_of(table, name))
        for name in table.frame
        if name not in taken and not means(name, "birth")
    }
    numeric = [name for name in numeric_columns(table) if name in samples]
    candidates = sorted(_candidates(table, samples, numeric), key=lambda one: one.merit, reverse=True)
    labels = [spell_columns(one.columns) for one in candidates]
    is_tie = len(candidates) > 1 and candidates[0].merit == candidates[1].merit
    if may_ask and candidates and candidates[0].whose is TimeOf.RECORD:
        # Numbers under a name that says nothing are no date by themselves, but are likelier than this one.
        unnamed = [n for n in numeric if n not in labels and not is_code(n) and _are_coded(samples[n], "")]
        labels = [*unnamed, *labels]
        is_tie |= bool(unnamed)
    if is_tie or not candidates:
        raise FileError(
            f"It is not clear which column of {table.name} holds the time",
            Notice("Name it with ", Remedy("time"), ". ")
            + (
                f"There are dates in {listing(labels)}."
                if labels
                else f"The columns are {listing(table.frame)}."
            ),
            option="time",
            choices=labels,
        )

    chosen, *others = candidates
    choose = cleared("To use another, give ", Remedy("time"), ".")
    if chosen.whose is TimeOf.RECORD:
        doubt = f"The time is from '{labels[0]}', which seems to date the record and not the event. "
        notes.append(Caution(cleared(doubt, "Rows entered together then look close. ", choose)))
    elif others:
        notes.append(
            cleared(
                f"The time is from '{labels[0]}', and not from {listing(map(_quoted, labels[1:]), 4)}. ",
                choose,
            )
        )
    if not _is_plain_date(chosen.columns, samples[chosen.columns[0]], numeric):
        return chosen.columns
    only_date = all(other.is_aside for other in others)
    return chosen.columns + time_of_day_columns(chosen.columns, samples, numeric, only_date=only_date)


def _candidates(table: Table, samples: dict[str, pd.Series], numeric: list[str]) -> list[_Candidate]:
    def is_dated(name: str) -> bool:
        # Eight digits can be a record number, and 2019-04 a case number.
        if name in numeric and not (is_of_time(name) or not table.has_header):
            return False
        if is_code(name) and not is_of_time(name):
            return False
        if means_months(name) and samples[name].str.match(MONTH_AND_YEAR).mean() > 0.5:
            return True
        return looks_like_dates(samples[name]) or (is_of_time(name) and holds_weeks(samples[name]))

    dated = [name for name in samples if is_dated(name)]
    with_clock = [name for name in dated if has_own_clock(samples[name])]
    repeats = [name for name in dated if any(_is_date_of(table, name, other) for other in with_clock)]
    # A month or a week beside full dates only repeats them.
    full = [name for name in dated if not means_weeks(name) and not means_months(name)]
    own = [name for name in dated if name not in repeats and (name in full or _adds_to(name, full))]
    written = [_Candidate([name], is_written_date=name in full) for name in own]

    undated = [name for name in samples if name not in dated]
    split = [
        _Candidate(parts, is_aside=not _adds_to(parts[0], dated, has_day=gives_the_day(parts)))
        for parts in _split_dates(undated, samples)
    ]
    split = [
        one
        for one in split
        if not (one.is_aside and any(parts_repeat_date(table.frame, one.columns, name) for name in dated))
    ]
    in_parts = {name for one in split for name in one.columns}
    timely = [n for n in numeric if n in undated and n not in in_parts and is_of_time(n)]
    coded = [name for name in timely if _are_coded(samples[name], name)]
    if not table.has_header and not dated:
        coded = [name for name in numeric if _are_coded(samples[name], "")]
    # A year by itself is the last resort.
    years = [
        name
        for name in coded
        if date_part(name) == "year" and not samples[name].str.contains("[.,]0*[1-9]").any()
    ]
    found = [*written, *split, *(_Candidate([name]) for name in coded if name not in years)]
    if any(one.whose is not TimeOf.RECORD for one in found):
        return found
    days = [name for name in timely if means(name, "time") and name not in coded]
    if found:
        days = [
            name for name in days if not is_time_of_day(name, samples[name]) and date_part(name) != "hour"
        ]
    plain = [name for name in days if len(words(name)) == 1] or days or ([] if found else years)
    return [*found, *(_Candidate([name]) for name in plain)]


def _is_date_of(table: Table, name: str, timed: str) -> bool:
    """Whether this column only repeats the dates of that one, as "Incident Date" does "Incident Datetime"."""
    if name == timed or qualifiers(name) != qualifiers(timed):
        return False
    both = table.frame[[name, timed]].iloc[:: len(table.frame) // 200 + 1].dropna().apply(as_text)
    return all(moment.startswith(date) and moment != date for date, moment in both.to_numpy())


def _adds_to(name: str, dated: list[str], *, has_day: bool = False) -> bool:
    """Whether this part of a date is more than a repeat of one of the written dates, going by the names."""
    own = qualifiers(name)
    least_repeated = TimeOf.UNSTATED if has_day and not own else TimeOf.SEQUEL
    return not any(
        whose_time(other) >= least_repeated and (not own or agree(own, qualifiers(other))) for other in dated
    )


def _split_dates(names: list[str], samples: dict[str, pd.Series]) -> list[list[str]]:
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
        if len(parts) in (1, 2) and len(by_part["day of year"]) == 1:
            parts = [parts[0], *by_part["day of year"]]
        elif len(parts) in (1, 2) and len(by_part["week"]) == 1:
            parts = [parts[0], *by_part["week"]]
        if len(parts) < 2:
            return []
        year = to_numbers(samples[parts[0]])
        return parts if len(year) and (np.isin(year, YEARS) | (year < 100)).mean() > 0.5 else []

    if of_all := in_order(by_owner.pop("*", defaultdict(list))):
        return [of_all]
    return list(filter(None, map(in_order, by_owner.values())))


def _are_coded(sample: pd.Series, name: str) -> bool:
    """Whether the numbers are dates, perhaps in two ways. With no name to go by, years do not count."""
    values = to_numbers(sample.str.replace(",", "."))
    if not name and not (values > YEARS.stop).any():
        return False
    try:
        return coded_dates(values, name, None, None, []) is not None and not is_time_of_day(name, sample)
    except FileError:
        return not is_time_of_day(name, sample)


def _is_plain_date(columns: list[str], first: pd.Series, numeric: list[str]) -> bool:
    """Whether these columns give the day, and no more. `first` is a sample of the first."""
    if len(columns) > 1:
        return len(columns) <= 3 and gives_the_day(columns)
    if has_own_clock(first) or holds_weeks(first) or means_months(columns[0]):
        return False
    if columns[0] in numeric and not looks_like_dates(first):
        return bool(first.str.fullmatch(r"[0-9]{5,8}(\.0)?").all()) and _are_coded(first, "")
    return True


def _quoted(label: str) -> str:
    return f"'{label}'"


def time_of_day_columns(
    date: list[str], samples: dict[str, pd.Series], numeric: list[str], *, only_date: bool
) -> list[str]:
    """The columns with the time of day that belongs to this date."""
    own = [name for name in samples if name not in date and belongs(name, date[0], only_date=only_date)]
    clocks = [name for name in own if is_time_of_day(name, samples[name])]
    namesakes = [name for name in clocks if qualifiers(name) == qualifiers(date[0])] or clocks
    finest = [name for name in namesakes if not _are_hours(samples[name])] or namesakes
    if len(finest) != 1:
        return []
    minutes = [name for name in own if date_part(name) == "minute" and name in numeric]
    return finest + minutes if len(minutes) == 1 and _are_hours(samples[finest[0]]) else finest


def has_own_clock(sample: pd.Series) -> bool:
    """Whether dates have times of day of their own, and not just 00:00."""
    return sample.str.extract(r"([0-9]{1,2}:[0-9]{2})", expand=False).nunique() > 1


def is_time_of_day(name: str, sample: pd.Series) -> bool:
    """14:30 under any name but that of a duration. 1430 and 14 need a name that says so."""
    if not len(sample) or is_duration(name):
        return False
    if sample.str.match(r"(?i)[0-9]{1,2}(?:[:h][0-9]{2}| ?[ap]\.?m\b)").mean() > 0.5:
        return bool(np.mean([is_clock(text.lower()) for text in sample]) > 0.9)
    is_named = re.search(r"time|zeit|tijd|hhmm", name, re.I) or "tm" in words(name) or means(name, "hour")
    if not is_named or sample.str.fullmatch(r"[0-9]{1,6}([.,][0-9]+)?").mean() < 0.9:
        return False
    values = to_numbers(sample.str.replace(",", "."))
    digits = 6 if np.nanmedian(values) > 2400 else 4
    hour, rest = np.divmod(values, 10 ** (digits - 2))
    fits = (hour <= 24) & (rest % 100 < 60) & (rest // 100 < 60) & (values % 1 == 0)
    is_rating = np.isin(values, range(7)).all()
    are_hours = _are_hours(sample) and (means(name, "hour") or not is_rating)
    return bool(are_hours or (fits.mean() > 0.9 and np.nanmax(values) >= 100))


def _are_hours(sample: pd.Series) -> bool:
    return bool((to_numbers(sample.str.replace(",", ".")) <= 24).mean() > 0.9)


def notice_unused_clock(table: Table, time: list[str], taken: tuple[str, ...]) -> list[str]:
    """A notice of a time of day beside dates that have none."""
    others = [name for name in table.frame if name not in (*time, *taken)]
    clocks = [name for name in others if is_time_of_day(name, in_known_spelling(sample_of(table, name)))]
    if not clocks:
        return []
    likeliest = max(clocks, key=lambda name: belongs(name, time[0], only_date=True))
    return [
        cleared(
            f"The time of day in '{likeliest}' was not used, so lags are whole days. If it belongs to the date, give ",
            Remedy("time", spell_columns([*time, likeliest])),
            ".",
        )
    ]
