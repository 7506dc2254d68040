"""Places that are less exact than they seem: rounded to a grid, few in number, or piled on one point."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats, Ints
from analysis.errors import Caution, cleared
from analysis.reading.doubts.doubtful_rows import Doubt
from analysis.study.grouping import all_differ, place_keys
from analysis.study.study import Rounding
from analysis.units import show_distance
from analysis.wording import count

_KM_PER_DEGREE = 111.2
# From the coarsest down.
_DEGREE_STEPS = {
    1: "whole degrees",
    **{step: f"steps of {step}°" for step in (0.5, 0.25, 0.2)},
    0.1: "1 decimal",
    **{step: f"steps of {step}°" for step in (0.05, 0.025, 0.02)},
    1 / 60: "whole minutes",
    0.01: "2 decimals",
    0.005: "steps of 0.005°",
    0.001: "3 decimals",
    1 / 3600: "whole seconds",
    0.0001: "4 decimals",
}
_PLANE_STEPS = (10_000, 5_000, 2_500, 2_000, 1_000, 500, 250, 200, 100, 50, 25, 20, 10, 5, 1, 0.5, 0.1, 0.01)
_FEWEST_PLACES = 5
_SAMPLED_ROWS = 2_000
_FEW_POINTS = 10
_MOST_FALLBACKS = 5


class DistinctPlaces(NamedTuple):
    """The distinct places."""

    of_row: Ints
    sizes: Ints
    """The number of different subjects at each, or else of incidents."""

    @classmethod
    def of(cls, xy: Floats, who: Ints) -> "DistinctPlaces":
        """Rows at one point with the same `who` count once."""
        keys = place_keys(xy)
        if all_differ(keys):
            return cls(np.arange(len(xy)), np.ones(len(xy), int))
        of_row, distinct = pd.factorize(keys)
        counted = of_row
        if who.max() + 1 < len(who):
            counted = pd.unique(who * len(distinct) + of_row) % len(distinct)
        return cls(of_row, np.bincount(counted))


def piled_places(points: DistinctPlaces) -> Doubt:
    """The points that hold far more events than the others do. The rows are in the order of time.

    Shuffling times keeps every place, so a busy address makes no excess. It matters where it swamps the other pairs,
    or where its events come in one spell, as when a geocoder is down.
    """
    total = points.sizes.sum()
    many = max(np.clip(0.1 * total, 10, 20), min(0.01 * total, 200))
    stands_out = points.sizes >= many
    if stands_out.any():
        stands_out &= points.sizes >= 8 * np.median(points.sizes)
    where = "one point" if stands_out.sum() == 1 else f"{stands_out.sum():,} points"
    piled = stands_out[points.of_row]
    sizes = np.sort(np.append(0, points.sizes))[::-1]
    # A few points tower over the next, which is more than the long tail of a city's addresses does.
    towers = (sizes[:-1] >= np.maximum(0.05 * total, 5 * sizes[1:]))[:_MOST_FALLBACKS].any()
    # By rank, so that an epidemic's peak is no spell of any one point's.
    ranks = pd.Series(np.flatnonzero(piled) / len(piled)).groupby(points.of_row[piled])
    in_one_spell = (ranks.quantile(0.75) - ranks.quantile(0.25) < 0.1).any()
    return Doubt(
        "piled-places",
        piled,
        f"piled on {where}, as with a geocoder's fallback to a town centre. Their pairs look close, and may not be.",
        is_worth_asking=bool(towers or in_one_spell),
    )


def notice_few_points(points: DistinctPlaces, events: int) -> list[str]:
    """A notice if all or most events sit on a few points, none of which stands out."""
    sizes = np.sort(points.sizes)[::-1]
    if sizes.sum() >= 5 * len(sizes) or (
        len(sizes) <= 2 * _FEW_POINTS and sizes.sum() >= max(3 * len(sizes), 20)
    ):
        finding = f"All {events:,} events lie on only {count(len(sizes), 'point')}"
        share = 1.0
    else:
        crowded = sizes[sizes >= max(5, 0.03 * sizes.sum())][:_FEW_POINTS]
        share = crowded.sum() / sizes.sum()
        if share < 0.5 or len(crowded) < 2:
            return []
        finding = f"{share:.0%} of the events lie on only {len(crowded)} points"
    return [
        Caution(
            cleared(
                f"{finding}, such as stations or centres of areas. A small δ then means the same point, "
                "and says nothing of how far. Choose a δ that spans several."
            ),
            share=share / 2,  # It changes what a finding means, and does not make one.
        )
    ]


def find_rounding(xy: Floats, km_per_unit: float | None) -> Rounding | None:
    """The coarsest grid that most places lie on, or a much coarser one that a fifth do.

    `xy` are in the file's own coordinates, which are degrees if there is no `km_per_unit`.
    """
    places = np.unique(xy[:: len(xy) // _SAMPLED_ROWS + 1], axis=0)
    if len(places) < _FEWEST_PLACES:
        return None
    steps = _DEGREE_STEPS if km_per_unit is None else dict.fromkeys(_PLANE_STEPS, "")
    # A grid's centres or corners may lie anywhere, so steps are counted from one of the places.
    anchors = places[:: len(places) // 3 + 1]
    grids = ((step, anchor) for step in steps for anchor in anchors)
    step, anchor = next((grid for grid in grids if _on_grid(places, *grid).mean() >= 0.8), (0, np.zeros(2)))
    for coarser in steps:
        is_decimal = np.log10(coarser) % 1 == 0
        on_it = _on_grid(places, coarser, np.zeros(2))
        if coarser >= 9.9 * step and is_decimal and on_it.mean() >= 0.2 and on_it.sum() >= _FEWEST_PLACES:
            step, anchor = coarser, np.zeros(2)
            break
    if not step:
        return None
    step_km = step * (km_per_unit or _KM_PER_DEGREE)
    about = show_distance(float(f"{step_km:.2g}"))
    label = f"{steps[step]}, about {about}" if steps[step] else f"steps of {about}"
    return Rounding(step_km, int(_on_grid(xy, step, anchor).sum()), label)


def _on_grid(xy: Floats, step: float, anchor: Floats) -> Bools:
    """Minutes and seconds have been rounded again as decimals, so they get some room."""
    steps = (xy - anchor) / step
    room = 1e-4 if round(step, 6) == step else 0.02
    is_whole = np.abs(steps - np.rint(steps)) < room
    return is_whole[:, 0] & is_whole[:, 1]
