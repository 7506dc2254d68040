"""What a study says about space, apart from the events: its window, regions and population."""

from collections.abc import Mapping
from dataclasses import dataclass, field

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


@dataclass(frozen=True, eq=False)
class StudyArea:
    window: shapely.Geometry | None
    regions: RegionLayer | None
    population: Population | None
    notes: tuple[str, ...] = ()
    guesses: Mapping[str, Keys] = field(default_factory=dict)
    """By their table of study.toml, the keys that would give this area with no guess."""
    people: str = ""
    """For the line on what was read. It completes "population from …"."""

    def around(self, xy: Floats, region: Ints) -> tuple[shapely.Geometry, Regions, Ints, list[str]]:
        """The window and regions for the events that stay, each one's region among those, and notices."""
        notes: list[str] = []
        window = self.window or widened_hull(xy)
        if self.window is None:
            notes.append(
                cleared(
                    "No window is given, so it is the events' convex hull, slightly widened. "
                    "The K-function and the model are more exact with the real study area."
                )
            )
        if self.regions is None:
            return window, whole_window(window, self.population), region, notes
        regions, region = cut_regions(self.regions, window, self.population, region, notes)
        return window, regions, region, notes


def read_study_area(spec: Spec, plane: Plane) -> StudyArea:
    """The window is the one given, cut to any populated cells; or those cells; or the union of the regions."""
    notes: list[str] = []
    regions = read_regions(spec, plane, notes) if spec["regions"] else None
    population = read_population(spec, plane, notes) if spec["population"] else None
    window = None
    if spec["window"]:
        window = shapely.union_all(read_polygons(spec, spec["window"], plane, notes).shapes)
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
    return StudyArea(window, regions, population, tuple(notes))
