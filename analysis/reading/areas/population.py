"""Population as a grid of cells. Its populated part is where events can happen."""

from dataclasses import dataclass

import numpy as np
import pyproj
import shapely

from analysis.arrays import Floats
from analysis.errors import ClosePairsError, FileError, cleared
from analysis.files.archives import gunzip
from analysis.files.limits import check_limit
from analysis.geometry.projection import Plane, km_per_unit
from analysis.reading.areas.layer import Layer
from analysis.reading.areas.map_layers import is_layer, read_layer
from analysis.reading.areas.polygons import layer_crs, project_polygons, require_on_earth
from analysis.reading.columns import guess_count, guess_place
from analysis.reading.tables.readers import read_table
from analysis.reading.tables.table import Table
from analysis.study.study_file import Keys, Spec
from analysis.units import parse_distance, tidy
from analysis.wording import count, listing


@dataclass(frozen=True, eq=False)
class Population:
    """The populated cells, in the study's plane."""

    area: shapely.Geometry
    """Their union."""
    centres: Floats
    people: Floats


def read_population(spec: Spec, plane: Plane, notes: list[str]) -> Population:
    """The grid under [population], whose cells are polygons or points."""
    keys = spec["population"]
    file = gunzip(spec.files[keys["file"]])
    layer = read_layer(file, keys.get("layer")) if is_layer(file) else None
    if layer is not None and (shapely.get_dimensions(layer.shapes) == 2).any():
        return _from_polygons(layer, keys, plane, notes)
    return _from_points(read_table(file, sheet=keys.get("layer")), keys, plane, notes)


def _from_polygons(layer: Layer, keys: Keys, plane: Plane, notes: list[str]) -> Population:
    cells = project_polygons(layer, keys, plane, notes)
    people = _people(cells.table, keys, (), notes)
    shapes = cells.shapes[people > 0]
    # Snapping to a micrometre closes the slivers that rounding leaves between cells.
    area = shapely.union_all(shapes, grid_size=1e-9).simplify(0)
    return Population(area, shapely.get_coordinates(shapely.point_on_surface(shapes)), people[people > 0])


def _from_points(table: Table, keys: Keys, plane: Plane, notes: list[str]) -> Population:
    """Each point is the centre or the south-west corner of a square cell."""
    notes += table.notes
    names: tuple[str, ...] = ()
    if table.points is None:
        named = "x" in keys and "y" in keys
        names = (table.find(keys["x"]), table.find(keys["y"])) if named else _coordinate_columns(table)
    xy = table.points if table.points is not None else np.column_stack([table.numbers(n) for n in names])
    people = _people(table, keys, names, notes)
    if np.isnan(xy[people > 0]).any():
        raise FileError(
            f"{table.name} has populated cells with no coordinates", "Complete or remove those rows."
        )
    corners = shapely.points([np.nanmin(xy, axis=0), np.nanmax(xy, axis=0)])
    crs = layer_crs(Layer(table.name, table.frame, corners, table.crs), keys, plane)
    side = _side(xy, keys, crs or plane.source, plane)
    anchor = keys.get("anchor", "centre")
    if anchor not in ("centre", "center", "corner"):
        raise ClosePairsError(
            f"'{anchor}' is not an anchor. Use centre, or corner for a cell's south-west corner."
        )
    southwest = xy[people > 0] - (0 if anchor == "corner" else side / 2)
    (area,) = plane.shapes(np.array([_union_of_cells(southwest, side, table.name)]), crs)
    require_on_earth(area, table.name)
    if not area.is_valid:  # Cells that met at a corner can cross after projection.
        area = shapely.make_valid(area, method="structure", keep_collapsed=False)
    return Population(area, plane.points(southwest + side / 2, crs), people[people > 0])


def _coordinate_columns(table: Table) -> tuple[str, str]:
    try:
        return guess_place(table, projected=True)
    except FileError as error:
        raise FileError(
            error.cause, "Call them x and y, or name them as x and y under [population]."
        ) from None


def _people(table: Table, keys: Keys, taken: tuple[str, ...], notes: list[str]) -> Floats:
    """Each cell's count. `taken` are the columns of the coordinates."""
    name = keys.get("count") or guess_count(table, taken)
    if name is None:
        raise FileError(
            f"It is not clear which column of {table.name} counts the people",
            f"Call it population, or name it as count under [population]. The columns are {listing(table.frame)}.",
        )
    people = table.numbers(name)
    if unknown := int((~(people >= 0)).sum()):
        notes.append(
            cleared(
                f"Taken as empty in {table.name}: {count(unknown, 'cell')} with a missing or negative count."
            )
        )
    if not (people > 0).any():
        raise FileError(f"No cell of {table.name} is populated", f"Check the column '{name}'.")
    return people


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
