"""The events' times, from the columns that the user names, or else from those that date the event."""

from dataclasses import replace

import numpy as np

from analysis.errors import Caution, FileError, Notice, Question, Remedy, Reply, cleared
from analysis.reading.columns import is_code, named_columns, spell_columns
from analysis.reading.tables.table import Table
from analysis.reading.times.candidates import (
    Candidate,
    Samples,
    are_coded,
    find_candidates,
    is_time_of_day,
    lacks_clock,
    own_clock,
    samples_of,
)
from analysis.reading.times.date_columns import times_in
from analysis.reading.times.event_date import Lag, Rival, lag_of, unbeaten
from analysis.reading.times.period import time_step
from analysis.reading.times.time_axis import Times
from analysis.reading.times.time_names import TimeOf, belongs, whose_time
from analysis.study.study_file import Keys, Spec
from analysis.wording import listing

_UNKNOWN_CLOCK = r"(?i)-.*|25(?::?00)?|(?:[789]{2,3}[:.]?)+|[x?:]+"
"""Such as -1, 99, 9999 and 99:99."""


def read_times(table: Table, spec: Spec, taken: tuple[str, ...], decimal: str) -> Times:
    """`taken` are the columns that have another role."""
    keys = spec["events"]
    if "time" in keys:
        columns, notes = named_columns(table, keys["time"], "time"), list[str]()
    else:
        columns, notes = _guess_time(table, taken, keys, decimal)
    period_in_numbers = any(isinstance(bound, int | float) for bound in spec["period"].values())
    times = times_in(table.frame[columns], keys, decimal, are_counted=period_in_numbers and len(columns) == 1)
    if times.whole_days and not times.axis.counts_days:
        clocks = _clocks(samples_of(table, (*taken, *columns)))
        if clocks and time_step(times, ~np.isnan(times.ticks)) == 1:
            likeliest = max(clocks, key=lambda name: belongs(name, columns[0], only_date=True))
            unused = f"The time of day in '{likeliest}' was not used, so lags are whole days. "
            remedy = Remedy("time", spell_columns([*columns, likeliest]))
            notes.append(cleared(unused, "If it belongs to the date, give ", remedy, "."))
    guesses = {option: value for option, value in times.guesses.items() if option not in keys}
    return replace(times, columns=columns, notes=(*notes, *times.notes), guesses=guesses)


def likely_time(table: Table, taken: tuple[str, ...]) -> list[str]:
    """The columns that would be read, for a file that fails for another reason."""
    return _guess_time(table, taken, {}, table.decimal)[0]


def _guess_time(
    table: Table, taken: tuple[str, ...], keys: Keys, decimal: str
) -> tuple[list[str], list[str]]:
    """The column of times, or the columns that a time is spread over, and a notice of the others that could be."""
    samples = samples_of(table, taken)
    candidates = find_candidates(table, samples)
    if not candidates:
        raise FileError(
            f"It is not clear which column of {table.name} holds the time",
            Notice("Name it with ", Remedy("time"), f". The columns are {listing(table.frame)}."),
            option="time",
        )
    only_date = sum(not one.is_aside for one in candidates) == 1
    known_clocks = {name: sample[~sample.str.fullmatch(_UNKNOWN_CLOCK)] for name, sample in samples.items()}

    def with_clock(one: Candidate) -> Candidate:
        clock = own_clock(one.columns, known_clocks, only_date=only_date) if lacks_clock(one, samples) else []
        return one._replace(columns=one.columns + clock)

    chosen, notes = _event_date(table, [with_clock(one) for one in candidates], samples, keys, decimal)
    if only_date and chosen in candidates and lacks_clock(chosen, samples):
        # No name ties these to the only date, and none says that they are of something else.
        clocks = [
            n
            for n in _clocks(samples)
            if whose_time(n) >= TimeOf.UNSTATED and samples[n].str.contains(":").any()
        ]
        if clocks:
            replies = [_reply(f"Use '{name}'", [*chosen.columns, name]) for name in clocks]
            cause = (
                f"It is not clear whether {listing(map(repr, clocks))} gives the time of day of the events"
            )
            raise Question(cause, [*replies, _reply("Use the dates alone", chosen.columns)])
    return chosen.columns, notes


def _event_date(
    table: Table, candidates: list[Candidate], samples: Samples, keys: Keys, decimal: str
) -> tuple[Candidate, list[str]]:
    if len(candidates) == 1 and candidates[0].whose is not TimeOf.RECORD:
        return candidates[0], []
    rows = table.frame.iloc[:: len(table.frame) // 1000 + 1]
    order = {key: keys[key] for key in ("date_order",) if key in keys}
    rivals = [Rival.of(one, rows, order, decimal) for one in candidates]
    left = unbeaten(rivals)
    chosen = left[0]
    others = [one for one in rivals if one is not chosen and lag_of(chosen, one)[0] is not Lag.SAME]
    # A record that is opened before it is closed or due stands for the event.
    is_of_record = chosen.candidate.whose is TimeOf.RECORD and all(
        one.candidate.whose is TimeOf.RECORD or lag_of(chosen, one)[0] in (Lag.AFTER, Lag.MIXED)
        for one in rivals
    )
    if is_of_record:
        # Numbers under a name that says nothing are no date by themselves, but may be the event's.
        named = {name for one in candidates for name in one.columns}
        unnamed = [n for n in samples if n not in named and not is_code(n) and are_coded(samples[n], "")]
        coded = [Rival.of(Candidate([name]), rows, order, decimal) for name in unnamed]
        left = [*(one for one in coded if lag_of(one, chosen)[0] is Lag.BEFORE), *left]
    if len(left) > 1:
        replies = [_reply(_label(one), one.candidate.columns) for one in left]
        raise Question(f"It is not clear which column of {table.name} dates the events", replies)

    done = f"The time is from {_label(chosen)}"
    if others:
        done += f", and not from {listing(map(_label, others), 4)}"
    other = Remedy("time", spell_columns(others[0].candidate.columns) if others else None)
    if is_of_record:
        doubt = ". It seems to date the record and not the event, and rows entered together then look close"
        return chosen.candidate, [Caution(cleared(done, doubt, ". To use another, give ", other, "."))]
    return chosen.candidate, [cleared(done, ". To use another, give ", other, ".")] if others else []


def _clocks(samples: Samples) -> list[str]:
    return [name for name, sample in samples.items() if is_time_of_day(name, sample)]


def _label(one: Rival) -> str:
    return f"'{spell_columns(one.candidate.columns)}'"


def _reply(label: str, columns: list[str]) -> Reply:
    return Reply(label, {"time": spell_columns(columns)})
