"""The reading keywords of `load_study`, checked and written as the text that study.toml holds."""

import datetime as dt
from collections.abc import Hashable, Mapping
from numbers import Real

import numpy as np
import pandas as pd
import pyproj

from analysis.arguments import require_unicode
from analysis.errors import ClosePairsError, Remedy, WrongType
from analysis.reading.columns import spell_columns
from analysis.reading.tables.frame import column_name
from analysis.reading.times.time_axis import parse_moment
from analysis.study.reading_options import FILE_OPTIONS, PERIOD_OPTIONS, PREPARE_OPTIONS, READING_OPTIONS
from analysis.study.study_file import Spec
from analysis.wording import listing

COLUMN_OPTIONS = ("x", "y", "time", "subject", "count", "place_code", "one_per")
_FOR_FILES_ONLY = ("sheet", "encoding")


def reading_keys(keywords: Mapping[str, object], frame: pd.DataFrame | None) -> dict[str, str | None]:
    """The changes to study.toml. None removes a key. `frame` holds the events, unless a file does."""
    given = {name: value for name, value in keywords.items() if value is not None}
    for name in _FOR_FILES_ONLY:
        if frame is not None and name in given:
            raise ClosePairsError(
                Remedy(name), " is for files, and the events are a data frame. Leave it out."
            )
    # Either way of naming the system replaces the other.
    keys: dict[str, str | None] = {"crs": None, "unit": None} if {"crs", "unit"} & set(given) else {}
    return keys | {name: require_unicode(_as_text(name, value, frame)) for name, value in given.items()}


def with_reading_keys(spec: Spec, keys: Mapping[str, str | None]) -> Spec:
    """Each goes under its own table."""
    steps = {name: value for name, value in keys.items() if name in PREPARE_OPTIONS}
    ends = {
        name: parse_moment(text) for name, text in keys.items() if name in PERIOD_OPTIONS and text is not None
    }
    others = {name: value for name, value in keys.items() if name in FILE_OPTIONS}
    return spec.change("events", **others).change("prepare", **steps).change("period", **ends)


def type_name(value: object) -> str:
    """A value's type for a message, which must not quote the value: it could be a whole column of data."""
    kind = type(value)
    package, _, _ = kind.__module__.partition(".")
    return kind.__name__ if package == "builtins" else f"{package}.{kind.__name__}"


def _as_text(name: str, value: object, frame: pd.DataFrame | None) -> str:
    if isinstance(value, str):
        return str(value)
    if name in COLUMN_OPTIONS:
        return _columns(name, value, frame)
    if (
        name == "leave_out"
        and isinstance(value, list | tuple)
        and all(isinstance(kind, str) for kind in value)
    ):
        return ",".join(value)
    if name in PERIOD_OPTIONS and isinstance(value, dt.date | Real) and not isinstance(value, bool):
        return str(value)
    if name == "crs" and isinstance(value, pyproj.CRS):
        return value.to_string()
    if name == "crs" and isinstance(value, int | np.integer) and not isinstance(value, bool):
        return f"EPSG:{value}"
    allowed = "text, an EPSG number or a pyproj.CRS" if name == "crs" else "text"
    raise WrongType(f"{name} must be {allowed}, not {type_name(value)}. Give {READING_OPTIONS[name]}.")


def _columns(name: str, value: object, frame: pd.DataFrame | None) -> str:
    """One column, or several for the time and for one_per."""
    if (
        name in ("time", "one_per")
        and isinstance(value, list | tuple | pd.Index)
        and not _is_label(value, frame)
    ):
        if not len(value):
            raise ClosePairsError(f"{name} is an empty list. Name at least one column, or leave it out.")
        return spell_columns([_column(name, label, frame) for label in value])
    return _column(name, value, frame)


def _column(name: str, label: object, frame: pd.DataFrame | None) -> str:
    if isinstance(label, str) or _is_label(label, frame):
        return column_name(label)
    columns = "" if frame is None else f" The columns are {listing(frame.columns)}."
    raise WrongType(f"{name} must be the name of a column, not {type_name(label)}.{columns}")


def _is_label(value: object, frame: pd.DataFrame | None) -> bool:
    """A frame's columns and index can have labels of any type, such as 0 or ("place", "x")."""
    if frame is None or isinstance(value, bool) or not pd.api.types.is_hashable(value):
        return False
    labels: set[Hashable] = {*frame.columns, *frame.index.names}
    return value is not None and value in labels
