"""Regions: their ids, their part of the window, their people and their covariates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from analysis.arrays import Floats, Ints
from analysis.errors import ClosePairsError, FileError
from analysis.formats.layer import Shapes
from analysis.formats.limits import check_limit
from analysis.formats.readers import read_table
from analysis.formats.table import Table, first_cell
from analysis.loading.columns import words
from analysis.loading.polygons import Polygons, areas_only, read_polygons
from analysis.loading.population import Population
from analysis.loading.projection import Plane
from analysis.loading.window import holds, locate
from analysis.study.study import Regions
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
    keys = spec["regions"]
    polygons = read_polygons(spec, keys, plane, notes)
    table, shapes = polygons.table, polygons.shapes
    check_limit(table.name, len(shapes), "regions")
    id_column = table.find(keys["id"]) if "id" in keys else _guess_id(table)
    ids = _ids(table, id_column) if id_column else pd.Index(table.frame.index.astype("str"))
    label = (
        table.find(keys["name"])
        if "name" in keys
        else next((c for c in table.frame if words(c) == ["name"]), None)
    )
    names = table.frame[label].fillna(pd.Series(ids, table.frame.index)).tolist() if label else list(ids)
    covariates = table.covariates(*{column for column in (id_column, label) if column})

    def add(more: pd.DataFrame, source: str) -> None:
        for name in more:
            if name in covariates and not covariates[name].equals(more[name]):
                raise ClosePairsError(
                    f"{source} adds '{name}', which the regions already have. Rename one of them."
                )
            covariates[name] = more[name]

    if "table" in keys:
        extra = read_table(spec.files[keys["table"]])
        add(_joined_table(extra, id_column, label, ids, notes), extra.name)
    for join in keys.get("join", []):
        add(
            _from_coarser(shapes, read_polygons(spec, join, plane, notes), join["columns"], notes),
            join["file"],
        )
    for order in keys.get("neighbour_order", []):
        start = _position(str(order["from"]), ids, names)
        add(pd.DataFrame({order["name"]: neighbour_order(shapes, start, notes)}), "neighbour_order")
    return RegionLayer(ids, names, shapes, covariates, _measures(keys, covariates, ids), id_column)


def _guess_id(table: Table) -> str | None:
    distinct = [name for name, column in table.frame.items() if column.notna().all() and column.is_unique]
    likely = (n for word in ("id", "code", "geoid", "name") for n in distinct if word in words(n))
    return next(
        likely, next((n for n in distinct if table.frame[n].str.contains(r"[^0-9.,-]|^0[0-9]").any()), None)
    )


def _ids(table: Table, name: str) -> pd.Index:
    column = table.frame[name]
    if (wrong := column[column.isna() | column.duplicated()]).size:
        raise FileError(
            f"'{name}' in {table.name} is empty or repeated in {count(len(wrong), 'row')}",
            "Give each region one row and an id of its own.",
            example=first_cell(wrong.fillna("")),
        )
    return pd.Index(column)


def _joined_table(
    table: Table, id_column: str | None, label: str | None, ids: pd.Index, notes: list[str]
) -> pd.DataFrame:
    if id_column is None:
        raise ClosePairsError(f"To join {table.name}, name the column of region ids as id under [regions].")
    notes += table.notes
    key = table.find(id_column)
    own = _ids(table, key)
    if len(absent := ids.difference(own)):
        cause = f"{table.name} has no row for {count(len(absent), 'region')}: {listing(absent, 5)}"
        if len(absent) == len(ids) or id_hint(absent, own):
            raise FileError(cause, id_hint(absent, own) or f"Check the ids in '{key}'.")
        notes.append(f"{cause}. Their covariates are missing.")
    if unused := len(own.difference(ids)):
        notes.append(f"Not used from {table.name}: {count(unused, 'row')} with an id that no region has.")
    covariates = table.covariates(*{name for name in (key, label) if name and name in table.frame})
    return covariates.set_axis(own).reindex(ids).reset_index(drop=True)


def id_hint(unmatched: pd.Index, known: pd.Index) -> str:
    if unmatched.str.lstrip("0").isin(known.str.lstrip("0")).any():
        return "Ids are compared as text, and one file has lost its leading zeros. Save that column as text."
    return ""


def _from_coarser(shapes: Shapes, coarser: Polygons, columns: list[str], notes: list[str]) -> pd.DataFrame:
    """For each region, the values of the coarser region that holds most of it."""
    fine, coarse = shapely.STRtree(coarser.shapes).query(shapes, predicate="intersects")
    share = shapely.area(shapely.intersection(shapes[fine], coarser.shapes[coarse])) / shapely.area(
        shapes[fine]
    )
    overlaps = pd.DataFrame({"fine": fine, "coarse": coarse, "share": share})[share > 1e-6]
    best = overlaps.sort_values("share").groupby("fine").last().reindex(range(len(shapes)))
    name = coarser.table.name
    if alone := int(best["coarse"].isna().sum()):
        notes.append(
            f"{name} does not cover {count(alone, 'region')}, so their joined covariates are missing."
        )
    if split := int((best["share"] < 0.9).sum()):
        notes.append(
            f"The borders in {name} cut through {count(split, 'region')}. Each takes its largest part's values."
        )
    covariates = coarser.table.covariates()[[coarser.table.find(column) for column in columns]]
    return covariates.reindex(best["coarse"].fillna(-1).astype(int)).reset_index(drop=True)


def _position(wanted: str, ids: pd.Index, names: list[str]) -> int:
    if wanted in ids:
        return list(ids).index(wanted)
    if names.count(wanted) == 1:
        return names.index(wanted)
    raise ClosePairsError(
        f"neighbour_order starts from '{wanted}', which is no region's id. {suggest(wanted, ids)}"
    )


def neighbour_order(shapes: Shapes, start: int, notes: list[str]) -> Floats:
    """The fewest borders crossed from one region: 0 for itself, 1 for those that touch it, even at a corner."""
    a, b = shapely.STRtree(shapes).query(shapes, predicate="dwithin", distance=_TOUCHING_KM)
    touching = sparse.csr_array((np.ones(len(a)), (a, b)), shape=(len(shapes), len(shapes)))
    order = shortest_path(touching, directed=False, unweighted=True, indices=start)
    if islands := int(np.isinf(order).sum()):
        notes.append(
            f"No chain of neighbours leads to {count(islands, 'region')}, so their neighbour order is missing."
        )
    return np.where(np.isinf(order), np.nan, order)


def _measures(keys: Keys, covariates: pd.DataFrame, ids: pd.Index) -> dict[str, Floats]:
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


def assign_regions(layer: RegionLayer, window: shapely.Geometry, given: pd.Series | None, xy: Floats) -> Ints:
    """Each event's region: the one that the file names, or else the one that it lies in. −1 if there is none."""
    region = np.full(len(xy), -1) if given is None else layer.ids.get_indexer(given)
    if given is not None and (unknown := given[region < 0].dropna()).size:
        raise FileError(
            f"'{given.name}' is no region's id in {count(len(unknown), 'row')}",
            id_hint(pd.Index(unknown), layer.ids)
            or "Correct the ids, or remove region to find regions by location.",
            example=first_cell(unknown),
        )
    shapes = layer.shapes
    if (region < 0).any():  # An event on the window's edge belongs to the region on its inner side.
        shapes = shapes.copy()
        shapes[shapely.touches(shapes, window)] = None
    region[region < 0] = locate(shapes, xy[region < 0])
    return region


