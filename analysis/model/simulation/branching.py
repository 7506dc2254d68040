"""The model as a branching process: endemic events first, then their offspring, generation by generation."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely

from analysis.arrays import Bools, Floats, Ints
from analysis.compute.cache import remember
from analysis.errors import ClosePairsError
from analysis.model.endemic import Profiles
from analysis.model.kernels import Kernel
from analysis.model.time_steps import TimeSteps
from analysis.study.study import Regions, Study

MAX_EVENTS = 2_000_000
MAX_GROWTH = 200
"""Events per endemic event, beyond which a run counts as exploding."""
_PILOT_EVENTS = (200, 15_000)
"""The small pilot finds an explosion at once, and sizes the large one."""

# The last number of a generator's seed, which keeps these three uses of one seed apart.
_PILOT_STREAM = 1
SIMULATION_STREAM = 2
POWER_STREAM = 3
NOWHERE = -1
"""The region of a point outside the window, or where nobody lives."""


class _DrawnPlaces(NamedTuple):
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

    def draw(self, count: int, by_region: Floats, random: np.random.Generator) -> _DrawnPlaces:
        """Points that fall in each region in proportion to its weight, and evenly within it."""
        weights = by_region[self.region] * self.share
        triangle = random.choice(len(weights), count, p=weights / weights.sum())
        # The corners, weighted by a flat Dirichlet, give a uniform point of the triangle.
        corner_weights = random.dirichlet(np.ones(3), count)
        xy = (corner_weights[:, :, None] * self.corners[triangle]).sum(axis=1)
        return _DrawnPlaces(xy, self.region[triangle])

    def locate(self, xy: Floats) -> Ints:
        """Each point's region, or NOWHERE."""
        point, triangle = self.tree.query(shapely.points(xy), predicate="intersects")
        region = np.full(len(xy), NOWHERE)
        region[point] = self.region[triangle]
        return region


class _DrawnEvents(NamedTuple):
    xy: Floats
    t: Floats
    region: Ints
    marks_from: Ints
    """Marks are resampled: each event takes all those of this observed event, and so its type, η, δ and τ."""


class DataSet(NamedTuple):
    study: Study
    """It has no marks."""
    marks_from: Ints
    """For each event, the observed event whose marks it takes."""


class _Realisation(NamedTuple):
    events: _DrawnEvents
    endemic_drawn: int


@dataclass(frozen=True, eq=False)
class Offspring:
    """How events trigger others. `eta` and the ranges have one value per observed event."""

    space: Kernel
    time: Kernel
    theta_f: Floats
    theta_g: Floats
    eta: Floats
    radii_km: Floats
    tau_days: Floats


