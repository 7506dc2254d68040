"""study.toml: what a study is made from, checked but not yet read."""

import datetime as dt
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import tomli_w

from analysis.errors import ClosePairsError, Detail
from analysis.files.archives import File
from analysis.files.decoding import read_text
from analysis.study.reading_options import FILE_OPTIONS, PREPARE_OPTIONS
from analysis.wording import shorten, suggest

STUDY_FILE = "study.toml"
FORMAT = 2
"""The one that is written. See `reading/format_1` for the other."""
Keys = dict[str, Any]

_MOST_BYTES = 2_000_000
_MOST_DIGITS = 19
"""TOML's whole numbers have 64 bits. Python reads longer ones, but cannot print them all."""
_KEY_PART = r"""[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'"""
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+(?:{_KEY_PART})[ \t]*+){{30}}")
"""Such as a.b.c.…, on which tomllib spends time and memory that grow with the square of the depth."""

_MOMENT = (dt.date, int, float, str)
_NUMBER_OR_TEXT = (str, int)
# A dict is a table, a list of one dict is an array of tables, and [str] is a list of texts.
SCHEMA: Keys = {
    "format": int,
    "title": str,
    "description": str,
    "credit": str,
    "simulated": bool,
    "escaped": bool,
    "events": {"file": str, **dict.fromkeys(FILE_OPTIONS, str), "origin": (dt.date, str), "region": str},
    "prepare": {
        "where": [str],
        "drop_missing": bool,
        "drop_duplicates": bool,
        "drop_outside": bool,
        "drop_repeats_within": str,
        **dict.fromkeys(PREPARE_OPTIONS, str),
        "as_is": bool,
    },
    "period": {"start": _MOMENT, "end": _MOMENT},
    "window": {"file": str, "layer": str, "crs": str},
    "population": dict.fromkeys(("file", "layer", "crs", "x", "y", "count", "cell", "anchor"), str),
    "regions": {
        **dict.fromkeys(
            ("file", "layer", "crs", "id", "name", "population", "area", "density", "table"), str
        ),
        "neighbour_order": [{"name": str, "from": _NUMBER_OR_TEXT}],
        "join": [{"file": str, "layer": str, "crs": str, "columns": [str]}],
    },
    "calendar": {"holidays": str, "file": str, "by_region": str},
    "model": {"endemic": str},
    "defaults": {"delta": str, "tau": str},
    "privacy": {"aggregate_only": bool, "min_count": int},
    "settings": dict,  # `Settings.saved_in` checks its keys
}
_REQUIRED = {
    "": ("format", "events"),
    "events": ("file",),
    "window": ("file",),
    "population": ("file",),
    "regions": ("file",),
    "regions.neighbour_order": ("name", "from"),
    "regions.join": ("file", "columns"),
}
_KINDS = {
    str: "text in quotes",
    int: "a whole number",
    bool: "true or false",
    dt.date: "a date",
    float: "a number",
    dict: "a table",
}


@dataclass(frozen=True, eq=False)
class Spec:
    """The keys of a study file, and the data files that they name."""

    keys: Keys
    files: Mapping[str, File]
    from_format_1: bool = False
    """It has been migrated from that format."""

    def __post_init__(self) -> None:
        check_keys(self.keys)

    def __getitem__(self, table: str) -> Keys:
        """One table's keys, which are none if the study lacks the table."""
        return self.keys.get(table, {})

    @property
    def event_file(self) -> File:
        return self.files[self["events"]["file"]]

    @property
    def is_escaped(self) -> bool:
        """Whether the tables of events and of the calendar have an apostrophe before text that looks like a formula."""
        return bool(self.keys.get("escaped"))

    def change(self, table: str, /, **values: Any) -> "Spec":
        """A copy with some keys of one table set, or removed if they are None."""
        merged = {key: value for key, value in (self[table] | values).items() if value is not None}
        keys = {name: value for name, value in (self.keys | {table: merged}).items() if value != {}}
        return replace(self, keys=keys)

    def with_file(self, table: str, key: str, file: File) -> "Spec":
        """A copy in which this key names this file."""
        name = file.saved_as or file.name
        while name in self.files:
            name = f"more_{name}"
        return replace(self, files={**self.files, name: file}).change(table, **{key: name})


def file_keys(keys: Keys) -> list[tuple[Keys, str]]:
    """Each table and key that names a data file."""
    tables = [keys.get(name, {}) for name in ("events", "window", "population", "regions", "calendar")]
    tables += keys.get("regions", {}).get("join", [])
    named = [
        (table, key) for table in tables for key in ("file", "places", "table", "by_region") if key in table
    ]
    has_matrix = isinstance(keys.get("settings", {}).get("distances"), str)
    return [*named, (keys["settings"], "distances")] if has_matrix else named


