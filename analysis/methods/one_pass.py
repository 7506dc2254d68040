"""Knox and K over a whole grid, from one pass over the pairs. Each cell equals the test run by itself."""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Bools, Floats
from analysis.compute.run import Run
from analysis.methods.k_function.surface import k_scale
from analysis.methods.k_function.test import excess, k_grid, steps_up_to
from analysis.nulls.pair_grid import Combination
from analysis.privacy.ranges import DISTANCES, DURATIONS, Ladder
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study

ONE_PASS_TESTS = ("knox", "k")


class OnePass(NamedTuple):
    """The last two axes are δ and τ. Any before them is the permutation, from the observed order on."""

    knox: Floats
    expected_pairs: Floats
    most_pairs: Floats
    """No permutation can make more pairs close."""
    k: Floats
    """K less its null mean, summed over the cell's own steps."""
    expected_k: Floats
    """That null mean, summed likewise."""
    pairs: Floats
    """The observed counts, as `PairGrid.with_margins` gives them."""

    @property
    def has_pairs(self) -> Bools:
        return self.expected_pairs > 0


class _FineAxis(NamedTuple):
    """The δ (or τ) of the grid, together with the finer steps that K sums over for each."""

    steps: Floats
    to_cells: Combination
    """Knox's count in a cell is that at its own range. K's statistic is a sum over its steps."""

    @classmethod
    def of(cls, study: Study, ladder: Ladder, ranges: Floats, with_k: bool) -> "_FineAxis":
        by_range = [steps_up_to(study, ladder, limit) if with_k else np.array([limit]) for limit in ranges]
        steps = np.unique(np.concatenate(by_range))
        at_range = np.array([steps == own.max() for own in by_range], float)
        among_steps = np.array([np.isin(steps, own) for own in by_range], float)
        return cls(steps, Combination(counts=at_range, weighted=among_steps))


@reads(k_grid, "permutations")
def one_pass(
    study: Study, settings: Settings, deltas_km: Floats, taus_days: Floats, run: Run, *, with_k: bool = True
) -> OnePass:
    """Without K the pass is quicker, and its fields for K mean nothing."""
    deltas = _FineAxis.of(study, DISTANCES, deltas_km, with_k)
    taus = _FineAxis.of(study, DURATIONS, taus_days, with_k)
    grid = k_grid(study, settings if with_k else settings.but(edge_weights=False), deltas.steps, taus.steps)
    grid.announce(run, settings.permutations)
    observed = grid.observe(run.stage(0, 0.2))
    sums = grid.permute(run.stage(0.2, 1), settings.permutations, observed, deltas.to_cells, taus.to_cells)

    def at_cells(fine: Floats) -> Floats:
        return deltas.to_cells.counts @ fine @ taus.to_cells.counts.T

    _, in_time = grid.null.pairs_in_time(grid.taus)
    expected_k = (
        deltas.to_cells.weighted @ observed.expected_weighted @ taus.to_cells.weighted.T * k_scale(study)
    )
    rows, columns = ([*axis.to_cells.counts.argmax(axis=1), -1] for axis in (deltas, taus))
    return OnePass(
        knox=sums.counts,
        expected_pairs=at_cells(observed.expected_counts),
        most_pairs=at_cells(np.minimum(observed.most, in_time)),
        k=excess(sums.weighted * k_scale(study), expected_k),
        expected_k=expected_k,
        pairs=grid.with_margins(observed)[np.ix_(rows, columns)],
    )