@dataclass(frozen=True, eq=False)
class Process:
    """A model to draw data sets from."""

    template: Study
    """The study with no events."""
    area: InhabitedArea
    endemic: Profiles
    """The expected endemic events, of all types."""
    steps: TimeSteps
    kind: Ints
    """Each observed event's type."""
    offspring: Offspring | None

    def keeping_total(self, expected: float, seed: int) -> "Process":
        """The process with its endemic rate scaled so that `expected` events arise in all.

        Offspring are lost over the edges of the window and the period, so 1 / (1 − T_R) would overstate
        the growth. It is measured on a large pilot run instead.
        """
        growth = 1.0
        if self.offspring:
            for size in _PILOT_EVENTS:
                pilot = self._realise(size / growth, np.random.default_rng([seed, 0, _PILOT_STREAM]))
                growth = len(pilot.events.t) / pilot.endemic_drawn
        by_region = self.endemic.by_region
        factor = expected / growth / by_region.sum()
        return replace(self, endemic=replace(self.endemic, by_region=by_region * factor))

    def draw(self, random: np.random.Generator) -> DataSet:
        """One data set, sorted as a study is."""
        events = self._realise(self.endemic.by_region.sum(), random).events
        x, y = events.xy.T
        order = np.lexsort((y, x, events.t))
        rows = np.arange(len(order))
        study = replace(
            self.template,
            xy=events.xy[order],
            t=events.t[order],
            region=events.region[order],
            subject=None,
            marks=self.template.marks.reindex(rows),
            row=rows,
            rows_read=len(rows),
        )
        return DataSet(study, events.marks_from[order])

    def _realise(self, expected_endemic: float, random: np.random.Generator) -> _Realisation:
        """The endemic events, and then generation after generation until one is empty."""
        latest, endemic_drawn = self._endemic_events(expected_endemic, random)
        generations = [latest]
        room = min(MAX_GROWTH * max(expected_endemic, 100), MAX_EVENTS) - endemic_drawn
        while self.offspring and len(latest.t):
            latest = self._children(self.offspring, latest, room, random)
            generations.append(latest)
            room -= len(latest.t)
        events = _DrawnEvents._make(np.concatenate(column) for column in zip(*generations, strict=True))
        return _Realisation(events, endemic_drawn)

    def _endemic_events(self, expected: float, random: np.random.Generator) -> _Realisation:
        """A Poisson number, each with a type that is as likely as any other."""
        count = random.poisson(expected)
        xy, region = self.area.draw(count, self.endemic.by_region, random)
        marks_from = self._observed_events_of(random.integers(self.kind.max() + 1, size=count), random)
        random.geometric(1, count)  # a seed must keep giving the same events, and these draws come first
        t = self.steps.record(self.endemic.times(region, random.random((2, count))))
        return _Realisation(_DrawnEvents(xy, t, region, marks_from), endemic_drawn=count)

    def _children(
        self, offspring: Offspring, parents: _DrawnEvents, room: float, random: np.random.Generator
    ) -> _DrawnEvents:
        """The next generation. It counts as an explosion if it has more than `room` events."""
        # 1. Each parent has a Poisson number of children, with mean η · ∫f · ∫g over its whole disc.
        radius = offspring.radii_km[parents.marks_from]
        span = np.minimum(offspring.tau_days[parents.marks_from], self.template.duration - parents.t)
        in_space = offspring.space.integral(offspring.theta_f, radius)
        in_time = offspring.time.integral(offspring.theta_g, span)
        mean = offspring.eta[parents.marks_from] * in_space * in_time
        if not mean.sum() <= MAX_EVENTS:
            raise _explosion()
        parent = np.repeat(np.arange(len(mean)), random.poisson(mean))
        if not len(parent):
            return _DrawnEvents._make(column[:0] for column in parents)

        # 2. Distances follow f and lags follow g, by inversion. The uniforms lie in (0, 1], so no lag is 0.
        for_distance, for_direction, for_lag = 1 - random.random((3, len(parent)))
        distance = offspring.space.quantile(offspring.theta_f, for_distance, radius[parent])
        shift = distance * np.exp(2j * np.pi * for_direction)
        xy = parents.xy[parent] + np.column_stack([shift.real, shift.imag])
        lag = offspring.time.quantile(offspring.theta_g, for_lag, span[parent])
        # The lag runs from the end of the parent's day, since events with one time do not trigger each other.
        exact = self.steps.end_of(parents.t[parent]) + lag

        # 3. Children outside the inhabited area or the period are lost.
        region = self.area.locate(xy)
        keep = (region != NOWHERE) & (exact <= self.template.duration)
        if keep.sum() > room:
            raise _explosion()

        # 4. The others have their parent's type, and marks of their own.
        kinds = self.kind[parents.marks_from[parent[keep]]]
        return _DrawnEvents(
            xy=xy[keep],
            t=self.steps.record(exact[keep]),
            region=region[keep],
            marks_from=self._observed_events_of(kinds, random),
        )

    def _observed_events_of(self, kinds: Ints, random: np.random.Generator) -> Ints:
        """For each of these types, a random observed event that has it."""
        by_type = np.argsort(self.kind, kind="stable")
        counts = np.bincount(self.kind)
        starts = counts.cumsum() - counts
        return by_type[starts[kinds] + random.integers(counts[kinds])]


def _explosion() -> ClosePairsError:
    return ClosePairsError(
        f"The simulation explodes: each endemic event leads to over {MAX_GROWTH} others, or there are over "
        f"{MAX_EVENTS:,} in all. Choose a reproduction number well below 1."
    )
