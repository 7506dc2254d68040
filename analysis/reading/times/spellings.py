"""Dates as people write them: a table of formats, and the cells that say which date they mean in another way.

All text is in lower case.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats
from analysis.reading.times.day_numbers import YEARS

ORDERS = ("dmy", "mdy", "ymd")
# The formats of each shape, in which Y is four digits, n one or two, and b a month's name, which becomes its number.
# Where there are three, they are those of ORDERS. A month stands for its first day.
_FORMATS: dict[str, tuple[str | None, ...]] = {
    "nnY": ("%d %m %Y", "%m %d %Y", None),
    "nnn": ("%d %m %y", "%m %d %y", "%y %m %d"),
    "nbn": ("%d %m %y", "%d %m %y", "%y %m %d"),
    **dict.fromkeys(("Ynn", "Ybn"), ("%Y %m %d",)),
    "nbY": ("%d %m %Y",),
    "bnY": ("%m %d %Y",),
    "bnn": ("%m %d %y",),
    "Ywnn": ("%G w %V %u",),
    **dict.fromkeys(("Yn", "Yb"), ("%Y %m",)),
    **dict.fromkeys(("nY", "bY"), ("%m %Y",)),
    "bn": ("%m %y",),  # Jan-24 is how Excel saves 2024-01 again
    "nb": ("%y %m",),
}
# Parts that are run together. The first that fits the whole text holds.
_RUN_TOGETHER = {
    re.compile(r"((?:18|19|20)\d\d)(0\d|1[012])(\d\d)"): r"\1 \2 \3",
    re.compile(r"(\d\d?)(\d\d)((?:18|19|20)\d\d)"): r"\1 \2 \3",  # It may have lost its leading zero.
    re.compile(r"(\d{4}) ?m(\d\d?)"): r"\1 \2",  # 2024m5, as Stata and Eurostat write
    re.compile(r"(\d{4})-?w(\d\d?)"): r"\1 w \2 1",
    re.compile(r"(\d{4})-?w(\d\d)(\d)"): r"\1 w \2 \3",
    re.compile(r".{51,}|[-+]?\d*[.,]?\d*"): "",  # A long text or any other number is no date.
}
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
# Any three letters or more of a month's name. "jui" could be juin or juillet.
_MONTH = {
    name[:length]: str(month)
    for month, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_SHAPES = dict.fromkeys(_MONTH, "b") | {"w": "w"}
_DIGITS = {1: "n", 2: "n", 4: "Y"}
# Words that can stand in a date and say nothing about it.
_FILLER = re.compile(
    r"st|nd|rd|th|er|of|de|del|at|um|(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?"
    r"|mo|di|mi|do|fr|sa|so|(mon|diens|donners|frei|sams|sonn)tag|mittwoch"
)
_PART = re.compile(r"[0-9]+|[^\W\d_]+")

_NO_DAY = r"(?:00?|99|xx?|\?\??|unk?|uk|nk|--)"
_RESPELLINGS = {
    # 20240131T1430 with its colons
    re.compile(r"(\d{8}|\d+[-./]\d+[-./]\d+)[t _-](\d\d)(\d\d)(z|[-+].*)?"): r"\1 \2:\3\4",
    re.compile(r"(\d{8}|\d+[-./]\d+[-./]\d+)[t _-](\d\d)(\d\d)(\d\d(?:[-+.z].*)?)"): r"\1 \2:\3:\4",
    # 2024-01-00 as its month
    re.compile(rf"(\d{{4}})[-/.]?(\d\d)[-/.]?{_NO_DAY}"): r"\1-\2",
    re.compile(rf"{_NO_DAY}[-/. ](\d\d?|[a-z]+)[-/. ](\d{{4}})"): r"\1-\2",
    re.compile(rf"(\d\d?)/{_NO_DAY}/(\d{{4}})"): r"\1-\2",
}
_FROM = re.compile(r"^(?:from|between|vom|von|du|del|dal|van)\s+")
_UNTIL = re.compile(r"\s*(?:--|\.\.|[-–—/~]|\b(?:to|until|till|through|bis|au|al?|tot|hasta)\b)\s*")
_CLOCK = r"\d\d?[:h]\d\d(?::[0-9.]+)? ?(?:[ap]m|z|uhr)?(?:\+[0-9:]+)?"
_LONGEST = 80


class Readings:
    """Texts as dates. A general parser would decide cell by cell, and so misread in silence."""

    def __init__(self, texts: Sequence[str]) -> None:
        self.days: Floats = np.full((len(texts), len(ORDERS)), np.nan)
        """Days since 1970 in each of ORDERS, or NaN."""
        self.has_order: Bools = np.zeros(len(texts), bool)
        """Where it is a date that needs the order."""
        self.month_only: Bools = np.zeros(len(texts), bool)
        by_shape: dict[str, dict[int, str]] = defaultdict(dict)
        for position, text in enumerate(texts):
            shape, plain = _shape_and_numbers(text)
            by_shape[shape][position] = plain
        for shape in by_shape.keys() & _FORMATS.keys():
            at, plains = list(by_shape[shape]), list(by_shape[shape].values())
            self.days[at] = np.column_stack([_days(plains, form) for form in _FORMATS[shape]])
            self.has_order[at] = len(_FORMATS[shape]) > 1
            self.month_only[at] = len(shape) == 2
        self.is_date: Bools = ~np.isnan(np.fmax.reduce(self.days, axis=1))
        self.has_order &= self.is_date
        self.month_only &= self.is_date


def _shape_and_numbers(text: str) -> tuple[str, str]:
    """For "March 3rd, 2021" they are "bnY" and "3 3 2021"."""
    plain = unicodedata.normalize("NFKD", re.sub("[年月日년월일]", " ", _respelled(text, _RUN_TOGETHER)))
    parts = [p for p in _PART.findall(re.sub("[\u0300-\u036f]", "", plain)) if not _FILLER.fullmatch(p)]
    shape = (_DIGITS.get(len(part), "?") if part.isdigit() else _SHAPES.get(part, "?") for part in parts)
    return "".join(shape), " ".join(_MONTH.get(part, part) for part in parts)


def _respelled(text: str, spellings: dict[re.Pattern[str], str]) -> str:
    matches = ((pattern.fullmatch(text), plain) for pattern, plain in spellings.items())
    return next((match.expand(plain) for match, plain in matches if match), text)


def _days(texts: list[str], form: str | None) -> Floats:
    if form is None:
        return np.full(len(texts), np.nan)
    dates = pd.to_datetime(texts, format=form, errors="coerce")
    if "%y" in form:  # pandas reads two digits as 1969 to 2068.
        dates = dates.where(dates.year < 2050, dates - pd.DateOffset(years=100))
    return np.where(dates.year.isin(YEARS), dates.to_numpy("M8[D]").astype(float), np.nan)


def repaired(texts: list[str]) -> tuple[list[str], Bools]:
    """Cells that are no date as they stand, in a known spelling if they have one, and which were ranges.

    A range becomes its start.
    """
    plain = [text if len(text) > _LONGEST else _respelled(text, _RESPELLINGS) for text in texts]
    cuts = [
        (position, *cut)
        for position, text in enumerate(texts)
        if plain[position] == text and len(text) <= _LONGEST
        for cut in _cuts(_FROM.sub("", text))
    ]
    was_range = np.zeros(len(texts), bool)
    if cuts:
        positions, starts, firsts, lasts, is_completed = zip(*cuts, strict=True)
        length = Readings(lasts).days - Readings(firsts).days
        fits = np.where(
            is_completed, ((length > 0) & (length < 62)).any(axis=1), ~np.isnan(length).all(axis=1)
        )
        for cut in np.flatnonzero(fits)[::-1]:  # A cell's first cut holds.
            plain[positions[cut]] = starts[cut]
            was_range[positions[cut]] = True
    return plain, was_range


def _cuts(span: str) -> Iterator[tuple[str, str, str, bool]]:
    """Each way to read a range: its start, the dates of both ends, and whether the end completed the start."""
    for until in _UNTIL.finditer(span):
        start, end = span[: until.start()], span[until.end() :]
        first, last = (re.sub(rf"[ t,]+{_CLOCK}$", "", part) for part in (start, end))
        own, ending = _PART.findall(first), _PART.findall(end)
        is_full = len(own) > 2 or re.fullmatch(r"\d{7,8}", first)
        if is_full and re.fullmatch(rf"{_CLOCK}|\d\d?(-\d\d)?", end):  # 2024-01-06/08, or … 22:00 - 23:30
            yield start, first, first, False
        if is_full or re.search(r"\d{4}", first):  # 30 Dec is not December 2030.
            yield start, first, last, False
        # The start leaves out what it shares with the end: 6–8 Jan 2024, 06.01.–08.01.2024, Jan 6–8, 2024.
        if own and not is_full and len(ending) >= (2 if own[0].isalpha() else 3):
            whole = " ".join([*own, *ending[len(own) - 3 :]])
            yield whole, whole, " ".join([*own[: 3 - len(ending)], *ending]), True
