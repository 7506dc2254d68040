"""The inhabited part of the window, cut into triangles: for drawing points, and finding their region."""

from dataclasses import dataclass

import numpy as np
import shapely

from analysis.arrays import Bools, Floats, Ints
from analysis.engine.memo import remember
from analysis.errors import ClosePairsError
from analysis.study.study import Regions


@dataclass(frozen=True, eq=False)
class Ground:
    corners: Floats
    """Triangles × 3 × 2."""
    region: Ints
    share: Floats
    """Each triangle's share of its region."""
    tree: shapely.STRtree

    @classmethod
    def of(cls, regions: Regions, lived_in: Bools) -> "Ground":
        def build() -> Ground:
            (chosen,) = np.nonzero(lived_in)
            cut = shapely.constrained_delaunay_triangles(regions.shapes[chosen])
            triangles, owner = shapely.get_parts(cut, return_index=True)
            if not len(triangles):
                raise ClosePairsError("No inhabited region lies in the window. Check the study's map files.")
            corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
            areas = shapely.area(triangles)
            share = areas / np.bincount(owner, areas)[owner]
            return cls(corners, chosen[owner], share, shapely.STRtree(triangles))

        return remember(("ground", regions, lived_in.tobytes()), build)

    def draw(self, count: int, by_region: Floats, random: np.random.Generator) -> tuple[Floats, Ints]:
        """Points that fall in each region in proportion to its weight, and evenly within it."""
        weights = by_region[self.region] * self.share
        chosen = random.choice(len(weights), count, p=weights / weights.sum())
        mix = random.dirichlet(np.ones(3), count)
        return (mix[:, :, None] * self.corners[chosen]).sum(axis=1), self.region[chosen]

    def locate(self, xy: Floats) -> Ints:
        """Each point's region, or −1 if it lies outside the window or where nobody lives."""
        point, triangle = self.tree.query(shapely.points(xy), predicate="intersects")
        found = np.full(len(xy), -1)
        found[point] = self.region[triangle]
        return found
