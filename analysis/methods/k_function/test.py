"""The space-time K-function of Diggle, Chetwynd, Häggkvist and Morris (1995).

K(δ, τ) = |W|·T / (n(n−1)) · Σᵢ Σⱼ wᵢⱼ vᵢⱼ 1(dᵢⱼ ≤ δ) 1(|tᵢ − tⱼ| ≤ τ). Ks uses |W| and w alone, and Kt uses
T and v alone. Without interaction K = Ks·Kt, so the test sums D = K − Ks·Kt over a grid. With strata or a
least lag, the null mean of K takes the place of Ks·Kt.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from analysis.arrays import Floats
from analysis.compute.run import Run
from analysis.methods.entry import Citation, Test, scan_seconds
from analysis.methods.k_function.surface import KSurface, k_scale, k_surface
from analysis.nulls.chance import NULL, Null
from analysis.nulls.pair_grid import WEIGHT_SECONDS, Combination, PairGrid
from analysis.nulls.result import TestResult
from analysis.privacy.ranges import DISTANCES, DURATIONS, Ladder
from analysis.requirements import require_close_pairs, require_finite
from analysis.study.reads import GRID, RANGES, reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import tidy

DEFAULT_STEPS = 5


@dataclass(frozen=True, eq=False, kw_only=True)
class KResult(TestResult):
    surface: KSurface

    def aggregated(self, least: int) -> Self:
        return replace(super().aggregated(least), surface=self.surface.coarsened(least))

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | self.surface.to_dict()


def default_steps(limit: float) -> Floats:
    """The equidistant grid up to one range."""
    return np.unique([tidy(limit * step / DEFAULT_STEPS) for step in range(1, DEFAULT_STEPS + 1)])


def steps_up_to(study: Study, ladder: Ladder, limit: float) -> Floats:
    """The default steps. In aggregate-only mode, those below the range move to the ladder."""
    *below, last = default_steps(limit)
    return np.unique([*ladder.snapped(study, below).clip(max=last), last])


@reads(*RANGES, *GRID)
def k_ranges(study: Study, settings: Settings, test: str) -> tuple[Floats, Floats]:
    """The δ and the τ that K is summed over. `test` names the caller in an error."""
    delta, tau = settings.ranges(study)
    require_finite(test, *(settings.deltas_km or [delta]), *(settings.taus_days or [tau]))
    deltas = np.array(settings.deltas_km or steps_up_to(study, DISTANCES, delta), float)
    taus = np.array(settings.taus_days or steps_up_to(study, DURATIONS, tau), float)
    return deltas, taus


@reads(*NULL, "edge_weights")
def k_grid(study: Study, settings: Settings, deltas_km: Floats, taus_days: Floats) -> PairGrid:
    return PairGrid.of(study, deltas_km, taus_days, Null.of(study, settings), weighted=settings.edge_weights)


@reads(k_ranges, k_grid, "permutations")
def k_test(study: Study, settings: Settings, run: Run) -> KResult:
    deltas, taus = k_ranges(study, settings, "The K-function")
    grid = k_grid(study, settings, deltas, taus)
    grid.announce(run, settings.permutations)
    observed = grid.observe(run.stage(0, 0.2))
    _, in_time = grid.null.pairs_in_time(grid.taus[-1:])
    require_close_pairs(
        study, settings, deltas[-1], taus[-1], in_space=observed.in_space[-1], in_time=in_time.item()
    )

    totals = Combination.total(len(deltas)), Combination.total(len(taus))
    sums = grid.permute(run.stage(0.2, 0.9), settings.permutations, observed, *totals)
    surface = k_surface(study, grid, observed, deltas, taus, run.stage(0.9, 1))
    summed_d = excess(sums.weighted.ravel() * k_scale(study), surface.expected.sum())
    return KResult(
        statistic=float(summed_d[0]),
        null=summed_d[1:],
        exact_mean=0.0,
        surface=surface,
        close_pairs=observed.counts[-1, -1],
    )


def excess(k: Floats, expected: Floats) -> Floats:
    """K − Ks·Kt, and exactly 0 where only rounding tells them apart."""
    return np.where(np.isclose(k, expected, rtol=1e-10, atol=0), 0.0, k - expected)


def _methods(study: Study, settings: Settings, result: KResult) -> str:
    less = "its null mean" if settings.within or settings.min_lag_days else "Ks·Kt"
    steps = f"at most {DEFAULT_STEPS} round" if study.aggregate_only else f"{DEFAULT_STEPS} equal"
    return (
        f"The space-time K-function test (Diggle et al. 1995) summed K less {less} over {steps} steps up "
        f"to each of δ and τ, {'with' if settings.edge_weights else 'without'} edge correction, "
        f"with {result.permutations:,} permutations."
    )


def _seconds(study: Study, settings: Settings, close_pairs: float) -> float:
    return 2 * scan_seconds(study, settings, close_pairs) + close_pairs * WEIGHT_SECONDS


TEST = Test(
    title="K-function",
    in_sentence="the K-function",
    function=k_test,
    statistic="summed excess",
    about="Adds up the excess of close pairs over several ranges up to δ and τ, and allows for "
    "neighbours that lie beyond the edge of the map or the period.",
    sensitive_to="an excess at these or shorter ranges",
    citation=Citation(
        "Diggle et al. 1995",
        "Diggle PJ, Chetwynd AG, Häggkvist R, Morris SE (1995). Second-order analysis of "
        "space-time clustering. Statistical Methods in Medical Research 4:124–136.",
    ),
    methods=_methods,
    effect_label="Observed over expected pairs, with edge weights",
    seconds=_seconds,
)
