"""A study's keys and files for what a caller holds in Python: frames, shapes, and paths of map files."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
import shapely

from analysis.errors import ClosePairsError, WrongType, cleared
from analysis.files.archives import File
from analysis.reading.areas.map_layers import read_layer
from analysis.reading.columns import guess_count, split_columns
from analysis.reading.find import open_path
from analysis.reading.keywords import COLUMN_OPTIONS, type_name
from analysis.reading.tables.frame import (
    UNNAMED_INDEX,
    column_name,
    frame_file,
    geometry_position,
    shapes_file,
)
from analysis.reading.tables.table import Table
from analysis.study.study_file import FORMAT, Keys, Spec

Areas: TypeAlias = (
    str | os.PathLike[str] | pd.DataFrame | pd.Series | shapely.Geometry | Sequence[shapely.Geometry]
)
"""A path, a GeoDataFrame, a GeoSeries, a shape or a list of shapes."""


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


def with_regions(spec: Spec, regions: Areas, notes: list[str]) -> Spec:
    """The study with these regions, in place of any that it had.

    A frame's index holds the ids, if it has a name or holds text. A column called population counts the people.
    """
    keys: Keys = {}
    if isinstance(regions, pd.Series | pd.DataFrame):
        regions = _with_shapes(regions, "regions")
        if id_column := _id_column(regions):
            keys["id"] = id_column
            regions = _index_as_column(regions, id_column)
    file = _map_file(regions, "regions")
    attributes = Table(file.name, read_layer(file, None, []).frame)
    if people := next((name for name in attributes.frame if name.casefold() == "population"), None):
        keys["population"] = people
    elif not spec["population"] and (likely := guess_count(attributes)):
        notes.append(
            cleared(
                f"'{likely}' in {file.name} is only a covariate. If it counts the people, call it population."
            )
        )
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
