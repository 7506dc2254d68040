"""Which columns hold the event's own time, where the user has not said."""

import re
from collections import defaultdict
from enum import IntEnum
from itertools import takewhile
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.errors import Caution, FileError, Notice, Remedy
from analysis.formats.clock import is_clock
from analysis.formats.date_text import YEARS
from analysis.formats.dates import looks_like_dates
from analysis.formats.numbers import to_numbers
from analysis.formats.table import Table
from analysis.loading.coded_dates import coded_dates
from analysis.loading.columns import (
    DATE_PARTS,
    WORDS,
    date_part,
    is_code,
    means,
    means_months,
    means_weeks,
    numeric_columns,
    sample_of,
    spell_columns,
    words,
)
from analysis.loading.date_columns import MONTH_AND_YEAR, holds_weeks
from analysis.wording import listing


class Whose(IntEnum):
    """What a column's name says that it dates, from the least fitting up."""

    RECORD = 0
    SEQUEL = 1
    UNSTATED = 2
    EVENT = 3


# Patterns for how a word of the name begins.
_WHOSE = {
    Whose.RECORD: "(last)?(upd|modif|edit|chang)|ent(er|ry)|load|upload|import|export|extract|creat|insert|ingest"
    "|publish|process|refresh|sync|submi|review|approv|verif|revis|added|saved|snapshot|etl$|logged|version|batch"
    "|aktualis|geandert|geaendert|anderung|erfass|eingabe|erstell|stand$|datenstand|actualiz|atualiz|carga|digita"
    "|maj$|saisie|aggiorn",
    Whose.SEQUEL: "rep(or)?t|rp(r)?t|notif|regist|receiv|end|to$|until|stop|discharg|clear|clos|resol|outcome|follow"
    "|confirm|result|arriv|dispatch|respon|melde|ende$|bis$|fin$|alta$|denuncia",
    Whose.EVENT: "onset|occ|incident|event|offen[cs]e|crime|crash|accident|collision|symptom|start|begin|from$|fr$"
    "|origin|ignit|discover|erkrank|tat(zeit|datum|tag|$)|unfall|ereignis|hecho|ocurr|ocorr|inicio|sintoma|debut",
}
_DURATION = re.compile(
    "length|len$|dura|elaps|wait|delay|spent|taken|took|lag$|travel|respon|turnaround|total|min(ute)?s$|sec(ond)?s$"
    "|hours$|hrs$|dauer|lange$|duree|tiempo"
)
# Words that say what kind of value a column holds, and not whose it is.
_OF_TIME = {
    "dt",
    "tm",
    "hhmm",
    "hhmmss",
    "clock",
    "tod",
    "tijd",
    "horario",
    "utc",
    "local",
    "gmt",
    "epoch",
    "unix",
}
_GENERIC = (
    set().union(*(WORDS[role] for role in ("time", "week", *DATE_PARTS)))
    | _OF_TIME
    | {"of", "de", "del", "da", "do", "du", "der", "the", "at", "on", "column"}
) - {"onset"}
_RUN_TOGETHER = re.compile(
    "^(date|time)(?=...)|(date|time|datum|uhrzeit|zeit|year|jahr|month|monat|week|woche)$"
)


class _Candidate(NamedTuple):
    columns: list[str]
    is_written_date: bool = False

    @property
    def whose(self) -> Whose:
        return _whose(self.columns[0])

    @property
    def merit(self) -> tuple[Whose, bool, int]:
        return self.whose, self.is_written_date, len(self.columns)


