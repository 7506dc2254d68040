"""Regions as their files give them: ids, names, shapes and covariates."""

from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from analysis.arrays import Floats, Shapes
from analysis.errors import ClosePairsError, FileError, Question, Remedy, Reply, cleared
from analysis.files.cells import as_text
from analysis.files.limits import check_limit
from analysis.geometry.projection import Plane
from analysis.reading.areas.people import could_count_people, plainly_people
from analysis.reading.areas.polygons import Polygons, notice_of, read_polygons
from analysis.reading.columns import words
from analysis.reading.tables.readers import read_table
from analysis.reading.tables.table import Table, first_cell
from analysis.study.reading_options import NO_COLUMN
from analysis.study.study_file import Keys, Spec
from analysis.wording import count, listing, suggest

# Borders drawn twice rarely match exactly, so regions this close are neighbours.
_TOUCHING_KM = 0.001
_MOST_REPLIES = 7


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
    people_column: str | None
    """That of their population, or else of its density."""
    notes: list[str]
    guesses: Keys


def read_regions(spec: Spec, plane: Plane) -> RegionLayer:
    """The layer under [regions], with the covariates of its table, joins and neighbour orders."""
    keys = spec["regions"]
    polygons = read_polygons(spec, keys, plane, "regions")
    table = polygons.table
    notes = list(polygons.notes)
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
        extra = read_table(spec.files[keys["table"]], under="")
        joined, of_table = _joined_table(extra, id_column, name_column, ids)
        add(joined, extra.name)
        notes += [*extra.notes, *of_table]
    # A coarser region's people are not this one's, so the choice comes before the joins.
    population, of_people = _choose_population(spec, covariates, table.name)
    for join in keys.get("join", []):
        coarser = read_polygons(spec, join, plane)
        joined, of_join = _from_coarser(shapes, coarser, join["columns"])
        add(joined, join["file"])
        notes += [*coarser.notes, *of_join]
    for order in keys.get("neighbour_order", []):
        steps = neighbour_order(shapes, _position(str(order["from"]), ids, names))
        add(pd.DataFrame({order["name"]: steps}), "neighbour_order")
        notes += notice_of(
            np.isnan(steps), "region", f"No chain of neighbours gives '{order['name']}' a value"
        )

    columns = {"population": population, "area": keys.get("area"), "density": keys.get("density")}
    measures = {key: _measure(key, name, covariates, ids) for key, name in columns.items() if name}
    people = population or keys.get("density")
    guesses = {**polygons.guesses, "id": id_column, "population": population or NO_COLUMN}
    return RegionLayer(
        ids, names, shapes, covariates, measures, id_column, people, [*notes, *of_people], guesses
    )


def _choose_population(spec: Spec, covariates: pd.DataFrame, file: str) -> tuple[str | None, list[str]]:
    """The column that counts the regions' people, if one does, and notices."""
    keys = spec["regions"]
    given = keys.get("population")
    if given and given.casefold() != NO_COLUMN:
        return given, []
    if "density" in keys or spec["population"]:
        return None, []
    others = [name for name in covariates if name.casefold() != keys.get("area", "").casefold()]
    plain = plainly_people([name for name in others if as_text(covariates[name]).str.contains("[0-9]").any()])
    if given and plain:
        unused = f"'{plain}' in {file} is only a covariate. If it counts the people, give "
        return None, [cleared(unused, Remedy("population", plain), ".")]
    likely = [name for name in others if could_count_people(name, covariates[name])]
    if given or plain or not likely:
        return plain, []
    largest = covariates[likely].sum().nlargest(_MOST_REPLIES).index
    replies = [Reply(f"'{name}'", {"population": name}) for name in largest]
    raise Question(
        f"It is not clear which column of {file} counts the people",
        [*replies, Reply("None: rates go by area", {"population": NO_COLUMN})],
    )


def _guess_id(table: Table) -> str | None:
    """A column with a different value in every row: one named like an id, or else one that is not a number."""
    distinct = [name for name, column in table.frame.items() if column.notna().all() and column.is_unique]
    named = (name for word in ("id", "code", "geoid", "name") for name in distinct if word in words(name))
    text = (name for name in distinct if as_text(table.frame[name]).str.contains(r"[^0-9.,-]|^0[0-9]").any())
    return next(chain(named, text), None)


def _guess_name(table: Table) -> str | None:
    return next((column for column in table.frame if words(column) == ["name"]), None)


