"""Whether results pass the 5% level, and where the evidence in a grid is strongest."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from analysis.arrays import Bools, Floats
from analysis.interaction.registry import TESTS
from analysis.interaction.result import LEVEL, TestResult
from analysis.ranges.bands import BandsResult
from analysis.ranges.sweep_result import Cell, GridResult, SweepResult
from analysis.settings import MAX_PERMUTATIONS, Settings


def finds(result: TestResult) -> bool:
    return result.p_value <= LEVEL


def is_borderline(result: TestResult) -> bool:
    """Whether more permutations could move the p-value across the threshold."""
    low, high = result.p_interval
    return low < LEVEL < high


def is_below_chance(result: TestResult) -> bool:
    """For a p near 1: whether the statistic is really low, and does not merely tie with most permutations."""
    return not result.permutations or bool((result.null <= result.statistic).mean() <= 2 * LEVEL)


def more_permutations(results: Mapping[str, TestResult], settings: Settings) -> dict[str, int]:
    """The changes of settings that give ten times the draws to each test whose p is borderline."""
    changes = {}
    for name, result in results.items():
        field = TESTS[name].permutations_setting
        permutations = getattr(settings, field)
        if is_borderline(result) and permutations < MAX_PERMUTATIONS:
            changes[field] = min(10 * (permutations + 1) - 1, MAX_PERMUTATIONS)
    return changes


def survives(result: GridResult | BandsResult) -> Bools:
    """The cells whose p passes after adjustment for the whole grid."""
    return result.p_adjusted <= LEVEL


class SweepEvidence(NamedTuple):
    p_overall: dict[str, float]
    """For each test that has a result in some cell."""
    survivors: dict[str, int]
    """How many cells survive, for each test that has any."""
    unadjusted: int
    """The cells of all tests with a raw p ≤ 0.05."""
    strongest: tuple[float, float] | None
    """δ and τ of the largest effect among the cells with the smallest adjusted p, if they survive."""


def sweep_evidence(result: SweepResult) -> SweepEvidence:
    grids = {name: grid for name, grid in result.grids.items() if not np.isnan(grid.p_overall)}
    p_overall = {name: grid.p_overall for name, grid in grids.items()}
    survivors = {name: int(survives(grid).sum()) for name, grid in grids.items() if grid.p_overall <= LEVEL}
    unadjusted = sum(int((grid.p_value <= LEVEL).sum()) for grid in grids.values())
    strongest = None
    if survivors:
        best = min(grids.values(), key=lambda grid: grid.p_overall)
        row, column = _largest(best.effect, among=best.p_adjusted == best.p_overall)
        strongest = (result.deltas_km[row], result.taus_days[column])
    return SweepEvidence(p_overall, survivors, unadjusted, strongest)


class BandsEvidence(NamedTuple):
    survivors: int
    strongest: Cell | None
    """The band with the largest ratio among those that survive."""


def bands_evidence(result: BandsResult) -> BandsEvidence:
    surviving = survives(result)
    strongest = _largest(result.ratios, among=surviving) if surviving.any() else None
    return BandsEvidence(int(surviving.sum()), strongest)


def _largest(values: Floats, among: Bools) -> Cell:
    row, column = np.unravel_index(np.where(among, values, -np.inf).argmax(), values.shape)
    return int(row), int(column)
