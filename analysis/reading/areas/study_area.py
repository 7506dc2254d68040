"""What a study says about space, apart from the events: its window, regions and population."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import shapely

from analysis.arrays import Floats, Ints
from analysis.errors import ClosePairsError, cleared
from analysis.geometry.projection import Plane
from analysis.reading.areas.polygons import areas_only, read_polygons
from analysis.reading.areas.population import Population, read_population
from analysis.reading.areas.regions import RegionLayer, read_regions
from analysis.reading.areas.window import cut_regions, whole_window, widened_hull
from analysis.study.study import Regions
from analysis.study.study_file import Keys, Spec
from analysis.wording import shorten

_NO_WINDOW = cleared(
    "No window is given, so it is the events' convex hull, slightly widened. "
    "The K-function and the model are more exact with the real study area."
)


@dataclass(frozen=True, eq=False)
class StudyArea:
    window: shapely.Geometry | None
    regions: RegionLayer | None
    population: Population | None
    notes: tuple[str, ...]
    guesses: Mapping[str, Keys]
    """By their table of study.toml, the keys that would give this area with no guess."""

    @property
    def people(self) -> str:
        """What the population is, for the line on what was read."""
        if self.regions and self.regions.people_column:
            return f"Population from the regions' '{shorten(self.regions.people_column)}'."
        if self.population:
            return f"Population from '{shorten(self.population.guesses['count'])}' in {self.population.file}."
        return "No population is given, so rates go by area."

    def around(self, xy: Floats, region: Ints) -> tuple[shapely.Geometry, Regions, Ints, list[str]]:
        """The window and regions for the events that stay, each one's region among those, and notices."""
        if self.window is None:
            hull = widened_hull(xy)
            return hull, whole_window(hull, None), region, [_NO_WINDOW]
        if self.regions is None:
            return self.window, whole_window(self.window, self.population), region, []
        return self.window, *cut_regions(self.regions, self.window, self.population, region)


def read_study_area(spec: Spec, plane: Plane) -> StudyArea:
    """The window is the one given, cut to any populated cells; or those cells; or the union of the regions."""
    regions = read_regions(spec, plane) if spec["regions"] else None
    population = read_population(spec, plane) if spec["population"] else None
    outline = read_polygons(spec, spec["window"], plane, "window") if spec["window"] else None
    window = shapely.union_all(outline.shapes) if outline else None
    if population is not None and window is not None:
        (window,) = areas_only(np.array([window & population.area]))
    elif population is not None:
        window = population.area
    if window is None and regions is not None:
        window = shapely.union_all(regions.shapes)
    if window is not None and not window.area > 0:
        raise ClosePairsError(
            "The window has no area. Check its polygons, and that any population grid overlaps it."
        )
    parts = {"regions": regions, "population": population, "window": outline}
    notes = tuple(note for part in parts.values() if part for note in part.notes)
    guesses = {table: part.guesses for table, part in parts.items() if part}
    return StudyArea(window, regions, population, notes, guesses)
