"""Whether results pass the 5% level, and where the evidence in a grid is strongest."""

from collections.abc import Mapping

from analysis.methods.registry import TESTS
from analysis.nulls.result import LEVEL, TestResult
from analysis.study.settings import MAX_PERMUTATIONS, Settings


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
