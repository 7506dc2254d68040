"""The observed space-time K-function on a grid, with its exact standard deviation under permutation."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from analysis.arrays import Floats, Ints, compiled
from analysis.engine.run import Run
from analysis.interaction.moments import SumsOfSquares, permutation_sd, sums_of_squares
from analysis.interaction.pair_grid import PairGrid, time_weight
from analysis.study.study import Study


@dataclass(frozen=True, eq=False)
class KSurface:
    """Arrays have rows for δ and columns for τ."""

    deltas_km: Floats
    taus_days: Floats
    k: Floats
    k_space: Floats
    k_time: Floats
    d_se: Floats
    """The exact standard deviation of K under permutation."""

    @property
    def expected(self) -> Floats:
        return np.outer(self.k_space, self.k_time)

    @property
    def d(self) -> Floats:
        return self.k - self.expected

    @property
    def excess(self) -> Floats:
        """D, and NaN where there are no close pairs."""
        return self._d_over(np.ones(self.k.shape))

    @property
    def standardised_excess(self) -> Floats:
        return self._d_over(self.d_se)

    @property
    def relative_excess(self) -> Floats:
        return self._d_over(self.expected)

    def _d_over(self, scale: Floats) -> Floats:
        is_defined = (scale > 0) & (self.expected > 0)
        return np.divide(self.d, scale, out=np.full(scale.shape, np.nan), where=is_defined)

    def at(self, rows: Ints, columns: Ints) -> "KSurface":
        """The surface on some of its δ and τ."""
        cells = np.ix_(rows, columns)
        return KSurface(
            deltas_km=self.deltas_km[rows],
            taus_days=self.taus_days[columns],
            k=self.k[cells],
            k_space=self.k_space[rows],
            k_time=self.k_time[columns],
            d_se=self.d_se[cells],
        )

    def to_dict(self) -> dict[str, Any]:
        arrays = {name: getattr(self, name) for name in ("k_space", "k_time", "k", "d", "d_se")}
        return {"deltas": self.deltas_km, "taus": self.taus_days} | arrays


class _SpaceSums(NamedTuple):
    """Sums over the ordered pairs within each δ, which is the first axis."""

    close: Floats
    """Σ wᵢⱼvᵢⱼ, for each τ too."""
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


def k_surface(study: Study, grid: PairGrid, deltas_km: Floats, taus_days: Floats, run: Run) -> KSurface:
    """The surface on `grid`, whose ranges are given again without their tolerance."""
    blocks = run.map(_space_sums, grid, range(grid.pairs.parts))
    space = next(blocks)
    for block in blocks:
        for total, more in zip(space, block, strict=True):
            total += more
    space_squares = sums_of_squares(space.rows, space.columns, space.squares, space.crosses)
    time_total, time_squares = _time_sums(grid)
    ordered_pairs = study.n * (study.n - 1)
    return KSurface(
        deltas_km=deltas_km,
        taus_days=taus_days,
        k=space.close * k_scale(study),
        k_space=space.rows.sum(axis=1) * study.window.area / ordered_pairs,
        k_time=time_total * study.duration / ordered_pairs,
        d_se=permutation_sd(space_squares, time_squares, study.n) * k_scale(study),
    )


def _space_sums(grid: PairGrid, part: int) -> _SpaceSums:
    """One block's share."""
    i, j, band, forward, backward = grid.binned(part)
    band = band.astype(np.int64)
    n = len(grid.t)
    t = grid.t[grid.pairs.order]
    lag = np.abs(t[i] - t[j])
    if grid.edges is None:
        forward = backward = np.ones(len(i))
        weight = forward + backward
    else:
        weight = forward * time_weights(t[i], lag, grid.duration)
        weight += backward * time_weights(t[j], lag, grid.duration)

    def within_delta(values: Floats, group: Ints | int = 0, groups: int = 1) -> Floats:
        """The sum of the pairs' values for each δ (rows) and group (columns)."""
        bands = len(grid.deltas) + 1  # the last is beyond every δ
        by_band = np.bincount(band * groups + group, values, bands * groups).reshape(bands, groups)
        return by_band[:-1].cumsum(axis=0, dtype=float)

    by_lag_band = within_delta(weight, np.searchsorted(grid.taus, lag), len(grid.taus) + 1)
    return _SpaceSums(
        close=by_lag_band[:, :-1].cumsum(axis=1),
        rows=within_delta(forward, i, n) + within_delta(backward, j, n),
        columns=within_delta(forward, j, n) + within_delta(backward, i, n),
        squares=within_delta(forward**2 + backward**2).ravel(),
        crosses=within_delta(2 * forward * backward).ravel(),
    )


@compiled
def time_weights(t: Floats, lag: Floats, duration: float) -> Floats:
    weights = np.empty(len(t))
    for at in range(len(t)):
        weights[at] = time_weight(t[at], lag[at], duration)
    return weights


def _time_sums(grid: PairGrid) -> tuple[Floats, SumsOfSquares]:
    """Σ vᵢⱼ over the ordered pairs within each τ, and their part of the variance."""
    t = grid.t
    taus = grid.taus[:, None]
    neighbours = np.searchsorted(t, t + taus, side="right") - np.searchsorted(t, t - taus, side="left") - 1.0
    pairs = neighbours.sum(axis=1)
    if grid.edges is None:
        return pairs, sums_of_squares(neighbours, neighbours, pairs, pairs)
    # With v = 1 + e, where e is 0 or 1: v² = 1 + 3e, and vᵢⱼvⱼᵢ = 1 + eᵢⱼ + eⱼᵢ + eᵢⱼeⱼᵢ.
    rows, columns, mutual = (by_band.cumsum(axis=0) for by_band in _doubled(t, grid.taus, grid.duration))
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
