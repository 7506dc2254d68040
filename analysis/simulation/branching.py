"""The model as a branching process: endemic events first, then their offspring, generation by generation."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.errors import ClosePairsError
from analysis.model.clock import Clock
from analysis.model.kernels import Kernel
from analysis.model.null_times import Profiles
from analysis.simulation.places import Ground
from analysis.study.study import Study
from analysis.units import reach

MAX_EVENTS = 2_000_000
MAX_GROWTH = 200
"""Events per endemic event, beyond which a run counts as exploding."""
_PILOT_EVENTS = (200, 15_000)
"""The small pilot finds an explosion at once, and sizes the large one."""


class Events(NamedTuple):
    xy: Floats
    t: Floats
    region: Ints
    donor: Ints
    """The observed event whose marks each one takes."""
    subject: Ints
    """−1 for an event that is its subject's only one."""


@dataclass(frozen=True, eq=False)
class Offspring:
    """How events trigger others. Arrays have one value per donor."""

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
    ground: Ground
    by_region: Floats
    """The expected endemic events, of all types."""
    profiles: Profiles
    clock: Clock
    kind: Ints
    """Each donor's type."""
    offspring: Offspring | None
    events_per_subject: float = 1.0
    """Above 1, endemic events come from subjects who return, at one address and at independent times."""
    washout_days: float = 0.0
    """A subject's event is removed if it comes this soon after their previous one."""

    def scaled(self, factor: float) -> "Process":
        """With this many times the offspring."""
        law = self.offspring
        return replace(self, offspring=replace(law, eta=law.eta * factor) if law and factor else None)

    def keeping_total(self, expected: float, seed: int) -> "Process":
        """With the endemic rate scaled so that `expected` events arise in all.

        Offspring are lost over the edges of the window and the period, so 1 / (1 − T_R) would overstate
        the growth. It is measured on a large pilot run instead.
        """
        growth = 1.0
        if self.offspring or self.events_per_subject > 1:
            for size in _PILOT_EVENTS:
                events, drawn = self._draw(size / growth, np.random.default_rng([seed, 0, 1]))
                growth = len(events.t) / drawn
        return replace(self, by_region=self.by_region * (expected / growth / self.by_region.sum()))

    def draw(self, random: np.random.Generator) -> tuple[Study, Ints]:
        """One data set without marks, and each event's donor."""
        events, _ = self._draw(self.by_region.sum(), random)
        order = np.lexsort((events.xy[:, 1], events.xy[:, 0], events.t))
        rows, subject = np.arange(len(order)), None
        if self.events_per_subject > 1:
            subject = np.unique(
                np.where(events.subject < 0, -1 - rows, events.subject)[order], return_inverse=True
            )[1]
        study = replace(
            self.template,
            xy=events.xy[order],
            t=events.t[order],
            region=events.region[order],
            subject=subject,
            marks=self.template.marks.reindex(rows),
            row=rows,
            rows_read=len(rows),
        )
        return study, events.donor[order]

    def _draw(self, expected: float, random: np.random.Generator) -> tuple[Events, int]:
        """All events, and how many endemic ones were drawn before any were removed."""
        first, drawn = self._endemic(expected, random)
        generations, room = [first], min(MAX_GROWTH * max(expected, 100), MAX_EVENTS) - drawn
        while self.offspring and len(generations[-1].t):
            generations.append(self._children(self.offspring, generations[-1], room, random))
            room -= len(generations[-1].t)
        return Events._make(np.concatenate(column) for column in zip(*generations, strict=True)), drawn

    def _endemic(self, expected: float, random: np.random.Generator) -> tuple[Events, int]:
        subjects = random.poisson(expected / self.events_per_subject)
        xy, region = self.ground.draw(subjects, self.by_region, random)
        donor = self._donors(random.integers(self.kind.max() + 1, size=subjects), random)
        subject = np.repeat(np.arange(subjects), random.geometric(1 / self.events_per_subject, subjects))
        t = self.clock.record(self.profiles.times(region[subject], random.random((2, len(subject)))))
        t = t[np.lexsort((t, subject))]
        keep = (np.diff(subject, prepend=-1) > 0) | (np.diff(t, prepend=0) > reach(self.washout_days))
        kept = subject[keep]
        return Events(xy[kept], t[keep], region[kept], donor[kept], kept), len(subject)

    def _children(self, law: Offspring, parents: Events, room: float, random: np.random.Generator) -> Events:
        radius = law.radii_km[parents.donor]
        span = np.minimum(law.tau_days[parents.donor], self.template.duration - parents.t)
        mean = (
            law.eta[parents.donor]
            * law.space.integral(law.theta_f, radius)
            * law.time.integral(law.theta_g, span)
        )
        if not mean.sum() <= MAX_EVENTS:
            raise _explosion()
        parent = np.repeat(np.arange(len(mean)), random.poisson(mean))
        if not len(parent):
            return Events._make(column[:0] for column in parents)
        shares = 1 - random.random((3, len(parent)))
        shift = law.space.quantile(law.theta_f, shares[0], radius[parent]) * np.exp(2j * np.pi * shares[1])
        xy = parents.xy[parent] + np.column_stack([shift.real, shift.imag])
        exact = self.clock.end_of(parents.t[parent]) + law.time.quantile(law.theta_g, shares[2], span[parent])
        region = self.ground.locate(xy)
        keep = (region >= 0) & (exact <= self.template.duration)
        if keep.sum() > room:
            raise _explosion()
        donor = self._donors(self.kind[parents.donor[parent[keep]]], random)
        return Events(xy[keep], self.clock.record(exact[keep]), region[keep], donor, np.full(len(donor), -1))

    def _donors(self, kinds: Ints, random: np.random.Generator) -> Ints:
        """For each of these types, a random observed event that has it."""
        counts = np.bincount(self.kind)
        return np.argsort(self.kind, kind="stable")[
            (counts.cumsum() - counts)[kinds] + random.integers(counts[kinds])
        ]


def _explosion() -> ClosePairsError:
    return ClosePairsError(
        f"The simulation explodes: each endemic event leads to over {MAX_GROWTH} others, or there are over "
        f"{MAX_EVENTS:,} in all. Choose a T_R well below 1."
    )
