"""How format 1 read times. It chose the column by its name alone, and saved no `time_as` or `date_order`."""

from contextlib import suppress

from analysis.errors import Caution, ClosePairsError, Question, Reply, cleared
from analysis.reading.columns import named_columns, numeric_columns, sample_of, spell_columns
from analysis.reading.places.place_source import find_places
from analysis.reading.tables import satscan
from analysis.reading.tables.table import Table
from analysis.reading.times.candidates import find_candidates, lacks_clock, own_clock, samples_of
from analysis.reading.times.dates import looks_like_dates
from analysis.reading.times.times import likely_time, read_times
from analysis.study.study_file import Spec

_TODAY = "A new study would take"
# Of the replies to a question, it took the first of these, or else days.
_FORMER_REPLIES = [
    {"date_order": "ymd"},
    *({"time_as": meaning} for meaning in ("weeks", "dates", "days", "years", "since-1970")),
]
Choice = tuple[dict[str, str], list[Reply]]
"""The former keys, and the other readings."""


def former_times(spec: Spec, table: Table) -> tuple[Spec, list[str]]:
    """With the keys that give the former times, and a notice for each that a new study would not take for granted."""
    notes: list[str] = []
    with suppress(ClosePairsError):  # Building the study will report it.
        spec = _as_its_format_was_read(spec, table)
        roles = {spec["events"].get(role, "").casefold() for role in ("subject", "region", "count")}
        taken = tuple(name for name in table.frame if name.casefold() in roles)
        if "time" not in spec["events"]:
            taken += tuple(find_places(spec, table).used)
        while choice := _former_columns(spec, table, taken) or _former_meaning(spec, table, taken):
            keys, others = choice
            spec = spec.change("events", **keys)
            replies = [Reply("This study is in format 1, and its times are read as they were", keys), *others]
            notes.append(Caution(cleared(*(part for one in replies for part in (one.spelled(), ". ")))))
    return spec, notes


def _as_its_format_was_read(spec: Spec, table: Table) -> Spec:
    """SaTScan's third column was the time. Some of Stata's dates were numbers, which an origin could mend."""
    keys = spec["events"]
    if table.name.lower().endswith(satscan.CASES) and satscan.TIME in table.frame and "time" not in keys:
        return spec.change("events", time=satscan.TIME)
    if "origin" in keys and table.name.lower().endswith(".dta"):
        names = named_columns(table, keys["time"], "time") if "time" in keys else likely_time(table, ())
        if table.frame[names[0]].dtype.kind == "M":
            return spec.change("events", origin=None)
    return spec


def _former_columns(spec: Spec, table: Table, taken: tuple[str, ...]) -> Choice | None:
    if "time" in spec["events"]:
        return None
    try:
        replies = [Reply(_TODAY, {"time": spell_columns(likely_time(table, taken))})]
    except Question as question:
        replies = list(question.replies)
    samples = samples_of(table, taken)
    first, *rest = find_candidates(table, samples)
    columns = first.columns
    if lacks_clock(first, samples):
        columns = columns + own_clock(columns, samples, only_date=all(one.is_aside for one in rest))
    keys = {"time": spell_columns(columns)}
    others = [reply for reply in replies if reply.keys != keys]
    return (keys, others) if others else None


def _former_meaning(spec: Spec, table: Table, taken: tuple[str, ...]) -> Choice | None:
    given = spec["events"]
    try:
        times = read_times(table, spec, taken, table.decimal)
    except Question as question:
        offered = [reply.keys for reply in question.replies]
        name = (
            named_columns(table, given["time"], "time") if "time" in given else likely_time(table, taken)
        )[0]
        are_numbers = name in numeric_columns(table) and not looks_like_dates(sample_of(table, name))
        if "time_as" in given or not (are_numbers or {"time_as": "dates"} in offered):
            raise  # Format 1 could not read it either.
        known = [] if {"time_as": "season"} in offered else _FORMER_REPLIES  # Week numbers were days.
        keys = next((keys for keys in known if keys in offered), {"time_as": "days"})
        return keys, [reply for reply in question.replies if reply.keys != keys]
    formers = {"time_of_day": "exact"} | ({"time_as": "days"} if times.axis.counts_days else {})
    for option, former in formers.items():
        if times.guesses.get(option, former) != former:
            return {option: former}, [Reply(_TODAY, {option: times.guesses[option]})]
    return None