def cut_regions(
    layer: RegionLayer, window: shapely.Geometry, grid: Population | None, region: Ints, notes: list[str]
) -> tuple[Regions, Ints]:
    """The regions that reach into the window or hold an event, and each event's position among them."""
    shapes = areas_only(shapely.intersection(layer.shapes, window))
    inside = shapely.area(shapes)
    keep = (inside > 1e-9 * shapely.area(layer.shapes)) | np.isin(np.arange(len(shapes)), region)
    if not keep.all():
        notes.append(f"Left out for lying outside the window: {count(int((~keep).sum()), 'region')}.")
    if inside.sum() > 1.01 * window.area:
        notes.append("The regions overlap, so the model counts some places twice. Give regions that do not.")
    elif inside.sum() < 0.99 * window.area:
        gap = 1 - inside.sum() / window.area
        notes.append(f"No region covers {gap:.0%} of the window, so the model expects no events there.")
    area, people = layer.measures.get("area", inside), layer.measures.get("population")
    if (empty := keep & (area == 0)).any():
        raise ClosePairsError(
            f"Events name regions outside the window: {listing(layer.ids[empty], 5)}. Check their ids."
        )
    density = layer.measures.get("density")
    if people is None and density is not None:
        people = density * area
    elif people is None and grid is not None:
        home = locate(shapes, grid.centres)
        people = np.bincount(home[home >= 0], grid.people[home >= 0], len(shapes)).astype(float)
    if density is None:
        density = np.ones(len(shapes)) if people is None else people / np.where(keep, area, 1)
    regions = Regions(
        ids=tuple(layer.ids[keep]),
        names=tuple(name for name, kept in zip(layer.names, keep, strict=True) if kept),
        shapes=shapes[keep],
        area_km2=area[keep],
        density=density[keep],
        population=None if people is None else people[keep],
        covariates=layer.covariates[keep].reset_index(drop=True),
    )
    return regions, (np.cumsum(keep) - 1)[region]


def whole_window(window: shapely.Geometry, grid: Population | None) -> Regions:
    area = np.array([window.area])
    people = None if grid is None else np.array([grid.people[holds(window, grid.centres)].sum()])
    density = np.ones(1) if people is None else people / area
    return Regions(
        ("all",), ("Whole window",), np.array([window]), area, density, people, pd.DataFrame(index=range(1))
    )
