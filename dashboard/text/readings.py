"""What the results say, in plain words. They never say that there is no interaction, or prove contagion."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from itertools import groupby

import numpy as np

from analysis.arrays import Floats
from analysis.methods.evidence import finds, is_below_chance
from analysis.methods.local_knox import LocalKnoxResult
from analysis.methods.registry import TESTS
from analysis.methods.suite import TestResults
from analysis.nulls.result import LEVEL, TestResult
from analysis.ranges.bands import BandsResult
from analysis.ranges.evidence import bands_evidence
from analysis.ranges.sweep_result import SweepResult
from analysis.study.study import Study
from analysis.units import show_distance, show_duration, show_ranges
from analysis.verdict.summary import show_ratio
from analysis.wording import and_list, capital, count, p_clause, show_number

NOT_PROOF = "Spread gives such a pattern, but so do doubled records, local seasons and hot spots that move."
NOT_ABSENCE = "That does not rule interaction out: it may be too weak for these data, or lie at other ranges."
BY_ITSELF = (
    "These p-values allow neither for the other tests nor for the checks, so go by the answer. Mantel looks at all "
    "distances and times at once, and has no vote in it."
)
HEAT_KEY = (
    "Red cells hold more close pairs than chance, and blue ones fewer. "
    "★ marks those that survive adjustment for that test's whole grid (adjusted p ≤ 0.05)."
)
STAR_KEY = "★ marks a band with an excess of its own, allowing for the number of bands."
BANDS_KEY = f"Each cell gives the ratio of observed to expected pairs: 1 is chance. {STAR_KEY}"


def heading(study: Study, events: int | None = None) -> str:
    label = " (simulated data)" if study.simulated and "simulated" not in study.title.lower() else ""
    subgroup = f" with {and_list(study.where)}" if study.where else ""
    return f"{study.title}{label}: {events or study.n:,} events{subgroup}"


def in_sentence(name: str) -> str:
    return TESTS[name].in_sentence or TESTS[name].title


def reading(name: str, result: TestResult) -> str:
    return f"{_strength(name, result)}, {result.proviso}" if result.proviso else _strength(name, result)


def _strength(name: str, result: TestResult) -> str:
    p = result.p_value
    if p <= LEVEL:
        return "Well above chance" if p <= LEVEL / 5 else "Above chance"
    if p <= 2 * LEVEL:
        return "Not clearly above chance"
    if p < 1 - LEVEL:
        return "Consistent with chance"
    return TESTS[name].deficit if is_below_chance(result) else "Too few close pairs to tell"


def headline(results: TestResults) -> tuple[str, str]:
    """One sentence on what the tests say together, and a second on how to take it."""
    tests = results.tests
    ranged = any(TESTS[name].uses_ranges for name in tests)
    opening = f"Within {show_ranges(results.delta_km, results.tau_days)}, " if ranged else ""
    is_found = results.p_value <= LEVEL
    p = p_clause(results.p_value)
    if len(tests) == 1:
        subject = f"{in_sentence(*tests)} {'finds' if is_found else 'does not find'}"
    else:
        subject = f"the tests together {'find' if is_found else 'do not find'}"
        p += f", allowing for {len(tests)} tests"
    sentence = capital(
        f"{opening}{subject} more events close in both space and time than chance explains ({p})."
    )
    if is_found:
        return sentence, NOT_PROOF
    if alone := [in_sentence(name) for name, result in tests.items() if finds(result)]:
        return (
            sentence,
            f"A small p for {and_list(alone)} is no more than several tests can turn up. {NOT_ABSENCE}",
        )
    return sentence, NOT_ABSENCE


def sweep_answer(result: SweepResult) -> tuple[str, str]:
    grids = {name: grid for name, grid in result.grids.items() if not math.isnan(grid.p_overall)}
    if not grids:
        return "No cell of this grid has a result.", "Try larger ranges."
    p = f"{p_clause(result.p_value)}, allowing for all the ranges{' and tests' if len(grids) > 1 else ''}"
    each = and_list([f"{in_sentence(name)} {p_clause(grid.p_overall)}" for name, grid in grids.items()])
    by_test = [f"Test by test: {each}."] if len(grids) > 1 else []
    if result.p_value > LEVEL:
        if cells := sum(int((grid.p_value <= LEVEL).sum()) for grid in grids.values()):
            by_test.append(
                f"Raw p ≤ 0.05 in {cells} of the cells is no more than a search can turn up by chance."
            )
        return f"No excess of close pairs survives the search ({p}).", " ".join([*by_test, NOT_ABSENCE])
    detail = " ".join([*_support(result), *by_test, NOT_PROOF])
    return f"An excess of close pairs survives the search ({p}).", detail


def reach_answer(result: SweepResult) -> list[str]:
    """`sweep_answer`, headed by how far and how long, where the grid can tell."""
    sentence, detail = sweep_answer(result)
    if not result.supported_ranges:
        return [sentence, detail]
    deltas, taus = zip(*result.supported_ranges, strict=True)
    how_far, how_long = (
        " to ".join(dict.fromkeys([show(min(values)), show(max(values))]))
        for values, show in ((deltas, show_distance), (taus, show_duration))
    )
    beyond = max(deltas) == result.deltas_km[-1] or max(taus) == result.taus_days[-1]
    edge = ["It may reach beyond this grid."] if beyond else []
    return [f"The excess fits a reach of {how_far}, for {how_long}.", sentence, *edge, NOT_PROOF]


def _support(result: SweepResult) -> list[str]:
    """The supported ranges, with each run of δ that has the same τ said once."""
    taus_of = defaultdict[float, list[float]](list)
    for delta, tau in result.supported_ranges:
        taus_of[delta].append(tau)
    if not taus_of:
        return []

    def any_of(values: Iterable[float], show: Callable[[float], str]) -> str:
        return " or ".join(map(show, values))

    parts = [
        f"{any_of(deltas, show_distance)} with {any_of(taus, show_duration)}"
        for taus, deltas in groupby(taus_of, key=taus_of.__getitem__)
    ]
    if len(result.supported_ranges) == 1:
        return [f"Of these ranges, {parts[0]} describes it clearly best."]
    return [f"The data cannot choose among these ranges for it: {'; '.join(parts)}."]


def bands_answer(result: BandsResult) -> str:
    starred, strongest = bands_evidence(result)
    shown = " that is shown" if np.isnan(result.counts).any() else ""
    if strongest is None:
        return f"Allowing for the number of bands, none{shown} has an excess of its own that chance cannot explain."
    row, column = strongest
    where = _band(result.deltas_km, row, show_distance, "at the same place")
    same_time = "on the same day" if result.lag_labels[0] == "Same day" else "at the same time"
    when = _band(result.taus_days, column, show_duration, same_time)
    others = (
        f"No other band{shown} has"
        if starred == 1
        else f"{count(starred - 1, 'other band')} also {'has' if starred == 2 else 'have'}"
    )
    return (
        f"Pairs of events {where} and {when} are "
        f"{show_ratio(result.ratios[strongest])} times as common as chance would make them "
        f"({count(int(result.counts[strongest]), 'pair')} against {show_number(result.expected[strongest])}). "
        f"{others} an excess that chance cannot explain."
    )


def _band(edges: Floats, at: int, show: Callable[[float], str], same: str) -> str:
    if not edges[at]:
        return same
    if not at:
        return f"up to {show(edges[at])} apart"
    if not edges[at - 1]:
        return f"up to {show(edges[at])} apart (but not {same})"
    return f"{show(edges[at - 1])} to {show(edges[at])} apart"


def local_answer(result: LocalKnoxResult) -> str:
    flagged = int(result.flagged.sum())
    if not flagged:
        return (
            "No single event has more close neighbours than chance explains, at a false discovery rate of 5%."
        )
    subject = "1 event has" if flagged == 1 else f"{flagged:,} events have"
    return f"{subject} more close neighbours than chance explains, at a false discovery rate of 5%."


def notes(results: Mapping[str, TestResult]) -> list[str]:
    """What each test adds to its row. The note of a test with a table of its own goes with that table."""
    tests = [(TESTS[name], result) for name, result in results.items()]
    return [f"{test.title}: {test.note(result)}" for test, result in tests if test.note and not test.table]
