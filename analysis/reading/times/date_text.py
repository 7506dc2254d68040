"""One cell's text as a date, in each order of day and month in which it is one."""

import datetime as dt
import re
import unicodedata
from contextlib import suppress

from analysis.reading.times.day_numbers import YEARS

_EPOCH = dt.date(1970, 1, 1).toordinal()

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
    name[:length]: month
    for month, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
# Words that can stand in a date and say nothing about it.
_FILLER = re.compile(
    r"st|nd|rd|th|er|of|de|del|at|um|(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?"
    r"|mo|di|mi|do|fr|sa|so|(mon|diens|donners|frei|sams|sonn)tag|mittwoch"
)
_YEAR_M_MONTH = re.compile("([0-9]{4}) ?m([0-9]{1,2})")  # 2024m5, as Stata and Eurostat write


def date_readings(text: str) -> dict[str, int]:
    """Days since 1970 for each order in which the text is a date, or under "any" if it leaves no doubt.

    A month or an ISO week stands for its first day.
    """
    if len(text) > 50 or re.fullmatch(r"[-+]?([0-9]{0,6}|[0-9]*[.,][0-9]*)", text):
        return {}
    if iso := re.fullmatch(r"(?P<year>[0-9]{4})-?w(?P<week>[0-9]{1,2})(?:-?(?P<weekday>[1-7]))?", text):
        with suppress(ValueError):
            date = dt.date.fromisocalendar(int(iso["year"]), int(iso["week"]), int(iso["weekday"] or 1))
            return _valid(any=(str(date.year), date.month, date.day))
        return {}
    tokens = _tokens(text)
    numbers = [token for token in tokens if token.isascii() and token.isdigit()]
    words = [token for token in tokens if token not in numbers]
    if not words:
        return _numeric_readings(numbers)
    if len(words) > 1 or words[0] not in _MONTH:
        return {}
    month = _MONTH[words[0]]
    match numbers:
        case [year] if len(year) in (2, 4):  # Jan-24 is how Excel saves 2024-01 again
            return _valid(any=(year, month, 1))
        case [year, day] if len(year) == 4:
            return _valid(any=(year, month, day))
        case [day, year] if len(year) == 4 or tokens.index(words[0]) < tokens.index(day):
            return _valid(any=(year, month, day))
        case [first, last]:
            return _valid(dmy=(last, month, first), mdy=(last, month, first), ymd=(first, month, last))
    return {}


def names_only_a_month(text: str) -> bool:
    """Of a text that is a date."""
    return len(_tokens(text)) == 2


def _tokens(text: str) -> list[str]:
    """The numbers, and the words that say something."""
    if month := _YEAR_M_MONTH.fullmatch(text):
        return list(month.groups())
    plain = unicodedata.normalize("NFKD", re.sub("[年月日년월일]", " ", text))
    tokens = re.findall(r"[0-9]+|[^\W\d_]+", "".join(c for c in plain if not unicodedata.combining(c)))
    return [token for token in tokens if not _FILLER.fullmatch(token)]


def _numeric_readings(numbers: list[str]) -> dict[str, int]:
    """As `date_readings`, for a date that is written in numbers only."""
    match numbers:
        case [digits] if len(digits) == 7 and digits[3:5] in ("19", "20"):  # It has lost its leading zero.
            return _numeric_readings([digits[0], digits[1:3], digits[3:]])
        case [digits] if len(digits) == 8:
            iso = (
                _valid(any=(digits[:4], digits[4:6], digits[6:])) if digits[:2] in ("18", "19", "20") else {}
            )
            return iso or _numeric_readings([digits[:2], digits[2:4], digits[4:]])
        case [year, month] if len(year) == 4:
            return _valid(any=(year, month, 1))
        case [month, year] if len(year) == 4:
            return _valid(any=(year, month, 1))
        case [year, month, day] if len(year) == 4:
            return _valid(any=(year, month, day))
        case [first, middle, last]:
            return _valid(dmy=(last, middle, first), mdy=(last, first, middle), ymd=(first, middle, last))
    return {}


def _valid(**readings: tuple[str, str | int, str | int]) -> dict[str, int]:
    """Days since 1970 for each (year, month, day) that exists."""
    days = {}
    for order, (year, month, day) in readings.items():
        full = int(year) if len(year) != 2 else 1950 + (int(year) - 50) % 100
        if full in YEARS and len(str(month)) <= 2 and len(str(day)) <= 2:
            with suppress(ValueError):
                days[order] = dt.date(full, int(month), int(day)).toordinal() - _EPOCH
    return days
