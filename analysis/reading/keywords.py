"""The keywords of `load_study`, checked and turned into a study's keys and files: text, frames, shapes and paths."""

import datetime as dt
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyproj
import shapely

from analysis.arguments import require_unicode
from analysis.errors import ClosePairsError, Remedy, WrongType
from analysis.files.archives import File
from analysis.reading.columns import spell_columns, split_columns
from analysis.reading.find import open_path
from analysis.reading.tables.frame import (
    UNNAMED_INDEX,
    column_name,
    frame_file,
    geometry_position,
    shapes_file,
)
from analysis.reading.times.time_axis import parse_moment
from analysis.study.reading_options import FILE_OPTIONS, PERIOD_OPTIONS, PREPARE_OPTIONS, READING_OPTIONS
from analysis.study.study_file import FORMAT, Keys, Spec
from analysis.wording import listing

COLUMN_OPTIONS = ("x", "y", "time", "subject", "count", "place_code", "one_per", "zone")
_FOR_FILES_ONLY = ("sheet", "encoding")
Areas: TypeAlias = (
    str | os.PathLike[str] | pd.DataFrame | pd.Series | shapely.Geometry | Sequence[shapely.Geometry]
)
"""A path, a GeoDataFrame, a GeoSeries, a shape or a list of shapes."""


def reading_keys(keywords: Mapping[str, object], frame: pd.DataFrame | None) -> dict[str, str | None]:
    """The changes to study.toml. None removes a key. `frame` holds the events, unless a file does."""
    given = {name: value for name, value in keywords.items() if value is not None}
    for name in _FOR_FILES_ONLY:
        if frame is not None and name in given:
            raise ClosePairsError(
                Remedy(name), " is for files, and the events are a data frame. Leave it out."
            )
    return {name: require_unicode(_as_text(name, value, frame)) for name, value in given.items()}


def with_reading_keys(spec: Spec, keys: Mapping[str, str | None]) -> Spec:
    """Each goes under its own table."""
    steps: Keys = {name: value for name, value in keys.items() if name in PREPARE_OPTIONS}
    if (as_is := keys.get("as_is")) is not None:
        steps["as_is"] = _as_text("as_is", as_is, None) == "true"
    ends = {
        name: parse_moment(text) for name, text in keys.items() if name in PERIOD_OPTIONS and text is not None
    }
    others = {name: value for name, value in keys.items() if name in FILE_OPTIONS}
    if "population" in keys:
        if not spec["regions"]:
            raise ClosePairsError(
                Remedy("population"), " names a column of the regions, and the study has none."
            )
        spec = spec.change("regions", population=keys["population"])
    if "crs" in keys or "unit" in keys:  # Either way of naming the system replaces the other.
        others = {"crs": None, "unit": None} | others
    return spec.change("events", **others).change("prepare", **steps).change("period", **ends)


def type_name(value: object) -> str:
    """A value's type for a message, which must not quote the value: it could be a whole column of data."""
    kind = type(value)
    package, _, _ = kind.__module__.partition(".")
    return kind.__name__ if package == "builtins" else f"{package}.{kind.__name__}"


