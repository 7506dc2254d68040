"""Knox and K over a whole grid, from one pass over the pairs. Each cell equals the test run by itself."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.engine.run import Run
from analysis.geometry.pairs import pairs_in_time
from analysis.geometry.subjects import own_pairs
from analysis.interaction.adjust import OBSERVED
from analysis.interaction.k_function import default_steps, excess, k_grid
from analysis.interaction.k_surface import k_scale, k_surface
from analysis.interaction.pair_grid import Combination
from analysis.ranges.sweep_result import Gap, GridResult, SweepResult
from analysis.settings import Settings
from analysis.study.study import Study
from analysis.units import reach

ONE_PASS_TESTS = ("knox", "k")
_NO_PAIRS = Gap("No close pairs", no_close_pairs=True)


class _FineAxis(NamedTuple):
    """The δ (or τ) of the sweep, together with the finer steps that K sums over for each."""

    steps: Floats
    to_cells: Combination
    """Knox's count in a cell is that at its own range. K's statistic is a sum over its steps."""

    @classmethod
    def of(cls, ranges: Floats, with_k: bool) -> "_FineAxis":
        by_range = [default_steps(limit) if with_k else np.array([limit]) for limit in ranges]
        steps = np.unique(np.concatenate(by_range))
        at_range = np.array([steps == own.max() for own in by_range], float)
        among_steps = np.array([np.isin(steps, own) for own in by_range], float)
        return cls(steps, Combination(counts=at_range, weighted=among_steps))

    @property
    def positions(self) -> Ints:
        """Where each range of the sweep lies among the steps."""
        return self.to_cells.counts.argmax(axis=1)


def count_pairs(
    study: Study, settings: Settings, tests: tuple[str, ...], result: SweepResult, run: Run
) -> SweepResult:
    """`result` with the grids of those of `tests` that are ONE_PASS_TESTS."""
    with_k = "k" in tests
    deltas = _FineAxis.of(result.deltas_km, with_k)
    taus = _FineAxis.of(result.taus_days, with_k)
    grid = k_grid(study, settings if with_k else settings.but(edge_weights=False), deltas.steps, taus.steps)
    sums = grid.permute(run.stage(0, 0.9), settings.permutations, deltas.to_cells, taus.to_cells)
    expected = _expected_pairs(study, settings, sums.in_space[OBSERVED], result.taus_days)
    gaps = {(int(row), int(column)): _NO_PAIRS for row, column in np.argwhere(expected == 0)}

    grids = {}
    if "knox" in tests:
        grids["knox"] = GridResult.of(
            sums.counts, _ratio(sums.counts[OBSERVED], expected), gaps, is_ratio=True
        )
    if not with_k:
        return replace(result, grids=grids)
    fine = k_surface(study, grid, deltas.steps, taus.steps, run.stage(0.9, 1))
    summed_k = sums.weighted * k_scale(study)
    summed_expected = deltas.to_cells.weighted @ fine.expected @ taus.to_cells.weighted.T
    ratio = _ratio(summed_k[OBSERVED], summed_expected)
    grids["k"] = GridResult.of(excess(summed_k, summed_expected), ratio, gaps, is_ratio=True)
    return replace(result, grids=grids, surface=fine.at(deltas.positions, taus.positions))


def _expected_pairs(study: Study, settings: Settings, in_space: Floats, taus_days: Floats) -> Floats:
    """Knox's (close in space × close in time) / all pairs, for each cell."""
    in_time = np.array([pairs_in_time(study.t, reach(tau)) for tau in taus_days], float)
    total = study.n * (study.n - 1) / 2
    if settings.different_subjects:
        left_out = [own_pairs(study, 0, tau) for tau in taus_days]
        in_time -= [pairs.in_time for pairs in left_out]
        total -= left_out[0].total  # the same at every τ
    return np.outer(in_space, in_time) / max(total, 1)


@np.errstate(invalid="ignore", divide="ignore")  # a cell that expects no pairs is a gap
def _ratio(observed: Floats, expected: Floats) -> Floats:
    return observed / expected
