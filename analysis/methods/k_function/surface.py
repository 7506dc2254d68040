"""The observed space-time K-function on a grid, with its mean and standard deviation under permutation."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from analysis.arrays import Bools, Floats, Ints, compiled
from analysis.compute.run import Run
from analysis.nulls.moments import SumsOfSquares, permutation_sd, sums_of_squares
from analysis.nulls.pair_grid import Observed, PairGrid
from analysis.nulls.pair_sums import time_weight
from analysis.nulls.result import TIE_TOLERANCE
from analysis.privacy.pairs import hidden_in_cumulative
from analysis.results import to_digits
from analysis.study.study import Study

SD_PERMUTATIONS = 499
"""For a standard deviation that has no closed form. Its own error is then about 3%."""


@dataclass(frozen=True, eq=False)
class KSurface:
    """Arrays have rows for δ and columns for τ."""

    deltas_km: Floats
    taus_days: Floats
    k: Floats
    k_space: Floats
    k_time: Floats
    expected: Floats
    """The null mean of K, which is Ks·Kt under a free shuffle."""
    d_se: Floats
    """The standard deviation of K under permutation. It is exact under a free shuffle."""
    pairs: Floats
    """As `PairGrid.with_margins` counts them."""

    def coarsened(self, least: int) -> Self:
        hidden = hidden_in_cumulative(self.pairs, least)

        def shown(values: Floats, is_hidden: Bools = hidden[:-1, :-1]) -> Floats:
            return np.where(is_hidden, np.nan, to_digits(values))

        return replace(
            self,
            k=shown(self.expected) + shown(self.d),  # D is small beside K, and needs digits of its own
            k_space=shown(self.k_space, hidden[:-1, -1]),
            k_time=shown(self.k_time, hidden[-1, :-1]),
            expected=shown(self.expected),
            d_se=shown(self.d_se),
            pairs=np.where(hidden, np.nan, self.pairs),
        )

    @property
    def d(self) -> Floats:
        return self.k - self.expected

    @property
    def excess(self) -> Floats:
        """D, and NaN where there are no close pairs."""
        return np.where(self.expected > 0, self.d, np.nan)

    def to_dict(self) -> dict[str, Any]:
        arrays = {name: getattr(self, name) for name in ("k_space", "k_time", "k", "d", "d_se")}
        return {"deltas": self.deltas_km, "taus": self.taus_days} | arrays


class _SpaceSums(NamedTuple):
    """Sums over the ordered pairs within each δ, which is the first axis."""

    rows: Floats
    """Σⱼ wᵢⱼ, for each i."""
    columns: Floats
    """Σᵢ wᵢⱼ, for each j."""
    squares: Floats
    """Σ wᵢⱼ²."""
    crosses: Floats
    """Σ wᵢⱼwⱼᵢ."""


def k_scale(study: Study) -> float:
    """|W|·T / (n(n−1)), which turns Σ wᵢⱼvᵢⱼ into K."""
    return float(study.window.area) * study.duration / (study.n * (study.n - 1))


def k_surface(
    study: Study, grid: PairGrid, observed: Observed, deltas_km: Floats, taus_days: Floats, run: Run
) -> KSurface:
    """The surface on `grid`, whose ranges are given again without their tolerance."""
    blocks = run.stage(0, 0.5).map(_space_sums, grid, range(grid.pairs.parts))
    space = next(blocks)
    for block in blocks:
        for total, more in zip(space, block, strict=True):
            total += more
    time_total, time_squares = _time_sums(grid)
    if grid.null.is_free:
        space_squares = sums_of_squares(space.rows, space.columns, space.squares, space.crosses)
        sd = permutation_sd(space_squares, time_squares, study.n)
    else:
        sd = grid.permute(run.stage(0.5, 1), SD_PERMUTATIONS, observed).weighted[1:].std(axis=0, ddof=1)
        sd[sd <= TIE_TOLERANCE * observed.weighted] = 0  # only rounding moves it
    ordered_pairs = study.n * (study.n - 1)
    return KSurface(
        deltas_km=deltas_km,
        taus_days=taus_days,
        k=observed.weighted * k_scale(study),
        k_space=space.rows.sum(axis=1) * study.window.area / ordered_pairs,
        k_time=time_total * study.duration / ordered_pairs,
        expected=observed.expected_weighted * k_scale(study),
        d_se=sd * k_scale(study),
        pairs=grid.with_margins(observed),
    )


def _space_sums(grid: PairGrid, part: int) -> _SpaceSums:
    """One block's share."""
    i, j, band, forward, backward = grid.binned(part)
    band = band.astype(np.int64)
    n = len(grid.null.t)
    if grid.edges is None:
        forward = backward = np.ones(len(i))

    def within_delta(values: Floats, group: Ints | int = 0, groups: int = 1) -> Floats:
        """The sum of the pairs' values for each δ (rows) and group (columns)."""
        bands = len(grid.deltas) + 1  # the last is beyond every δ
        by_band = np.bincount(band * groups + group, values, bands * groups).reshape(bands, groups)
        return by_band[:-1].cumsum(axis=0, dtype=float)

    return _SpaceSums(
        rows=within_delta(forward, i, n) + within_delta(backward, j, n),
        columns=within_delta(forward, j, n) + within_delta(backward, i, n),
        squares=within_delta(forward**2 + backward**2).ravel(),
        crosses=within_delta(2 * forward * backward).ravel(),
    )


def _time_sums(grid: PairGrid) -> tuple[Floats, SumsOfSquares]:
    """Σ vᵢⱼ over the ordered pairs within each τ, and their part of the variance."""
    t = grid.null.t
    taus = grid.taus[:, None]
    neighbours = np.searchsorted(t, t + taus, side="right") - np.searchsorted(t, t - taus, side="left") - 1.0
    pairs = neighbours.sum(axis=1)
    if grid.edges is None:
        return pairs, sums_of_squares(neighbours, neighbours, pairs, pairs)
    # With v = 1 + e, where e is 0 or 1: v² = 1 + 3e, and vᵢⱼvⱼᵢ = 1 + eᵢⱼ + eⱼᵢ + eᵢⱼeⱼᵢ.
    rows, columns, mutual = (by_band.cumsum(axis=0) for by_band in _doubled(t, grid.taus, grid.null.duration))
    doubled = rows.sum(axis=1)
    return pairs + doubled, sums_of_squares(
        rows=neighbours + rows,
        columns=neighbours + columns,
        squares=pairs + 3 * doubled,
        crosses=pairs + 2 * doubled + mutual,
    )


@compiled
def _doubled(t: Floats, taus: Floats, duration: float) -> tuple[Floats, Floats, Floats]:
    """By lag band, the ordered pairs with vᵢⱼ = 2: per i, per j, and those with vⱼᵢ = 2 as well."""
    rows = np.zeros((len(taus), len(t)))
    columns = np.zeros((len(taus), len(t)))
    mutual = np.zeros(len(taus))
    longest_lag = taus[-1]
    for i in range(len(t)):
        # Only an event near an end of the period has such pairs.
        if time_weight(t[i], longest_lag, duration) == 1:
            continue
        first = np.searchsorted(t, t[i] - longest_lag)
        stop = np.searchsorted(t, t[i] + longest_lag, side="right")
        for j in range(first, stop):
            lag = abs(t[i] - t[j])
            if i != j and time_weight(t[i], lag, duration) == 2:
                band = min(np.searchsorted(taus, lag), len(taus) - 1)
                rows[band, i] += 1
                columns[band, j] += 1
                mutual[band] += time_weight(t[j], lag, duration) == 2
    return rows, columns, mutual
