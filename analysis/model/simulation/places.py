"""The inhabited part of the window, cut into triangles: for drawing points, and finding their region."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from analysis.arrays import Bools, Floats, Ints
from analysis.compute.cache import remember
from analysis.errors import ClosePairsError
from analysis.study.study import Regions

NOWHERE = -1
"""The region of a point outside the window, or where nobody lives."""


class Places(NamedTuple):
    xy: Floats
    region: Ints


@dataclass(frozen=True, eq=False)
class InhabitedArea:
    corners: Floats
    """Triangles × 3 × 2."""
    region: Ints
    """Each triangle's region."""
    share: Floats
    """Each triangle's share of its region."""
    tree: shapely.STRtree

    @classmethod
    def of(cls, regions: Regions, inhabited: Bools) -> "InhabitedArea":
        def build() -> InhabitedArea:
            chosen = np.flatnonzero(inhabited)
            triangulations = shapely.constrained_delaunay_triangles(regions.shapes[chosen])
            triangles, owner = shapely.get_parts(triangulations, return_index=True)
            if not len(triangles):
                raise ClosePairsError("No inhabited region lies in the window. Check the study's map files.")
            # A ring ends with its first corner again.
            corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
            areas = shapely.area(triangles)
            share = areas / np.bincount(owner, areas)[owner]
            return cls(corners, chosen[owner], share, shapely.STRtree(triangles))

        return remember(("inhabited area", regions, inhabited.tobytes()), build)

    def draw(self, count: int, by_region: Floats, random: np.random.Generator) -> Places:
        """Points that fall in each region in proportion to its weight, and evenly within it."""
        weights = by_region[self.region] * self.share
        triangle = random.choice(len(weights), count, p=weights / weights.sum())
        # The corners, weighted by a flat Dirichlet, give a uniform point of the triangle.
        corner_weights = random.dirichlet(np.ones(3), count)
        xy = (corner_weights[:, :, None] * self.corners[triangle]).sum(axis=1)
        return Places(xy, self.region[triangle])

    def locate(self, xy: Floats) -> Ints:
        """Each point's region, or NOWHERE."""
        point, triangle = self.tree.query(shapely.points(xy), predicate="intersects")
        region = np.full(len(xy), NOWHERE)
        region[point] = self.region[triangle]
        return region
