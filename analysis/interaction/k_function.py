"""The space-time K-function of Diggle, Chetwynd, Häggkvist and Morris (1995).

K(δ, τ) = |W|·T / (n(n−1)) · Σᵢ Σⱼ wᵢⱼ vᵢⱼ 1(dᵢⱼ ≤ δ) 1(|tᵢ − tⱼ| ≤ τ). Ks uses |W| and w alone, and Kt uses
T and v alone. Without interaction K = Ks·Kt, so the test sums D = K − Ks·Kt over a grid.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.arrays import Floats, compiled
from analysis.engine.run import Run
from analysis.interaction.moments import Spread, permutation_sd, spread
from analysis.interaction.pair_grid import PairGrid, time_weight
from analysis.interaction.result import TestResult
from analysis.requirements import no_pairs_in_space, no_pairs_in_time, require_finite
from analysis.settings import Settings
from analysis.study.study import Study
from analysis.units import tidy

DEFAULT_STEPS = 5


@dataclass(frozen=True, eq=False)
class KSurface:
    """The observed K-function, with rows for δ and columns for τ."""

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

    def to_dict(self) -> dict[str, Any]:
        arrays = {name: getattr(self, name) for name in ("k_space", "k_time", "k", "d", "d_se")}
        return {"deltas": self.deltas_km, "taus": self.taus_days} | arrays


@dataclass(frozen=True, eq=False, kw_only=True)
class KResult(TestResult):
    surface: KSurface

    @property
    def expected(self) -> float:
        return 0.0

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | self.surface.to_dict()


def default_steps(limit: float) -> Floats:
    """The equidistant grid up to one range."""
    return np.unique([tidy(limit * step / DEFAULT_STEPS) for step in range(1, DEFAULT_STEPS + 1)])


def k_test(study: Study, settings: Settings, run: Run) -> KResult:
    delta, tau = settings.ranges(study)
    require_finite("The K-function", *(settings.deltas_km or [delta]), *(settings.taus_days or [tau]))
    deltas = np.array(settings.deltas_km or default_steps(delta), float)
    taus = np.array(settings.taus_days or default_steps(tau), float)
    grid = k_grid(study, settings, deltas, taus)
    whole = np.ones((2, 1, len(deltas))), np.tile(np.append(np.ones(len(taus)), 0), (2, 1, 1))
    sums = grid.permute(run.stage(0, 0.9), settings.permutations, *whole)[:, 1, 0, 0]
    surface = k_surface(study, grid, deltas, taus, run.stage(0.9, 1))
    if not surface.k_space[-1]:
        raise no_pairs_in_space(deltas[-1])
    if not surface.k_time[-1]:
        raise no_pairs_in_time(taus[-1])
    values = excess(sums * k_scale(study), surface.expected.sum())
    return KResult(statistic=float(values[0]), null=values[1:], surface=surface)


def k_grid(study: Study, settings: Settings, deltas_km: Floats, taus_days: Floats) -> PairGrid:
    options = {"different": settings.different_subjects, "weighted": settings.edge_weights}
    return PairGrid.of(study, deltas_km, taus_days, settings.seed, **options)


def k_scale(study: Study) -> float:
    return float(study.window.area) * study.duration / (study.n * (study.n - 1))


def excess(k: Floats, expected: Floats) -> Floats:
    """K − Ks·Kt, and exactly 0 where only rounding tells them apart."""
    return np.where(np.isclose(k, expected, rtol=1e-10, atol=0), 0.0, k - expected)


def k_surface(study: Study, grid: PairGrid, deltas_km: Floats, taus_days: Floats, run: Run) -> KSurface:
    """The observed surface on `grid`, whose ranges are given again without their tolerance."""
    totals = run.map(_observe, grid, range(grid.pairs.parts))
    k, rows, columns, squares, crosses = next(totals)
    for more in totals:
        for total, part in zip((k, rows, columns, squares, crosses), more, strict=True):
            total += part
    in_space = spread(rows, columns, squares, crosses)
    time_sums, in_time = _time_side(grid)
    ordered = study.n * (study.n - 1)
    return KSurface(
        deltas_km,
        taus_days,
        k=k * k_scale(study),
        k_space=rows.sum(axis=1) * study.window.area / ordered,
        k_time=time_sums * study.duration / ordered,
        d_se=permutation_sd(in_space, in_time, study.n) * k_scale(study),
    )


def _observe(grid: PairGrid, part: int) -> tuple[Floats, ...]:
    """One block's share of K, and for each δ of w's row sums, column sums, Σ wᵢⱼ² and Σ wᵢⱼwⱼᵢ."""
    i, j, band, forward, backward = grid.binned(part)
    if grid.edges is None:
        forward = backward = np.ones(len(i))
    n, rows, columns = len(grid.t), len(grid.deltas) + 1, len(grid.taus) + 1
    band = band.astype(np.int64)

    def by_band(inner: Any, size: int, weights: Floats) -> Floats:
        return (
            np.bincount(band * size + inner, weights, rows * size)
            .reshape(rows, size)[:-1]
            .cumsum(axis=0, dtype=float)
        )

    t = grid.t[grid.pairs.order]
    lag = np.abs(t[i] - t[j])
    weight = forward + backward
    if grid.edges is not None:
        weight = forward * time_weights(t[i], lag, grid.duration) + backward * time_weights(
            t[j], lag, grid.duration
        )
    return (
        by_band(np.searchsorted(grid.taus, lag), columns, weight).cumsum(axis=1)[:, :-1],
        by_band(i, n, forward) + by_band(j, n, backward),
        by_band(j, n, forward) + by_band(i, n, backward),
        by_band(0, 1, forward**2 + backward**2)[:, 0],
        by_band(0, 1, 2 * forward * backward)[:, 0],
    )


@compiled
def time_weights(t: Floats, lag: Floats, duration: float) -> Floats:
    weights = np.empty(len(t))
    for at in range(len(t)):
        weights[at] = time_weight(t[at], lag[at], duration)
    return weights


def _time_side(grid: PairGrid) -> tuple[Floats, Spread]:
    """Σ vᵢⱼ over the pairs within each τ, and their part of the variance."""
    t, taus = grid.t, grid.taus[:, None]
    near = np.searchsorted(t, t + taus, side="right") - np.searchsorted(t, t - taus, side="left") - 1.0
    plain = near.sum(axis=1)
    if grid.edges is None:
        return plain, spread(near, near, plain, plain)
    rows, columns, mutual = (extra.cumsum(axis=0) for extra in _doubled(t, grid.taus, grid.duration))
    doubled = rows.sum(axis=1)
    return plain + doubled, spread(
        near + rows, near + columns, plain + 3 * doubled, plain + 2 * doubled + mutual
    )


@compiled
def _doubled(t: Floats, taus: Floats, duration: float) -> tuple[Floats, Floats, Floats]:
    """By lag band, the ordered pairs with vᵢⱼ = 2: per i, per j, and those with vⱼᵢ = 2 as well."""
    rows, columns, mutual = np.zeros((len(taus), len(t))), np.zeros((len(taus), len(t))), np.zeros(len(taus))
    for i in range(len(t)):
        if time_weight(t[i], taus[-1], duration) == 1:
            continue
        for j in range(
            np.searchsorted(t, t[i] - taus[-1]), np.searchsorted(t, t[i] + taus[-1], side="right")
        ):
            lag = abs(t[i] - t[j])
            if i != j and time_weight(t[i], lag, duration) == 2:
                band = min(np.searchsorted(taus, lag), len(taus) - 1)
                rows[band, i] += 1
                columns[band, j] += 1
                mutual[band] += time_weight(t[j], lag, duration) == 2
    return rows, columns, mutual
