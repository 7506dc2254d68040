"""What columns' names mean, and which hold the place. A guess is made only where the file leaves no doubt."""

import csv
import re
import unicodedata

import numpy as np
import pandas as pd

from analysis.errors import FileError, Notice, Question, Remedy, Reply
from analysis.files.cells import as_text, blank_missing, is_typed
from analysis.files.numbers import to_numbers
from analysis.reading.tables.table import Table
from analysis.reading.times.dates import looks_like_dates
from analysis.wording import listing

_WORDS = {
    "longitude": "lon long lng longitude longitud longitudine langengrad laengengrad 经度 経度 經度 경도 долгота",
    "latitude": "lat latitude latitud latitudine breitengrad 纬度 緯度 위도 широта",
    "east": "x east easting eastings xcoord xcoordinate xkoord coordx rechtswert ost este",
    "north": "y north northing northings ycoord ycoordinate ykoord coordy hochwert nord norte",
    "year": "year yr yyyy jahr ano anio annee anno jaar 年",
    "month": "month mon mo mth mnth monat mes mois mese maand 月",
    "week": "week wk ww kw woche semana semaine settimana",
    "day": "day dd dy tag dia jour giorno dag 日",
    "hour": "hour hr hh stunde hora heure ora uur",
    "minute": "minute min minuto minuut",
    "second": "second sec sekunde segundo",
    "time": "t time date datetime timestamp day days onset datum zeit uhrzeit fecha data hora heure tag 日期 日付",
    "birth": "birth dob born birthdate birthday geburtsdatum geburt nacimiento naissance",
    "subject": "patient person subject client individual offender victim pid mrn",
    "code": "id key no nr num number numero nummer ref uid uuid guid code codigo cod zip zipcode postcode postal plz "
    "fips geoid",
}


def word_set(spaced: str) -> set[str]:
    return set(unicodedata.normalize("NFKC", spaced).split())


WORDS = {role: word_set(spaced) for role, spaced in _WORDS.items()}
NAMES_A_SYSTEM = re.compile("utm|mga|epsg|srid|wkid|(?<![a-z])[cs]rs(?![a-z])|huso|fuso|fuseau", re.I)
DATE_PARTS = ("year", "month", "day", "hour", "minute", "second")
_ENDINGS = {
    "year": ("year", "jahr", "jaar"),
    "month": ("month", "monat", "maand"),
    "week": ("week", "woche"),
    "day": ("day", "tag"),
}
_OTHER_DAYS = re.compile("(week|wochen|holi|feier|work|werk|to|sun|mon|fri|satur|geburts)(day|tag)")
_PERSON = "|".join(
    [*sorted(WORDS["subject"]), "pat", "patienten", "paciente", "participant", "resident", "nhs", "ssn"]
)
_IDENTIFIER = "id|identifier|key|no|nr|num|number|numero|nummer|ref|uid|uuid|guid|code|name|hash|pseudonym"
_NAME_OF_PEOPLE = re.compile(
    rf"(?:{_PERSON})|(?:.* )?(?:(?:{_PERSON}) ?(?:{_IDENTIFIER})|(?:{_IDENTIFIER}) (?:{_PERSON})|mrn)(?: .*)?"
)


def words(name: str) -> list[str]:
    """The words in a name such as "OnsetDate" or "año_2"."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFC", letters))
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def means(name: str, role: str) -> bool:
    """Whether a column's name holds a word for this role, which is a key of WORDS."""
    return not WORDS[role].isdisjoint(words(name))


def date_part(name: str) -> str | None:
    """The part of a date that a column's name stands for: one of DATE_PARTS, or "week"."""
    own = words(name)
    parts = [part for part in (*DATE_PARTS, "week") if means(name, part)]
    if not parts and len(own) == 1 and not _OTHER_DAYS.search(own[0]):  # run together, as in UJAHR or epiweek
        parts = [part for part, endings in _ENDINGS.items() if own[0].endswith(endings)]
    if "age" in own or "birth" in name.casefold() or means(name, "birth"):
        return None
    if "of" in own and parts in (["month", "day"], ["year", "week"]):  # "day of month"
        return parts[1]
    if parts == ["month", "day"]:
        return "day"
    return parts[0] if len(parts) == 1 else None


def is_code(name: str) -> bool:
    """Whether the name is that of an identifier: case_id, INCIDENT_KEY, IncidntNum, caseid or postcode."""
    return means(name, "code") or any(
        re.fullmatch(".{3,}(id|nr|num|number|nummer|key)", w) for w in words(name)
    )


