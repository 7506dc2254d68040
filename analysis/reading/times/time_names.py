"""What the name of a column of times says: whose time it is, and which other column goes with it."""

import re
from enum import IntEnum

from analysis.reading.columns import (
    DATE_PARTS,
    WORDS,
    date_part,
    means,
    means_months,
    means_weeks,
    word_set,
    words,
)
from analysis.units import DAYS_PER

DAYS_IN = {"seconds": 1 / 86_400, "minutes": 1 / 1440} | {
    unit: DAYS_PER[short]
    for unit, short in {"hours": "h", "days": "d", "weeks": "w", "months": "mo", "years": "y"}.items()
}


class TimeOf(IntEnum):
    """What a column's name says that it dates, from the least fitting up."""

    RECORD = 0
    SEQUEL = 1
    UNSTATED = 2
    EVENT = 3


# Patterns for how a word of the name begins.
_STEMS = {
    TimeOf.RECORD: "(last)?(upd|modif|edit|chang)|ent(er|ry)|load|upload|import|export|extract|creat|insert|ingest"
    "|publish|process|refresh|sync|submi|review|approv|verif|revis|added|saved|snapshot|etl$|logged|version|batch"
    "|record$|file$|run$|sys|post(ed|ing)|as$|asof|retriev|download|scrape"
    "|aktualis|geandert|geaendert|anderung|erfass|eingabe|erstell|stand$|datenstand|actualiz|atualiz|carga|digita"
    "|maj$|saisie|aggiorn",
    TimeOf.SEQUEL: "rep(or)?t|rp(r)?t|notif|regist|receiv|end|to$|until|stop|discharg|clear|clos|resol|outcome|follow"
    "|recorded|filed|confirm|result|arriv|dispatch|respon|melde|ende$|bis$|fin$|alta$|denuncia",
    TimeOf.EVENT: "onset|occ|incident|event|offen[cs]e|crime|crash|accident|collision|symptom|start|begin|from$|fr$"
    "|origin|ignit|discover|erkrank|tat(zeit|datum|tag|$)|unfall|ereignis|hecho|ocurr|ocorr|inicio|sintoma|debut",
}
_DURATION = re.compile(
    "length|len$|dura|elaps|wait|delay|spent|taken|took|lag$|travel|respon|turnaround|total|min(ute)?s$|sec(ond)?s$"
    "|hours$|hrs$|dauer|lange$|duree|tiempo"
)
# Words that say what kind of value a column holds, and not whose it is.
_OF_TIME = word_set("dt tm hhmm hhmmss clock tod tijd horario utc local gmt epoch unix")
_DATED_DEEDS = word_set("occurred reported admitted diagnosed updated modified entered when period")
_GENERIC = (
    set().union(*(WORDS[role] for role in ("time", "week", *DATE_PARTS)))
    | _OF_TIME
    | {"of", "de", "del", "da", "do", "du", "der", "the", "at", "on", "column"}
) - {"onset"}
_RUN_TOGETHER = re.compile(
    "^(date|time)(?=...)|(date|time|datum|uhrzeit|zeit|year|jahr|month|monat|week|woche)$"
)


def belongs(clock: str, date: str, *, only_date: bool) -> bool:
    """By their names: OCCUR_TIME belongs to OCCUR_DATE, and "time" to the only date."""
    own, dates = qualifiers(clock), qualifiers(date)
    if own and dates:
        return agree(own, dates)
    return own == dates or (only_date and (not own or whose_time(clock) is TimeOf.EVENT))


def agree(first: list[str], second: list[str]) -> bool:
    """Whether the words are the same, perhaps cut short."""
    pairs = zip(sorted(first), sorted(second), strict=False)
    return len(first) == len(second) and all(a.startswith(b) or b.startswith(a) for a, b in pairs)


def qualifiers(name: str) -> list[str]:
    """The words that say whose time it is, such as "report" in ReportDate."""
    stems = (
        _RUN_TOGETHER.sub("", word) if word != "update" else word
        for word in words(name)
        if word not in _GENERIC
    )
    return [stem for stem in stems if stem and stem not in _GENERIC]


def whose_time(name: str) -> TimeOf:
    own = [*words(name), *qualifiers(name)]
    return next(
        (whose for whose, stems in _STEMS.items() if any(re.match(stems, w) for w in own)), TimeOf.UNSTATED
    )


def is_of_time(name: str) -> bool:
    """Whether the name says that the column holds a time, or a part of one."""
    own = words(name)
    if is_duration(name):
        return False
    by_a_word = any(word in _OF_TIME or word in _DATED_DEEDS or _RUN_TOGETHER.search(word) for word in own)
    return by_a_word or means(name, "time") or means(name, "year") or means_weeks(name) or means_months(name)


def unit_of(name: str) -> str:
    """What plain numbers under this name count: a key of DAYS_IN."""
    own = words(name)
    if means(name, "day") or {"days", "date"} & set(own):
        return "days"
    part = date_part(name)
    # "min" and "second" have other meanings.
    units = [
        unit for unit in DAYS_IN if unit in own or (unit == f"{part}s" and DAYS_IN[unit] >= DAYS_PER["h"])
    ]
    return units[0] if len(units) == 1 else "days"


def is_duration(name: str) -> bool:
    return any(map(_DURATION.match, words(name)))
