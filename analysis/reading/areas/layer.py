"""A map layer: shapes with a table of attributes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import shapely

from analysis.arrays import Shapes
from analysis.errors import FileError
from analysis.geometry.projection import DEGREES
from analysis.reading.tables.table import Table
from analysis.wording import count


@dataclass(frozen=True, eq=False)
class Layer:
    name: str
    frame: pd.DataFrame
    """Attributes, indexed from 1."""
    shapes: Shapes
    crs: str | None
    """The system that the file declares. GeoJSON's default does not count, as it is often untrue."""
    geojson: bool = False
    in_event_coordinates: bool = False
    """It was given as bare shapes, so its system is that of the events and is never guessed."""
    notes: tuple[str, ...] = ()
    guesses: Mapping[str, str] = field(default_factory=dict)

    def as_points(self) -> Table:
        """The attributes, with each row's point. A row with no shape has NaN."""
        table = Table(self.name, self.frame, self.notes, self.guesses)
        present = ~shapely.is_missing(self.shapes) & ~shapely.is_empty(self.shapes)
        if not present.any():
            return table
        if (others := present & (shapely.get_num_coordinates(self.shapes) != 1)).any():
            raise FileError(
                f"{self.name} has {count(int(others.sum()), 'shape')} with more than one point",
                "Give one point for each event. Polygons belong in the window or the regions.",
            )
        points = np.full((len(self.shapes), 2), np.nan)
        points[present] = shapely.get_coordinates(self.shapes[present])
        in_degrees = self.geojson and bool(np.nanmedian(np.abs(points).max(axis=1)) <= 360)
        return replace(table, points=points, crs=self.crs or (DEGREES if in_degrees else None))
