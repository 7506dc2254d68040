"""Whether results pass the 5% level, and where the evidence in a grid is strongest."""

from collections.abc import Mapping

from analysis.methods.registry import TESTS
from analysis.nulls.result import LEVEL, TestResult, monte_carlo_interval
from analysis.study.settings import MAX_PERMUTATIONS, Settings


def finds(result: TestResult) -> bool:
    return result.p_value <= LEVEL


def could_cross(p_value: float, permutations: int) -> bool:
    """Whether more permutations could move the p-value across the threshold."""
    low, high = monte_carlo_interval(p_value, permutations)
    return low < LEVEL < high


def is_borderline(result: TestResult) -> bool:
    return could_cross(result.p_value, result.permutations)


def is_below_chance(result: TestResult) -> bool:
    """For a p near 1: whether the statistic is really low, and does not merely tie with most permutations."""
    return not result.permutations or bool((result.null <= result.statistic).mean() <= 2 * LEVEL)


def more_permutations(results: Mapping[str, TestResult], settings: Settings) -> dict[str, int]:
    """The changes of settings that give ten times the draws to each test whose p is borderline."""
    fields = (TESTS[name].permutations_setting for name, result in results.items() if is_borderline(result))
    return tenfold(settings, *fields)


def tenfold(settings: Settings, *fields: str) -> dict[str, int]:
    """The changes to these numbers of permutations. One that is at its limit has none."""
    numbers = {field: getattr(settings, field) for field in fields}
    return {
        field: min(10 * (number + 1) - 1, MAX_PERMUTATIONS)
        for field, number in numbers.items()
        if number < MAX_PERMUTATIONS
    }
