"""Points far from the rest, even where they are half of the file.

"Far" is measured against how far the other places lie from their middle. Many strays would stretch that yardstick, so
it counts each place once, and leaves out those that a known slip explains. A second town is explained by none.
"""

from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from analysis.arrays import Bools, Floats
from analysis.geometry.projection import on_unit_sphere
from analysis.reading.doubts.doubtful_rows import Doubt
from analysis.wording import and_list

_FAR = 10
"""Times the distance within which nine in ten places lie."""
_FAR_IF_EXPLAINED = 4
_SAMPLED_ROWS = 4_000
_SAMPLED_PLACES = 400
_FEWEST_ROWS = 10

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


def stray_places(xy: Floats, *, in_degrees: bool) -> Doubt:
    """`xy` are in the file's own coordinates and in the canonical order."""
    is_degrees = np.zeros(len(xy), bool) if in_degrees else _degrees_in_a_plane(xy)
    stray, slips = _far_from_middle(xy, ~is_degrees, in_degrees)
    if stray.mean() > 0.5:  # The strays lay closer together than the others, and were taken for the middle.
        stray, slips = _far_from_middle(xy, stray & ~is_degrees, in_degrees)
    if len(xy) < _FEWEST_ROWS or stray.mean() > 0.5:
        stray = np.zeros(len(xy), bool)
    causes = ["degrees among other coordinates"] * bool(is_degrees.any()) + slips
    hint = f"as from {and_list(causes[:2])}" if causes else "as from a placeholder or a slip"
    return Doubt(
        "stray-places",
        stray | is_degrees,
        f"far from the rest, {hint}. Strays stretch the map and sway the tests.",
    )


def _degrees_in_a_plane(xy: Floats) -> Bools:
    """Points with small numbers, where all the others have large ones."""
    size = np.maximum(np.abs(xy[:, 0]), np.abs(xy[:, 1]))
    small = size <= 360
    if not 0 < small.mean() <= 0.5 or np.quantile(size[~small], 0.05) < 20_000:
        return np.zeros(len(xy), bool)
    return (
        small
        if np.quantile(size[~small], 0.05) > np.quantile(size[~small], 0.95) / 3
        else np.zeros(len(xy), bool)
    )


def _far_from_middle(xy: Floats, among: Bools, in_degrees: bool) -> tuple[Bools, list[str]]:
    """The strays about the middle of the rows `among`, and the slips that explain them, the commonest first."""
    rows = np.flatnonzero(among)
    places = np.unique(xy[rows[:: len(rows) // _SAMPLED_ROWS + 1]], axis=0)
    places = places[:: len(places) // _SAMPLED_PLACES + 1]
    is_placeholder = _is_placeholder(places)
    if (~is_placeholder).sum() < 3:
        return np.zeros(len(xy), bool), []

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
        return np.zeros(len(xy), bool), []

    # 3. Every row against it.
    away = distance(xy)
    stray = away > _FAR * usual
    doubtful = np.flatnonzero(away > _FAR_IF_EXPLAINED * usual)
    explained = Counter[str]()
    for name, after in mended(xy[doubtful]).items():
        fits = after <= 2 * usual
        stray[doubtful[fits]] = True
        explained[name] = int(fits.sum())
    return stray, [name for name, rows in explained.most_common() if rows]


def _is_placeholder(xy: Floats) -> Bools:
    """With a coordinate of 0, or one number for both, as in −1,−1."""
    x, y = np.abs(xy.T)
    return (x == 0) | (y == 0) | (x == y)
