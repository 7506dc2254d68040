"""The inhomogeneous space-time K-function of Gabriel and Diggle (2009).

K(δ, τ) = 1 / (|W|·T) · Σᵢ Σⱼ wᵢⱼ vᵢⱼ / (λᵢ λⱼ) · 1(dᵢⱼ ≤ δ) 1(|tᵢ − tⱼ| ≤ τ), with λ from the endemic-only fit.
If that fit were the whole truth, K would be 2πδ²τ. Clustering in space alone raises it above that, so the
test compares its sum over the grid with the model-based test's null instead.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.arrays import Floats, Ints, compiled
from analysis.engine.budget import require_affordable
from analysis.engine.run import Run
from analysis.interaction.k_function import k_grid, k_ranges
from analysis.interaction.pair_grid import WEIGHT_SECONDS, PairGrid, time_weight
from analysis.interaction.result import TestResult
from analysis.model.endemic import Endemic
from analysis.model.null_times import Permuted, Simulated, null_times
from analysis.model.refit import endemic_only
from analysis.model.specification import specify_endemic
from analysis.reads import reads
from analysis.requirements import no_pairs_in_space
from analysis.settings import Settings
from analysis.study.study import Study

_PAIR_SECONDS, _EVENT_SECONDS, _TASK_SECONDS = 2e-9, 4e-8, 0.05


@dataclass(frozen=True, eq=False, kw_only=True)
class InhomogeneousK(TestResult):
    """Arrays have rows for δ and columns for τ."""

    deltas_km: Floats
    taus_days: Floats
    k: Floats
    k_null: Floats
    """The mean under the null."""

    @property
    def k_poisson(self) -> Floats:
        """2πδ²τ."""
        return 2 * np.pi * np.outer(self.deltas_km**2, self.taus_days)

    def to_dict(self) -> dict[str, Any]:
        arrays = {name: getattr(self, name) for name in ("k", "k_null", "k_poisson")}
        return super().to_dict() | {"deltas": self.deltas_km, "taus": self.taus_days} | arrays


@reads(k_ranges, k_grid, specify_endemic, null_times, "model_permutations")
def inhomogeneous_k(study: Study, settings: Settings, run: Run) -> InhomogeneousK:
    """On the K-function's grid, with as many permutations as the model-based test."""
    deltas, taus = k_ranges(study, settings, "The inhomogeneous K-function")
    model = specify_endemic(study, settings)
    grid, (null, notices) = k_grid(study, settings, deltas, taus), null_times(study, settings, model)

    pairs, permutations = grid.pairs, settings.model_permutations
    cost = pairs.estimate / pairs.parts * _PAIR_SECONDS + study.n * _EVENT_SECONDS
    total = cost * pairs.parts * permutations + pairs.estimate * WEIGHT_SECONDS
    require_affordable(total, "The inhomogeneous K-function", "Choose a smaller δ or fewer permutations.")
    data = (grid, null, model.endemic, endemic_only(model).beta, study.region)
    k = run.permute(_batch, data, permutations, batch=int(_TASK_SECONDS / cost) + 1, parts=pairs.parts)
    if not k.any():
        raise no_pairs_in_space(deltas[-1])
    k /= study.window.area * study.duration
    sums = k.sum(axis=(1, 2))
    return InhomogeneousK(
        statistic=float(sums[0]),
        null=sums[1:],
        warnings=(*model.warnings, *notices),
        deltas_km=deltas,
        taus_days=taus,
        k=k[0],
        k_null=k[1:].mean(axis=0),
    )


def _batch(
    data: tuple[PairGrid, Permuted | Simulated, Endemic, Floats, Ints], piece: tuple[int, int, int]
) -> Floats:
    (grid, null, endemic, beta, region), (part, start, stop) = data, piece
    times, interval, _ = null.draw(start, stop)
    i, j, band, forward, backward = grid.binned(part)
    if grid.edges is None:
        forward = backward = np.ones(len(i))
    order, duration = grid.pairs.order, np.nan if grid.edges is None else grid.duration
    inverse = 1 / endemic.rate(beta, region[order], interval[:, order])
    times, inverse = np.ascontiguousarray(times[:, order]), np.ascontiguousarray(inverse)
    sums = _bin(times, inverse, i, j, band, forward, backward, len(grid.deltas), grid.taus, duration)
    return sums.cumsum(axis=1).cumsum(axis=2)


@compiled
def _bin(
    times: Floats,
    inverse: Floats,
    i: Ints,
    j: Ints,
    band: Ints,
    forward: Floats,
    backward: Floats,
    rows: int,
    taus: Floats,
    duration: float,
) -> Floats:
    """Σ (wᵢⱼvᵢⱼ + wⱼᵢvⱼᵢ) / (λᵢλⱼ) by draw, δ band and τ band. A duration of NaN makes every v 1."""
    sums = np.zeros((len(times), rows, len(taus)))
    for b in range(len(times)):
        for pair in range(len(i)):
            first, second = times[b, i[pair]], times[b, j[pair]]
            lag = abs(first - second)
            if lag <= taus[-1] and band[pair] < rows:
                weight = forward[pair] + backward[pair]
                if not np.isnan(duration):
                    weight = forward[pair] * time_weight(first, lag, duration) + backward[pair] * time_weight(
                        second, lag, duration
                    )
                sums[b, band[pair], np.searchsorted(taus, lag)] += (
                    weight * inverse[b, i[pair]] * inverse[b, j[pair]]
                )
    return sums