def _as_text(name: str, value: object, frame: pd.DataFrame | None) -> str:
    if name == "as_is":
        if not isinstance(value, bool | np.bool_ | str) or str(value).lower() not in ("true", "false"):
            raise WrongType("as_is must be true or false.")
        return str(value).lower()
    if isinstance(value, str):
        return str(value)
    if name in COLUMN_OPTIONS:
        return _columns(name, value, frame)
    if (
        name in ("leave_out", "keep")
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


def open_frame(frame: pd.DataFrame, keys: Mapping[str, str | None]) -> Spec:
    """`keys` are the reading options. They may name an index that would otherwise be left behind."""
    named = [keys.get(role) or "" for role in COLUMN_OPTIONS]
    wanted = {name for text in named for name in split_columns(text)}
    file = frame_file(frame, "<data frame>", "events.parquet", wanted=wanted)
    return Spec(
        {"format": FORMAT, "title": "Data frame", "events": {"file": file.saved_as}}, {file.saved_as: file}
    )


def with_places(spec: Spec, places: object) -> Spec:
    """The study with this file or frame of places for its codes."""
    if isinstance(places, pd.DataFrame):
        file = frame_file(places, "<places>", "places.parquet")
    elif isinstance(places, str | os.PathLike):
        file = open_path(places)
    else:
        raise WrongType(f"places must be a path or a data frame, not {type_name(places)}.")
    return spec.with_file("events", "places", file)


def with_window(spec: Spec, window: Areas) -> Spec:
    """The study in this window, in place of any that it had."""
    if isinstance(window, pd.Series | pd.DataFrame):
        frame = _with_shapes(window, "window")
        window = frame.iloc[:, geometry_position(frame)].reset_index(drop=True)  # Nothing else is used.
    return _attach(spec, "window", _map_file(window, "window"), {})


def with_regions(spec: Spec, regions: Areas) -> Spec:
    """The study with these regions, in place of any that it had.

    A frame's index holds the ids, if it has a name or holds text.
    """
    keys: Keys = {"population": ""}  # It is left to the reader, even in a study of format 1.
    if isinstance(regions, pd.Series | pd.DataFrame):
        regions = _with_shapes(regions, "regions")
        if id_column := _id_column(regions):
            keys["id"] = id_column
            regions = _index_as_column(regions, id_column)
    file = _map_file(regions, "regions")
    # The events' column of region ids belongs to the regions that are leaving.
    return _attach(spec.change("events", region=None), "regions", file, keys)


def _id_column(regions: pd.DataFrame) -> str | None:
    index = regions.index
    if index.nlevels > 1:
        return None
    if index.name is not None:
        return column_name(index.name)
    return UNNAMED_INDEX if index.inferred_type == "string" else None


def _index_as_column(regions: pd.DataFrame, name: str) -> pd.DataFrame:
    """The index under this name. If a column has the name too, the two must agree."""
    for label, column in regions.items():
        if column_name(label) == name and not pd.Index(column).astype("str").equals(
            regions.index.astype("str")
        ):
            raise ClosePairsError(
                f"The regions' index and a different column are both called '{name}'. Rename one."
            )
    return regions.rename_axis(index=name)


def _with_shapes(areas: pd.Series | pd.DataFrame, keyword: str) -> pd.DataFrame:
    frame = areas.to_frame(name="geometry") if isinstance(areas, pd.Series) else areas
    if geometry_position(frame) is None:
        raise WrongType(
            f"{keyword} is a {type(areas).__name__} with no geometry. Give a GeoDataFrame with an active geometry, "
            "a GeoSeries or Shapely shapes."
        )
    return frame


def _map_file(areas: object, keyword: str) -> File:
    name = f"<{keyword}>"
    saved_as = f"{keyword}.parquet"
    if isinstance(areas, str | os.PathLike):
        return open_path(areas)
    if isinstance(areas, pd.Series | pd.DataFrame):
        return frame_file(_with_shapes(areas, keyword), name, saved_as)
    if isinstance(areas, shapely.Geometry):
        return shapes_file([areas], name, saved_as)
    if hasattr(areas, "crs") and isinstance(areas, pd.api.extensions.ExtensionArray):  # a GeoSeries' .values
        return _map_file(pd.Series(areas), keyword)
    if isinstance(areas, list | tuple | np.ndarray) and _are_shapes(areas):
        if not len(areas):
            raise ClosePairsError(f"{keyword} is an empty list. Give at least one shape, or leave it out.")
        return shapes_file(list(areas), name, saved_as)
    raise WrongType(
        f"{keyword} must be a GeoDataFrame, a GeoSeries, a Shapely shape, a list of shapes or a path, "
        f"not {type_name(areas)}. For a rectangle, give shapely.box(west, south, east, north)."
    )


def _are_shapes(items: Iterable[object]) -> bool:
    return getattr(items, "ndim", 1) == 1 and all(
        item is None or isinstance(item, shapely.Geometry) for item in items
    )


def _attach(spec: Spec, table: str, file: File, keys: Keys) -> Spec:
    """The study with one table of its keys replaced by this file and these keys."""
    cleared = spec.change(table, **dict.fromkeys(spec[table]))
    return cleared.with_file(table, "file", file).change(table, **keys)
