"""Points far from the rest, even where they are half of the file.

"Far" is measured against how far the other places lie from their middle. Many strays would stretch that yardstick, so
it counts each place once, and leaves out those that a known slip explains. A second town is explained by none.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from analysis.arrays import Bools, Floats
from analysis.geometry.projection import on_unit_sphere
from analysis.reading.doubts.doubtful_rows import Doubt
from analysis.wording import and_list

_FAR = 10
"""Times the distance within which nine in ten places lie."""
_OUTSKIRTS = 3
_FAR_IF_EXPLAINED = 4
_CERTAIN = 100
_SAMPLED_ROWS = 4_000
_SAMPLED_PLACES = 400
_FEWEST_ROWS = 10
_GAP = 10
"""A lone point is this many times as far out as any other."""
_PILE = 10
"""Rows at one far point, as from a geocoder that gives up."""
_HAMLET = 5
"""So many places near each other are a real one."""

_Mend = Callable[[Floats], Floats]
_SLIPS: dict[str, list[_Mend]] = {
    "swapped axes": [
        lambda xy: xy[:, ::-1],
        lambda xy: xy[:, ::-1] * (-1, 1),
        lambda xy: xy[:, ::-1] * (1, -1),
    ],
    "a lost minus": [lambda xy: xy * (-1, 1), lambda xy: xy * (1, -1), lambda xy: -xy],
    "another unit": [partial(np.multiply, factor) for factor in (0.3048, 1 / 0.3048, 1e-3, 1e3)],
}


class _Strays(NamedTuple):
    rows: Bools
    slips: list[str]
    """Those that explain some, the commonest first."""
    are_certain: bool = False
    are_unlikely: bool = False
    """Whether they are unlike a town's hinterland, or a second town."""


def stray_places(xy: Floats, *, in_degrees: bool) -> Doubt:
    """`xy` are in the file's own coordinates and in the canonical order. Saved studies depend on the rows found."""
    is_degrees = np.zeros(len(xy), bool) if in_degrees else _degrees_in_a_plane(xy)
    far = _far_from_middle(xy, ~is_degrees, in_degrees)
    if far.rows.mean() > 0.5:  # The strays lay closer together than the others, and passed for the middle.
        far = _far_from_middle(xy, far.rows & ~is_degrees, in_degrees)
    if len(xy) < _FEWEST_ROWS or far.rows.mean() > 0.5:
        far = _Strays(np.zeros(len(xy), bool), far.slips)
    causes = ["degrees among other coordinates"] * bool(is_degrees.any()) + far.slips
    hint = f"as from {and_list(causes[:2])}" if causes else "as from a placeholder or a slip"
    return Doubt(
        "stray-places",
        far.rows | is_degrees,
        f"far from the rest, {hint}. Strays stretch the map and sway the tests.",
        is_certain=far.are_certain or not (far.rows & ~is_degrees).any(),
        is_worth_asking=far.are_unlikely or bool(is_degrees.any()),
    )


def _degrees_in_a_plane(xy: Floats) -> Bools:
    """Points with small numbers, where all the others have large ones."""
    size = np.maximum(np.abs(xy[:, 0]), np.abs(xy[:, 1]))
    small = size <= 360
    if not 0 < small.mean() <= 0.5 or np.quantile(size[~small], 0.05) < 20_000:
        return np.zeros(len(xy), bool)
    return small & (np.quantile(size[~small], 0.05) > np.quantile(size[~small], 0.95) / 3)


