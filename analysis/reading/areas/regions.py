"""Regions as their files give them: ids, names, shapes and covariates."""

from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from analysis.arrays import Floats, Shapes
from analysis.errors import ClosePairsError, FileError, cleared
from analysis.files.cells import as_text
from analysis.files.limits import check_limit
from analysis.geometry.projection import Plane
from analysis.reading.areas.polygons import Polygons, read_polygons
from analysis.reading.columns import words
from analysis.reading.tables.readers import read_table
from analysis.reading.tables.table import Table, first_cell
from analysis.study.study_file import Keys, Spec
from analysis.wording import count, listing, suggest

# Borders drawn twice rarely match exactly, so regions this close are neighbours.
_TOUCHING_KM = 0.001


@dataclass(frozen=True, eq=False)
class RegionLayer:
    """The regions as the files give them, before they are cut to the window."""

    ids: pd.Index
    names: list[str]
    shapes: Shapes
    covariates: pd.DataFrame
    measures: dict[str, Floats]
    """Those of population, area and density that the study names."""
    id_column: str | None


def read_regions(spec: Spec, plane: Plane, notes: list[str]) -> RegionLayer:
    """The layer under [regions], with the covariates of its table, joins and neighbour orders."""
    keys = spec["regions"]
    polygons = read_polygons(spec, keys, plane, notes)
    table = polygons.table
    shapes = polygons.shapes
    check_limit(table.name, len(shapes), "regions")
    id_column = table.find(keys["id"]) if "id" in keys else _guess_id(table)
    ids = _ids(table, id_column) if id_column else pd.Index(table.frame.index.astype("str"))
    name_column = table.find(keys["name"]) if "name" in keys else _guess_name(table)
    names = (
        as_text(table.frame[name_column]).fillna(pd.Series(ids, table.frame.index)).tolist()
        if name_column
        else list(ids)
    )
    covariates = table.covariates(*{column for column in (id_column, name_column) if column})

    def add(more: pd.DataFrame, source: str) -> None:
        for name in more:
            if name in covariates and not covariates[name].equals(more[name]):
                raise ClosePairsError(
                    f"{source} adds '{name}', which the regions already have. Rename one of them."
                )
            covariates[name] = more[name]

    if "table" in keys:
        extra = read_table(spec.files[keys["table"]])
        add(_joined_table(extra, id_column, name_column, ids, notes), extra.name)
    for join in keys.get("join", []):
        coarser = read_polygons(spec, join, plane, notes)
        add(_from_coarser(shapes, coarser, join["columns"], notes), join["file"])
    for order in keys.get("neighbour_order", []):
        start = _position(str(order["from"]), ids, names)
        add(pd.DataFrame({order["name"]: neighbour_order(shapes, start, notes)}), "neighbour_order")
    return RegionLayer(ids, names, shapes, covariates, _measures(keys, covariates, ids), id_column)


def _guess_id(table: Table) -> str | None:
    """A column with a different value in every row: one named like an id, or else one that is not a number."""
    distinct = [name for name, column in table.frame.items() if column.notna().all() and column.is_unique]
    named = (name for word in ("id", "code", "geoid", "name") for name in distinct if word in words(name))
    text = (name for name in distinct if as_text(table.frame[name]).str.contains(r"[^0-9.,-]|^0[0-9]").any())
    return next(chain(named, text), None)


def _guess_name(table: Table) -> str | None:
    return next((column for column in table.frame if words(column) == ["name"]), None)


def _ids(table: Table, name: str) -> pd.Index:
    """A column's values, which must be complete and all different."""
    column = as_text(table.frame[name])
    if (wrong := column[column.isna() | column.duplicated()]).size:
        raise FileError(
            f"'{name}' in {table.name} is empty or repeated in {count(len(wrong), 'row')}",
            "Give each region one row and an id of its own.",
            example=first_cell(wrong.fillna("")),
        )
    return pd.Index(column)