def parse_keys(file: File) -> Keys:
    """The keys of a study.toml, checked against SCHEMA."""
    if len(file.data) > _MOST_BYTES:
        raise ClosePairsError(
            f"{file.name} has over {_MOST_BYTES:,} bytes, too many for a study file. Keep data in files that it names."
        )
    text = read_text(file).text.replace("\r\n", "\n").replace("\r", "\n")
    if deep := _DEEP_KEY.search(text):
        raise ClosePairsError(
            f"{file.name} has too many names joined by dots, in '{shorten(deep[0])}'. Take them out."
        )
    try:
        keys = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ClosePairsError(
            f"{file.name} is not valid TOML: {error}. Text needs straight quotes, and paths need / in place of \\."
        ) from None
    check_keys(keys)
    return keys


def spell_keys(keys: Keys) -> bytes:
    """A study.toml, in the order of SCHEMA. A key that is None is left out."""

    def given(table: Keys) -> Keys:
        return {
            key: given(one) if isinstance(one, dict) else one for key, one in table.items() if one is not None
        }

    return tomli_w.dumps(given({name: keys.get(name) for name in SCHEMA})).encode()


def check_keys(keys: Keys) -> None:
    """Refuse another format, an unknown or missing key, and a value of the wrong type."""
    if keys.get("format", FORMAT) not in (1, FORMAT):
        raise ClosePairsError(
            f"The study file has format = {_shown(keys['format'])}, and this version reads format = 1 or 2. "
            "Correct it, or update Close Pairs."
        )
    if keys.get("format") == 1 and "settings" in keys:
        raise ClosePairsError("The study file has [settings], which needs format = 2 at the top.")
    _check_table(keys, SCHEMA, "")


def _check_table(table: Keys, schema: Keys, name: str) -> None:
    place = f"under [{name}]" if name else "at the top"
    for key, value in table.items():
        if key not in schema:
            raise ClosePairsError(
                f"The study file has an unknown key '{shorten(key)}' {place}. {_hint(key, schema)}"
            )
        _check_value(value, schema[key], f"{name}.{key}".lstrip("."))
    for key in _REQUIRED.get(name, ()):
        if key not in table:
            needed = {"format": f"format = {FORMAT}", "events": "an [events] table"}.get(key, f"'{key}'")
            raise ClosePairsError(f"The study file needs {needed} {place}. Add it.")


def _hint(key: str, schema: Keys) -> str:
    """Where a misplaced key belongs, or else the nearest key that this table knows."""
    homes = [table for table, keys in SCHEMA.items() if isinstance(keys, dict) and key in keys]
    if len(homes) == 1:
        return f"It belongs under [{homes[0]}]."
    if key in SCHEMA and not homes:
        return "It belongs at the top, before any [table]."
    return suggest(key, schema)


def _check_value(value: Any, kind: Any, name: str) -> None:
    if isinstance(kind, dict):
        if not isinstance(value, dict):
            raise ClosePairsError(
                f"In the study file, '{name}' must be a table. Write [{name}] above its keys."
            )
        _check_table(value, kind, name)
    elif isinstance(kind, list):
        (item_kind,) = kind
        if not isinstance(value, list):
            form = f"[[{name}]] above its keys" if isinstance(item_kind, dict) else '["one", "another"]'
            raise ClosePairsError(f"In the study file, '{name}' must be a list. Write {form}.")
        for item in value:
            _check_value(item, item_kind, name)
    else:
        kinds = kind if isinstance(kind, tuple) else (kind,)
        if not isinstance(value, kinds) or (isinstance(value, bool) and bool not in kinds):
            raise ClosePairsError(
                f"In the study file, '{name}' must be {' or '.join(_KINDS[k] for k in kinds)}",
                Detail(f", not {_shown(value)}"),
                ".",
            )
        if _has_too_many_digits(value):
            raise ClosePairsError(f"In the study file, '{name}' is {_shown(value)}. Give a smaller one.")


def _has_too_many_digits(value: Any) -> bool:
    return isinstance(value, int) and abs(value) >= 10**_MOST_DIGITS


def _shown(value: Any) -> str:
    """A value for a message, however long or deeply nested it is."""
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    return f"a number of over {_MOST_DIGITS} digits" if _has_too_many_digits(value) else shorten(repr(value))