def _far_from_middle(xy: Floats, among: Bools, in_degrees: bool) -> _Strays:
    """The strays about the middle of the rows `among`."""
    rows = np.flatnonzero(among)
    places = np.unique(xy[rows[:: len(rows) // _SAMPLED_ROWS + 1]], axis=0)
    places = places[:: len(places) // _SAMPLED_PLACES + 1]
    is_placeholder = _is_placeholder(places)
    if (~is_placeholder).sum() < 3:
        return _Strays(np.zeros(len(xy), bool), [])

    def positions(points: Floats) -> Floats:
        return on_unit_sphere(points) if in_degrees else points

    # 1. The middle of the densest two fifths, which is among the true places however far the others lie.
    likely = places[~is_placeholder]
    between = cdist(positions(likely), positions(likely))
    nearest = np.argsort(between, axis=1)[:, : max(round(0.4 * len(likely)), 3)]
    densest = likely[nearest[np.take_along_axis(between, nearest[:, -1:], axis=1).argmin()]]
    middle = np.median(positions(densest), axis=0)

    def distance(points: Floats) -> Floats:
        offset = positions(points) - middle
        return np.sqrt(np.einsum("ij,ij->i", offset, offset))

    def mended(points: Floats) -> dict[str, Floats]:
        slips = {name: mends for name, mends in _SLIPS.items() if not (in_degrees and name == "another unit")}
        return {
            name: np.min([distance(mend(points)) for mend in mends], axis=0) for name, mends in slips.items()
        }

    # 2. The yardstick.
    own = distance(places)
    is_suspect = np.min(list(mended(places).values()), axis=0) < own / _FAR_IF_EXPLAINED
    is_suspect |= is_placeholder & (own > _FAR * np.median(distance(densest)))
    usual = np.quantile(own[~is_suspect], 0.9, method="lower") if (~is_suspect).sum() >= 3 else 0
    if not usual > 0:
        return _Strays(np.zeros(len(xy), bool), [])

    # 3. Every row against it. None is further than by way of a central place, which spares most the trigonometry.
    central = likely[[distance(likely).argmin()]]
    detour = np.abs(xy[:, 0] - central[0, 0]) + np.abs(xy[:, 1] - central[0, 1])
    at_most = distance(central) + (np.radians(detour) if in_degrees else detour)
    rows = np.flatnonzero(at_most > _FAR_IF_EXPLAINED * usual)
    rows = rows[distance(xy[rows]) > _FAR_IF_EXPLAINED * usual]
    away = distance(xy[rows])
    is_far = away > _FAR * usual
    fits = {name: after <= 2 * usual for name, after in mended(xy[rows]).items()}
    has_slipped = np.logical_or.reduce([*fits.values()])
    stray = np.zeros(len(xy), bool)
    stray[rows] = is_far | has_slipped
    slips = sorted((name for name in fits if fits[name].any()), key=lambda name: -fits[name].sum())

    # 4. How sure that is. Where nearly half are mirrored, it may be the others that have slipped.
    is_placeholder = _is_placeholder(xy[rows])
    is_mirrored = (fits["swapped axes"] | fits["a lost minus"]) & (stray.mean() < 1 / 3)
    is_no_place = (is_placeholder | is_mirrored) & (away > _CERTAIN * usual)
    # About a plane's origin, some slip explains any point.
    has_slipped &= distance(np.zeros((1, 2))) > _FAR * usual
    are_unlikely = (
        is_no_place.any()
        or 2 * np.sum((is_placeholder | has_slipped) & is_far) > len(rows)
        or np.unique(xy[stray], axis=0, return_counts=True)[1].max(initial=0) >= max(_PILE, stray.sum() / 2)
        or _are_lone(positions(xy[rows]) / usual, away / usual)
    )
    return _Strays(stray, slips, bool(is_no_place[stray[rows]].all()), bool(are_unlikely))


def _are_lone(positions: Floats, away: Floats) -> bool:
    """Whether some points lie beyond a wide gap, which a hinterland lacks, and are not mostly a second town."""
    steps = np.sort(np.append(away, _OUTSKIRTS))
    gaps = np.flatnonzero(steps[1:] > _GAP * steps[:-1])
    if not len(gaps):
        return False
    remote = np.unique(positions[away > steps[gaps[0]]], axis=0)
    remote = remote[:: len(remote) // _SAMPLED_PLACES + 1]
    return bool(np.median(np.sum(cdist(remote, remote) < _FAR, axis=1)) < _HAMLET)


def _is_placeholder(xy: Floats) -> Bools:
    """With a coordinate of 0, or one number for both, as in −1,−1."""
    x, y = np.abs(xy.T)
    return (x == 0) | (y == 0) | (x == y)