def _joined_table(
    table: Table, id_column: str | None, name_column: str | None, ids: pd.Index, notes: list[str]
) -> pd.DataFrame:
    """The table's covariates, with a row for each of the ids."""
    if id_column is None:
        raise ClosePairsError(f"To join {table.name}, name the column of region ids as id under [regions].")
    notes += table.notes
    key = table.find(id_column)
    own = _ids(table, key)
    if len(absent := ids.difference(own)):
        cause = f"{table.name} has no row for {count(len(absent), 'region')}: {listing(absent, 5)}"
        if len(absent) == len(ids) or id_hint(absent, own):
            raise FileError(cause, id_hint(absent, own) or f"Check the ids in '{key}'.")
        notes.append(cleared(f"{cause}. Their covariates are missing."))
    if unused := len(own.difference(ids)):
        notes.append(
            cleared(f"Not used from {table.name}: {count(unused, 'row')} with an id that no region has.")
        )
    covariates = table.covariates(*{name for name in (key, name_column) if name and name in table.frame})
    return covariates.set_axis(own).reindex(ids).reset_index(drop=True)


def id_hint(unmatched: pd.Index, known: pd.Index) -> str:
    """A remedy if ids differ only in their leading zeros, and otherwise nothing."""
    if unmatched.str.lstrip("0").isin(known.str.lstrip("0")).any():
        return "Ids are compared as text, and one file has lost its leading zeros. Save that column as text."
    return ""


def _from_coarser(shapes: Shapes, coarser: Polygons, columns: list[str], notes: list[str]) -> pd.DataFrame:
    """For each region, the values of the coarser region that holds most of it."""
    fine, coarse = shapely.STRtree(coarser.shapes).query(shapes, predicate="intersects")
    common = shapely.intersection(shapes[fine], coarser.shapes[coarse])
    share = shapely.area(common) / shapely.area(shapes[fine])
    overlaps = pd.DataFrame({"fine": fine, "coarse": coarse, "share": share})[share > 1e-6]
    best = overlaps.sort_values("share").groupby("fine").last().reindex(range(len(shapes)))
    name = coarser.table.name
    if alone := int(best["coarse"].isna().sum()):
        notes.append(
            cleared(
                f"{name} does not cover {count(alone, 'region')}, so their joined covariates are missing."
            )
        )
    if split := int((best["share"] < 0.9).sum()):
        notes.append(
            cleared(
                f"The borders in {name} cut through {count(split, 'region')}. Each takes its largest part's values."
            )
        )
    covariates = coarser.table.covariates()[[coarser.table.find(column) for column in columns]]
    return covariates.reindex(best["coarse"].fillna(-1).astype(int)).reset_index(drop=True)


def _position(wanted: str, ids: pd.Index, names: list[str]) -> int:
    """The position of the region with this id, or else this name."""
    if wanted in ids:
        return list(ids).index(wanted)
    if names.count(wanted) == 1:
        return names.index(wanted)
    raise ClosePairsError(
        f"neighbour_order starts from '{wanted}', which is no region's id. {suggest(wanted, ids)}"
    )


def neighbour_order(shapes: Shapes, start: int, notes: list[str]) -> Floats:
    """The fewest borders crossed from one region: 0 for itself, 1 for those that touch it, even at a corner."""
    one, other = shapely.STRtree(shapes).query(shapes, predicate="dwithin", distance=_TOUCHING_KM)
    touching = sparse.csr_array((np.ones(len(one)), (one, other)), shape=(len(shapes), len(shapes)))
    order = shortest_path(touching, directed=False, unweighted=True, indices=start)
    if islands := int(np.isinf(order).sum()):
        notes.append(
            cleared(
                f"No chain of neighbours leads to {count(islands, 'region')}, so their neighbour order is missing."
            )
        )
    return np.where(np.isinf(order), np.nan, order)


def _measures(keys: Keys, covariates: pd.DataFrame, ids: pd.Index) -> dict[str, Floats]:
    """The columns that the study names as population, area and density."""
    measures: dict[str, Floats] = {}
    for key in ("population", "area", "density"):
        if key in keys:
            column = covariates[Table("The table of regions", covariates).find(keys[key])]
            if column.dtype.kind != "f":
                raise ClosePairsError(
                    f"The regions' {key}, '{column.name}', holds text. Keep only numbers in it."
                )
            wrong = ~(column > 0) if key == "area" else column < 0
            if wrong.any():
                raise ClosePairsError(
                    f"'{column.name}' is no possible {key} for {listing(ids[wrong], 5)}. Correct it."
                )
            measures[key] = column.to_numpy()
    return measures
