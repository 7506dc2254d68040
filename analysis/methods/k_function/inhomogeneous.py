"""The inhomogeneous space-time K-function of Gabriel and Diggle (2009).

K(δ, τ) = 1 / (|W|·T) · Σᵢ Σⱼ wᵢⱼ vᵢⱼ / (λᵢ λⱼ) · 1(dᵢⱼ ≤ δ) 1(|tᵢ − tⱼ| ≤ τ), with λ from the endemic-only fit.
If that fit were the whole truth, K would be 2πδ²τ. Clustering in space alone raises it above that, so the
test compares its sum over the grid with the model-based test's null instead.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from analysis.arrays import Floats, Ints, compiled
from analysis.compute.budget import announce
from analysis.compute.run import Batch, Run
from analysis.methods.k_function.test import k_grid, k_ranges
from analysis.model.endemic import Endemic
from analysis.model.null_times import Permuted, Simulated, null_times
from analysis.model.refit import endemic_only
from analysis.model.specification import specify_endemic
from analysis.nulls.adjust import OBSERVED
from analysis.nulls.pair_grid import WEIGHT_SECONDS, PairGrid
from analysis.nulls.pair_sums import pair_weight
from analysis.nulls.result import TestResult
from analysis.privacy.pairs import hidden_in_cumulative
from analysis.requirements import no_pairs_in_space, refuse_least_lag
from analysis.results import to_digits
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import show_distance, show_duration
from analysis.wording import p_clause

_PAIR_SECONDS = 2e-9
_EVENT_SECONDS = 4e-8
_TASK_SECONDS = 0.05
_NAME = "The inhomogeneous K-function"


class PoissonRatios(NamedTuple):
    """K over 2πδ²τ."""

    observed: float
    null: float


@dataclass(frozen=True, eq=False, kw_only=True)
class InhomogeneousK(TestResult):
    """Arrays have rows for δ and columns for τ."""

    deltas_km: Floats
    taus_days: Floats
    k: Floats
    k_null: Floats
    """The mean under the null."""
    pairs: Floats | None
    """As `PairGrid.with_margins` counts them. Only aggregate-only mode needs that further pass over the pairs."""

    def aggregated(self, least: int) -> Self:
        assert self.pairs is not None
        hidden = hidden_in_cumulative(self.pairs, least)
        k, k_null = np.where(hidden[:-1, :-1], np.nan, to_digits(np.array([self.k, self.k_null])))
        pairs = np.where(hidden, np.nan, self.pairs)
        return replace(super().aggregated(least), k=k, k_null=k_null, pairs=pairs)

    @property
    def k_poisson(self) -> Floats:
        """2πδ²τ."""
        return 2 * np.pi * np.outer(self.deltas_km**2, self.taus_days)

    def widest_ratios(self) -> PoissonRatios | None:
        """At the largest δ and τ, unless one of them is 0, or that cell is hidden."""
        widest = (-1, -1)
        poisson = self.k_poisson[widest]
        if not poisson or np.isnan(self.k[widest]):
            return None
        return PoissonRatios(self.k[widest] / poisson, self.k_null[widest] / poisson)

    def to_dict(self) -> dict[str, Any]:
        arrays = {name: getattr(self, name) for name in ("k", "k_null", "k_poisson")}
        return super().to_dict() | {"deltas": self.deltas_km, "taus": self.taus_days} | arrays


class _Job(NamedTuple):
    grid: PairGrid
    null: Permuted | Simulated
    endemic: Endemic
    beta: Floats
    region: Ints


@reads(k_ranges, k_grid, specify_endemic, null_times, "model_permutations")
def inhomogeneous_k(study: Study, settings: Settings, run: Run) -> InhomogeneousK:
    """On the K-function's grid, with as many permutations as the model-based test."""
    refuse_least_lag(settings, "the inhomogeneous K-function")
    deltas, taus = k_ranges(study, settings, _NAME)
    model = specify_endemic(study, settings)
    grid = k_grid(study, settings, deltas, taus)
    null, null_warnings = null_times(study, settings, model, taus[-1])

    pairs = grid.pairs
    permutations = settings.model_permutations
    seconds = pairs.estimate / pairs.parts * _PAIR_SECONDS + study.n * _EVENT_SECONDS
    total_seconds = seconds * pairs.parts * permutations + pairs.estimate * WEIGHT_SECONDS
    announce(run, total_seconds, _NAME, "Choose a smaller δ or fewer permutations.")

    job = _Job(grid, null, model.endemic, endemic_only(model).beta, study.region)
    k = run.permute(_batch, job, permutations, batch=int(_TASK_SECONDS / seconds) + 1, parts=pairs.parts)
    if not k.any():
        raise no_pairs_in_space(deltas[-1])
    k /= study.window.area * study.duration  # draws × δ × τ
    summed = k.sum(axis=(1, 2))
    counts = grid.with_margins(grid.observe(run.stage(1, 1))) if study.aggregate_only else None
    return InhomogeneousK(
        title="Inhomogeneous K-function",
        measure="K, summed over the grid",
        statistic=float(summed[OBSERVED]),
        null=summed[1:],
        warnings=(*model.warnings, *null_warnings),
        close_pairs=np.inf if counts is None else counts[-2, -2],
        pairs=counts,
        deltas_km=deltas,
        taus_days=taus,
        k=k[OBSERVED],
        k_null=k[1:].mean(axis=0),
    )