def guess_time(table: Table, taken: tuple[str, ...], notes: list[str], *, may_ask: bool = True) -> list[str]:
    """The column of times, or the columns that a time is spread over. A notice names the others that could be."""
    samples = {
        name: sample_of(table, name) for name in table.frame if name not in taken and not means(name, "birth")
    }
    numeric = [name for name in numeric_columns(table) if name in samples]
    candidates = sorted(_candidates(table, samples, numeric), key=lambda one: one.merit, reverse=True)
    labels = [spell_columns(one.columns) for one in candidates]
    is_tie = len(candidates) > 1 and candidates[0].merit == candidates[1].merit
    if may_ask and candidates and candidates[0].whose is Whose.RECORD:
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
    choose = Notice("To use another, give ", Remedy("time"), ".")
    if chosen.whose is Whose.RECORD:
        doubt = f"The time is from '{labels[0]}', which seems to date the record and not the event. "
        notes.append(Caution(doubt, "Rows entered together then look close. ", choose))
    elif others:
        notes.append(
            Notice(f"The time is from '{labels[0]}', and not from {listing(labels[1:], 4)}. ", choose)
        )
    return chosen.columns + _time_of_day(chosen.columns, samples, numeric, only_date=not others)


def notice_unused_clock(table: Table, time: list[str], taken: tuple[str, ...]) -> list[str]:
    """A notice of a time of day beside dates that have none."""
    others = [name for name in table.frame if name not in (*time, *taken)]
    clocks = [name for name in others if _is_time_of_day(name, sample_of(table, name))]
    if not clocks:
        return []
    likeliest = max(clocks, key=lambda name: _belongs(name, time[0], only_date=True))
    return [
        Notice(
            f"The time of day in '{likeliest}' was not used, so lags are whole days. If it belongs to the date, give ",
            Remedy("time", spell_columns([*time, likeliest])),
            ".",
        )
    ]


def _candidates(table: Table, samples: dict[str, pd.Series], numeric: list[str]) -> list[_Candidate]:
    def is_dated(name: str) -> bool:
        # Eight digits can be a record number, and 2019-04 a case number.
        if name in numeric and not (_is_of_time(name) or not table.has_header):
            return False
        if is_code(name) and not _is_of_time(name):
            return False
        if means_months(name) and samples[name].str.match(MONTH_AND_YEAR).mean() > 0.5:
            return True
        return looks_like_dates(samples[name]) or (_is_of_time(name) and holds_weeks(samples[name]))

    dated = [name for name in samples if is_dated(name)]
    # A month or a week beside full dates only repeats them.
    full = [name for name in dated if not means_weeks(name) and not means_months(name)]
    written = [_Candidate([name], name in full) for name in dated if name in full or _adds_to(name, full)]

    undated = [name for name in samples if name not in dated]
    split = [
        parts
        for parts in _split_dates(undated, samples)
        if _adds_to(parts[0], dated, has_day=len(parts) >= 3)
    ]
    in_parts = {name for parts in split for name in parts}
    timely = [n for n in numeric if n in undated and n not in in_parts and _is_of_time(n)]
    coded = [name for name in timely if _are_coded(samples[name], name)]
    if not table.has_header and not dated:
        coded = [name for name in numeric if _are_coded(samples[name], "")]
    # A year by itself is the last resort.
    years = [
        name
        for name in coded
        if date_part(name) == "year" and not samples[name].str.contains("[.,]0*[1-9]").any()
    ]
    found = [*written, *map(_Candidate, split), *(_Candidate([name]) for name in coded if name not in years)]
    if any(one.whose is not Whose.RECORD for one in found):
        return found
    days = [name for name in timely if means(name, "time") and name not in coded]
    if found:
        days = [
            name for name in days if not _is_time_of_day(name, samples[name]) and date_part(name) != "hour"
        ]
    plain = [name for name in days if len(words(name)) == 1] or days or ([] if found else years)
    return [*found, *(_Candidate([name]) for name in plain)]


def _adds_to(name: str, dated: list[str], *, has_day: bool = False) -> bool:
    """Whether this part of a date is more than a repeat of one of the written dates, going by the names."""
    own = _qualifiers(name)
    least_repeated = Whose.UNSTATED if has_day and not own else Whose.SEQUEL
    return not any(
        _whose(other) >= least_repeated and (not own or _agree(own, _qualifiers(other))) for other in dated
    )