def names_people(name: str) -> bool:
    """Whether the name is such as patient, PatientID or nhs_number, and not such as patient_age."""
    return bool(_NAME_OF_PEOPLE.fullmatch(" ".join(words(name))))


def names_zones(name: str) -> bool:
    """Whether a column of this name might say which system each row's coordinates are in."""
    return "zon" in name.casefold() or bool(NAMES_A_SYSTEM.search(name))


def means_weeks(name: str) -> bool:
    return means(name, "week") or any(word.endswith(_ENDINGS["week"]) for word in words(name))


def means_day_of_year(name: str) -> bool:
    own = words(name)
    by_a_word = not {"doy", "yday", "dayofyear"}.isdisjoint(own)
    return by_a_word or (means(name, "day") and (means(name, "year") or "julian" in own))


def means_months(name: str) -> bool:
    return not means(name, "day") and (means(name, "month") or name.casefold().endswith(_ENDINGS["month"]))


def guess_place(table: Table, *, projected: bool) -> tuple[str, str]:
    """The columns of x and y. Of two pairs, the one in degrees wins unless the user has named a plane."""
    numeric = numeric_columns(table, angles=True)
    pairs = [("longitude", "latitude"), ("east", "north")]
    for roles in reversed(pairs) if projected else pairs:
        xs, ys = (_named(numeric, role) for role in roles)
        if len(xs) == len(ys) == 1 and xs != ys:
            return xs[0], ys[0]
        # Such as home_lon with home_lat, and work_lon with work_lat.
        alike = [(x, y) for x in xs for y in ys if _stem(x, roles[0]) == _stem(y, roles[1]) and x != y]
        if len(alike) > 1:
            replies = [Reply(f"'{x}' and '{y}'", {"x": x, "y": y}) for x, y in alike]
            raise Question(f"Several pairs of columns in {table.name} hold coordinates", replies)
        if xs and ys:
            break
    if not table.has_header:
        numeric = [name for name in numeric if not looks_like_dates(sample_of(table, name))]
        fractional = [name for name in numeric if sample_of(table, name).str.contains("[.,]").any()]
        for names in (numeric, fractional):
            if len(names) == 2:
                x, y = names
                return x, y
    raise FileError(
        f"It is not clear which columns of {table.name} hold the coordinates",
        Notice(
            "Name them with ", Remedy("x"), " and ", Remedy("y"), f". The columns are {listing(table.frame)}."
        ),
        option="x",
    )


def _stem(name: str, role: str) -> list[str]:
    return [*(word for word in words(name) if word not in WORDS[role]), *re.findall("[0-9]+", name)]


def named_columns(table: Table, given: str, option: str) -> list[str]:
    """The columns in "date,hour", each once. A name that itself holds a comma is tried first."""
    if "," in given and given.casefold() not in map(str.casefold, table.frame):
        return list(dict.fromkeys(table.find(name, option) for name in split_columns(given)))
    return [table.find(given, option)]


def split_columns(text: str) -> list[str]:
    """The names in a list such as date,hour. A name that holds a comma is in double quotes."""
    try:
        names = next(csv.reader([re.sub("[\r\n]", " ", text)]))
    except csv.Error:  # A name is longer than any cell that it reads.
        return [text]
    return [name.strip() for name in names]


def spell_columns(names: list[str]) -> str:
    """The text that `named_columns` reads back."""
    quoted = ('"' + name.replace('"', '""') + '"' if re.search('[,"]', name) else name for name in names)
    return names[0] if len(names) == 1 else ",".join(quoted)


def sample_of(table: Table, name: str) -> pd.Series:
    """A few hundred values from all over a column, as text."""
    column = table.frame[name]
    filled = column.dropna() if column.hasnans else column
    return blank_missing(as_text(filled.iloc[:: max(1, len(filled) // 200)]), words=True).dropna()


def numeric_columns(table: Table, *, angles: bool = False) -> list[str]:
    """The columns that mostly hold numbers, with either decimal mark."""

    def is_numeric(name: str) -> bool:
        if is_typed(column := table.frame[name]):
            return column.dtype.kind != "M" and bool(column.notna().any())
        sample = sample_of(table, name)
        if not any(character.isnumeric() for cell in sample for character in cell):
            return False
        is_number = np.zeros(len(sample), bool)
        for mark in ("point", "comma"):
            is_number |= ~np.isnan(to_numbers(sample, mark, angles=angles))
            if is_number.mean() > 0.5:
                return True
        return False

    return [name for name in table.frame if is_numeric(name)]


def _named(names: list[str], role: str) -> list[str]:
    """The names that are just a word for this role, or else those that hold one."""
    found = [name for name in names if means(name, role)]
    return [name for name in found if len(words(name)) == 1] or found
