"""Population as a grid of cells. Its populated part is where events can happen."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyproj
import shapely

from analysis.arrays import Bools, Floats
from analysis.errors import ClosePairsError, FileError, Question, Reply
from analysis.files.archives import gunzip
from analysis.files.limits import check_limit
from analysis.geometry.projection import Plane, km_per_unit
from analysis.reading.areas.layer import Layer
from analysis.reading.areas.map_layers import is_layer, read_layer
from analysis.reading.areas.people import could_name_people, plainly_people
from analysis.reading.areas.polygons import (
    guessed_crs,
    layer_crs,
    notice_of,
    project_polygons,
    require_on_earth,
)
from analysis.reading.columns import guess_place, numeric_columns
from analysis.reading.tables.readers import read_table
from analysis.reading.tables.table import Table
from analysis.study.study_file import Keys, Spec
from analysis.units import parse_distance, tidy


@dataclass(frozen=True, eq=False)
class Population:
    """The populated cells, in the study's plane."""

    area: shapely.Geometry
    """Their union."""
    centres: Floats
    people: Floats
    file: str
    notes: tuple[str, ...]
    guesses: Keys


class Grid(NamedTuple):
    table: Table
    coordinates: tuple[str, ...] = ()
    """Their columns, unless it is a layer."""
    polygons: Layer | None = None


def read_grid(spec: Spec) -> Grid:
    """The file under [population], whose cells are polygons or points."""
    keys = spec["population"]
    file = gunzip(spec.files[keys["file"]])
    layer = read_layer(file, keys.get("layer"), under="population") if is_layer(file) else None
    if layer is not None and (shapely.get_dimensions(layer.shapes) == 2).any():
        return Grid(Table(layer.name, layer.frame), polygons=layer)
    table = read_table(file, sheet=keys.get("layer"), under="population")
    if table.points is not None:
        return Grid(table)
    is_named = "x" in keys and "y" in keys
    return Grid(
        table, (table.find(keys["x"]), table.find(keys["y"])) if is_named else _coordinate_columns(table)
    )


def read_population(spec: Spec, plane: Plane) -> Population:
    keys = spec["population"]
    grid = read_grid(spec)
    cells = project_polygons(grid.polygons, keys, plane) if grid.polygons else None
    table = cells.table if cells else grid.table
    name = table.find(keys["count"]) if "count" in keys else _choose_count(table, grid.coordinates)
    people = table.numbers(name)
    populated = people > 0
    if not populated.any():
        raise FileError(f"No cell of {table.name} is populated", f"Check the column '{name}'.")
    if cells:
        # Snapping to a micrometre closes the slivers that rounding leaves between cells.
        area = shapely.union_all(cells.shapes[populated], grid_size=1e-9).simplify(0)
        centres = shapely.get_coordinates(shapely.point_on_surface(cells.shapes[populated]))
        guesses = cells.guesses
    else:
        area, centres, guesses = _from_points(grid, populated, keys, plane)
    unknown = f"Taken as empty in {table.name}, for a missing or negative count"
    notes = (*(cells or table).notes, *notice_of(~(people >= 0), "cell", unknown))
    return Population(area, centres, people[populated], table.name, notes, guesses | {"count": name})


def _from_points(
    grid: Grid, populated: Bools, keys: Keys, plane: Plane
) -> tuple[shapely.Geometry, Floats, Keys]:
    """The populated area, its cells' centres, and guesses. A point is a square's centre or south-west corner."""
    table = grid.table
    xy = (
        table.points if table.points is not None else np.column_stack([*map(table.numbers, grid.coordinates)])
    )
    if np.isnan(xy[populated]).any():
        raise FileError(
            f"{table.name} has populated cells with no coordinates", "Complete or remove those rows."
        )
    corners = shapely.points([np.nanmin(xy, axis=0), np.nanmax(xy, axis=0)])
    layer = Layer(table.name, table.frame, corners, table.crs)
    crs = layer_crs(layer, keys, plane)
    side = _side(xy, keys, crs or plane.source, plane)
    anchor = keys.get("anchor", "centre")
    if anchor not in ("centre", "center", "corner"):
        raise ClosePairsError(
            f"'{anchor}' is not an anchor. Use centre, or corner for a cell's south-west corner."
        )
    southwest = xy[populated] - (0 if anchor == "corner" else side / 2)
    (area,) = plane.shapes(np.array([_union_of_cells(southwest, side, table.name)]), crs)
    require_on_earth(area, table.name)
    if not area.is_valid:  # Cells that met at a corner can cross after projection.
        area = shapely.make_valid(area, method="structure", keep_collapsed=False)
    guesses = guessed_crs(layer, keys, crs) | dict(zip("xy", grid.coordinates, strict=False))
    return area, plane.points(southwest + side / 2, crs), guesses


def _coordinate_columns(table: Table) -> tuple[str, str]:
    try:
        return guess_place(table, projected=True)
    except FileError as error:
        raise FileError(
            error.cause, "Call them x and y, or name them as x and y under [population]."
        ) from None


def _choose_count(table: Table, coordinates: tuple[str, ...]) -> str:
    """A grid must count its people, so a column that alone could do so needs no telling name."""
    numeric = [name for name in numeric_columns(table) if name not in coordinates]
    if not numeric:
        raise FileError(f"No column of {table.name} counts the people", "Add one called population.")
    likely = [*filter(could_name_people, numeric)]
    if name := plainly_people(numeric) or (likely[0] if len(likely) == 1 else None):
        return name
    replies = [Reply(f"'{name}'", {"count": name}, table="population") for name in likely or numeric]
    raise Question(f"It is not clear which column of {table.name} counts the people", replies)


def _side(xy: Floats, keys: Keys, crs: pyproj.CRS | None, plane: Plane) -> float:
    """A cell's side, in the grid's own unit."""
    if "cell" not in keys:
        gaps = np.concatenate([np.diff(np.unique(axis[~np.isnan(axis)])) for axis in xy.T])
        if not len(gaps):
            raise ClosePairsError(
                'The grid has one cell. Give its side under [population], as in cell = "100m".'
            )
        return float(gaps.min())
    if crs is not None and crs.is_geographic:
        raise ClosePairsError("A grid in degrees has no side in metres. Remove cell from [population].")
    km = parse_distance(keys["cell"])
    if not 0 < km < np.inf:
        raise ClosePairsError('A cell needs a side above 0. Write one such as cell = "100m".')
    side = km / (plane.km_per_unit if crs is None else km_per_unit(crs))
    return tidy(side)  # 100, where the division gives 100.00000000000001


def _union_of_cells(southwest: Floats, side: float, name: str) -> shapely.Geometry:
    """The area that squares of this side cover, given their south-west corners."""
    origin = southwest.min(axis=0)
    steps = (southwest - origin) / side
    if np.abs(steps - steps.round()).max() > 0.02 or steps.max() > 1e6:
        raise FileError(
            f"The points in {name} are not on a regular grid",
            "Give the cells in the system in which they are squares, or as polygons.",
        )
    # Whole numbers make the union exact, and joining each row's runs first makes it quick.
    row, column = np.unique(steps.round()[:, ::-1], axis=0).T
    first = np.flatnonzero(np.append(True, (np.diff(row) != 0) | (np.diff(column) != 1)))
    last = np.append(first[1:], len(row)) - 1
    check_limit(name, 4 * len(first), "vertices")
    runs = shapely.box(column[first], row[first], column[last] + 1, row[first] + 1)
    return shapely.transform(shapely.union_all(runs).simplify(0), lambda cells: origin + cells * side)