def _ids(table: Table, name: str, known: pd.Index | None = None) -> pd.Index:
    """A column's values, which must be complete and all different."""
    column = as_text(table.frame[name])
    if known is not None:
        column = as_known(column, known)
    if (wrong := column[column.isna() | column.duplicated()]).size:
        raise FileError(
            f"'{name}' in {table.name} is empty or repeated in {count(len(wrong), 'row')}",
            "Give each region one row and an id of its own.",
            example=first_cell(wrong.fillna("")),
        )
    return pd.Index(column)


def _joined_table(
    table: Table, id_column: str | None, name_column: str | None, ids: pd.Index
) -> tuple[pd.DataFrame, list[str]]:
    """The table's covariates, with a row for each of the ids, and notices."""
    if id_column is None:
        raise ClosePairsError(f"To join {table.name}, name the column of region ids as id under [regions].")
    key = table.find(id_column)
    own = _ids(table, key, ids)
    notes = notice_of(~own.isin(ids), "row", f"Not used from {table.name}, for an id that no region has")
    if len(absent := ids.difference(own)):
        cause = f"{table.name} has no row for {count(len(absent), 'region')}: {listing(absent, 5)}"
        if len(absent) == len(ids):
            raise FileError(cause, f"Check the ids in '{key}'.")
        notes.append(cleared(f"{cause}. Their covariates are missing."))
    covariates = table.covariates(*{name for name in (key, name_column) if name and name in table.frame})
    return covariates.set_axis(own).reindex(ids).reset_index(drop=True), notes


def as_known(given: pd.Series, known: pd.Index) -> pd.Series:
    """Ids as `known` spells them. Spreadsheets lose leading zeros, so those count only where two ids need them."""
    bare = known.str.lstrip("0")
    spelled = pd.Series(known, bare)[~bare.duplicated(keep=False)]
    return given.where(given.isin(known), given.str.lstrip("0").map(spelled).fillna(given))


def _from_coarser(shapes: Shapes, coarser: Polygons, columns: list[str]) -> tuple[pd.DataFrame, list[str]]:
    """For each region, the values of the coarser region that holds most of it, and notices."""
    fine, coarse = shapely.STRtree(coarser.shapes).query(shapes, predicate="intersects")
    common = shapely.intersection(shapes[fine], coarser.shapes[coarse])
    share = shapely.area(common) / shapely.area(shapes[fine])
    overlaps = pd.DataFrame({"fine": fine, "coarse": coarse, "share": share})[share > 1e-6]
    best = overlaps.sort_values("share").groupby("fine").last().reindex(range(len(shapes)))
    name = coarser.table.name
    notes = [
        *notice_of(best["coarse"].isna(), "region", f"Outside {name}, and so without its covariates"),
        *notice_of(
            best["share"] < 0.9, "region", f"Cut by the borders in {name}, and joined by the largest part"
        ),
    ]
    covariates = coarser.table.covariates()[[coarser.table.find(column) for column in columns]]
    return covariates.reindex(best["coarse"].fillna(-1).astype(int)).reset_index(drop=True), notes


def _position(wanted: str, ids: pd.Index, names: list[str]) -> int:
    """The position of the region with this id, or else this name."""
    if wanted in ids:
        return list(ids).index(wanted)
    if names.count(wanted) == 1:
        return names.index(wanted)
    raise ClosePairsError(
        f"neighbour_order starts from '{wanted}', which is no region's id. {suggest(wanted, ids)}"
    )


def neighbour_order(shapes: Shapes, start: int) -> Floats:
    """The fewest borders crossed from one region: 0 for itself, 1 for those that touch it, even at a corner."""
    one, other = shapely.STRtree(shapes).query(shapes, predicate="dwithin", distance=_TOUCHING_KM)
    touching = sparse.csr_array((np.ones(len(one)), (one, other)), shape=(len(shapes), len(shapes)))
    order = shortest_path(touching, directed=False, unweighted=True, indices=start)
    return np.where(np.isinf(order), np.nan, order)


def _measure(key: str, name: str, covariates: pd.DataFrame, ids: pd.Index) -> Floats:
    """The column that is the regions' population, area or density."""
    column = covariates[Table("The table of regions", covariates).find(name)]
    if column.dtype.kind != "f":
        raise ClosePairsError(f"The regions' {key}, '{column.name}', holds text. Keep only numbers in it.")
    wrong = ~(column > 0) if key == "area" else column < 0
    if wrong.any():
        raise ClosePairsError(
            f"'{column.name}' is no possible {key} for {listing(ids[wrong], 5)}. Correct it."
        )
    return column.to_numpy()