def _batch(job: _Job, batch: Batch) -> Floats:
    """The double sum of the formula over one block of pairs, by draw, δ and τ."""
    grid = job.grid
    # 1. Each event's time and 1/λ in each draw, in the order that the pairs' indices refer to.
    draws = job.null.draw(batch.start, batch.stop)
    order = grid.pairs.order
    times = np.ascontiguousarray(draws.times[:, order])
    inverse_rate = np.ascontiguousarray(
        1 / job.endemic.rate(job.beta, job.region[order], draws.interval[:, order])
    )
    # 2. The pairs with their edge weights, or with weights of 1.
    i, j, band, w_ij, w_ji = grid.binned(batch.part)
    duration = grid.null.duration
    if grid.edges is None:
        w_ij = w_ji = np.ones(len(i))
        duration = np.nan
    # 3. Each pair goes to the first δ and τ that hold it. Cumulative sums give it to all larger ones.
    sums = _bin(times, inverse_rate, i, j, band, w_ij, w_ji, len(grid.deltas), grid.taus, duration)
    return sums.cumsum(axis=1).cumsum(axis=2)


@compiled
def _bin(
    times: Floats,
    inverse_rate: Floats,
    i: Ints,
    j: Ints,
    band: Ints,
    w_ij: Floats,
    w_ji: Floats,
    bands: int,
    taus: Floats,
    duration: float,
) -> Floats:
    """Σ (wᵢⱼvᵢⱼ + wⱼᵢvⱼᵢ) / (λᵢλⱼ) by draw, δ band and τ band. A duration of NaN makes every v 1."""
    sums = np.zeros((len(times), bands, len(taus)))
    for draw in range(len(times)):
        for pair in range(len(i)):
            # 1. Only pairs within the largest δ and τ count.
            t_i = times[draw, i[pair]]
            t_j = times[draw, j[pair]]
            lag = abs(t_i - t_j)
            if lag <= taus[-1] and band[pair] < bands:
                # 2. The pair counts in both directions, each with its own weights.
                if np.isnan(duration):
                    weight = w_ij[pair] + w_ji[pair]
                else:
                    weight = pair_weight(w_ij[pair], w_ji[pair], t_i, t_j, duration)
                # 3. Divide by the rates at both events.
                term = weight * inverse_rate[draw, i[pair]] * inverse_rate[draw, j[pair]]
                sums[draw, band[pair], np.searchsorted(taus, lag)] += term
    return sums


def k_note(k: InhomogeneousK) -> str:
    widest = k.widest_ratios()
    if widest is None:
        return f"The inhomogeneous K-function against shuffled dates: {p_clause(k.p_value)}."
    return (
        f"Within {show_distance(k.deltas_km.max())} and {show_duration(k.taus_days.max())}, K is "
        f"{widest.observed:.2f} times what the background rate alone would give. Under the null, which keeps "
        f"every place, it is {widest.null:.2f} times. Over the whole grid, {p_clause(k.p_value)}."
    )