def _split_dates(names: list[str], samples: dict[str, pd.Series]) -> list[list[str]]:
    """Each set of columns such as year, month and day, or OCC_YEAR and OCC_WEEK."""
    by_owner: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for name in names:
        if part := date_part(name):
            by_owner[" ".join(_qualifiers(name))][part].append(name)
            by_owner["*"][part].append(name)

    def in_order(by_part: dict[str, list[str]]) -> list[str]:
        """Year, month and so on, for as long as each part has exactly one column."""
        parts = [name for (name,) in takewhile(lambda one: len(one) == 1, (by_part[p] for p in DATE_PARTS))]
        if len(parts) in (1, 2) and len(by_part["week"]) == 1:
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
        return coded_dates(values, name, None, None, []) is not None and not _is_time_of_day(name, sample)
    except FileError:
        return not _is_time_of_day(name, sample)


def _time_of_day(
    date: list[str], samples: dict[str, pd.Series], numeric: list[str], *, only_date: bool
) -> list[str]:
    """The columns with the time of day that belongs to this date, if it has none of its own."""
    first = samples[date[0]]
    if len(date) == 1:
        is_plain_number = date[0] in numeric and not looks_like_dates(first)
        has_own = first.str.extract(r"([0-9]{1,2}:[0-9]{2})", expand=False).nunique() > 1
        if has_own or holds_weeks(first) or means_months(date[0]):
            return []
        if is_plain_number and not (first.str.fullmatch(r"[0-9]{5,8}(\.0)?").all() and _are_coded(first, "")):
            return []
    elif len(date) != 3:
        return []
    own = [name for name in samples if name not in date and _belongs(name, date[0], only_date=only_date)]
    clocks = [name for name in own if _is_time_of_day(name, samples[name])]
    namesakes = [name for name in clocks if _qualifiers(name) == _qualifiers(date[0])] or clocks
    finest = [name for name in namesakes if not _are_hours(samples[name])] or namesakes
    if len(finest) != 1:
        return []
    minutes = [name for name in own if date_part(name) == "minute" and name in numeric]
    return finest + minutes if len(minutes) == 1 and _are_hours(samples[finest[0]]) else finest


def _is_time_of_day(name: str, sample: pd.Series) -> bool:
    """14:30 under any name but that of a duration. 1430 and 14 need a name that says so."""
    if not len(sample) or any(map(_DURATION.match, words(name))):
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
    return bool(_are_hours(sample) or (fits.mean() > 0.9 and np.nanmax(values) >= 100))


def _are_hours(sample: pd.Series) -> bool:
    return bool((to_numbers(sample.str.replace(",", ".")) <= 24).mean() > 0.9)


def _belongs(clock: str, date: str, *, only_date: bool) -> bool:
    """By their names: OCCUR_TIME belongs to OCCUR_DATE, and "time" to the only date."""
    own, dates = _qualifiers(clock), _qualifiers(date)
    if own and dates:
        return _agree(own, dates)
    return own == dates or (only_date and (not own or _whose(clock) is Whose.EVENT))


def _agree(first: list[str], second: list[str]) -> bool:
    """Whether the words are the same, perhaps cut short."""
    pairs = zip(sorted(first), sorted(second), strict=False)
    return len(first) == len(second) and all(a.startswith(b) or b.startswith(a) for a, b in pairs)


def _qualifiers(name: str) -> list[str]:
    """The words that say whose time it is, such as "report" in ReportDate."""
    stems = (
        _RUN_TOGETHER.sub("", word) if word != "update" else word
        for word in words(name)
        if word not in _GENERIC
    )
    return [stem for stem in stems if stem and stem not in _GENERIC]


def _whose(name: str) -> Whose:
    own = [*words(name), *_qualifiers(name)]
    return next(
        (whose for whose, stems in _WHOSE.items() if any(re.match(stems, w) for w in own)), Whose.UNSTATED
    )


def _is_of_time(name: str) -> bool:
    """Whether the name says that the column holds a time, or a part of one."""
    if any(map(_DURATION.match, words(name))):
        return False
    own = words(name)
    is_run_together = any(_RUN_TOGETHER.search(word) for word in own)
    is_past = any(word in ("occurred", "reported", "when", "admitted", "diagnosed", "period") for word in own)
    return (
        means(name, "time")
        or means(name, "year")
        or means_weeks(name)
        or means_months(name)
        or is_run_together
        or is_past
        or not _OF_TIME.isdisjoint(own)
    )
