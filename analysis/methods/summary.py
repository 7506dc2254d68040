"""The tests in words and tables. They never say that there is no interaction, or prove contagion."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from analysis.errors import Notice
from analysis.methods.entry import Test
from analysis.methods.evidence import finds, is_below_chance, is_borderline
from analysis.methods.registry import TESTS, in_sentence
from analysis.nulls.result import LEVEL, NOT_ABSENCE, NOT_PROOF, TestResult
from analysis.nulls.scope import on_scope
from analysis.sheets import P, Sheet, headed, notices
from analysis.summary import Cell, Part, Row, Section, Summary, Table
from analysis.units import show_ranges
from analysis.wording import and_list, capital, p_clause, show_number, show_p

if TYPE_CHECKING:
    from analysis.methods.suite import TestResults

_BY_ITSELF = (
    "These p-values allow neither for the other tests nor for the checks, so go by the answer. Only Knox and the "
    "K-function have a vote in it."
)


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


def headline(results: "TestResults") -> tuple[str, str]:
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
        f"{opening}{subject} more events close in both space and time than shuffled dates give ({p})."
    )
    if is_found:
        return sentence, NOT_PROOF
    if alone := [in_sentence(name) for name, result in tests.items() if finds(result)]:
        return (
            sentence,
            f"A small p for {and_list(alone)} is no more than several tests can turn up. {NOT_ABSENCE}",
        )
    return sentence, NOT_ABSENCE


def _notes(results: Mapping[str, TestResult]) -> list[str]:
    """What each test adds to its row. The note of a test with a table of its own goes with that table."""
    tests = [(TESTS[name], result) for name, result in results.items()]
    return [f"{test.title}: {test.note(result)}" for test, result in tests if test.note and not test.table]


def p_interval(result: TestResult) -> str:
    low, high = result.p_interval
    return f"{show_p(low) if low >= 1e-4 else 0}–{show_p(high)}" if result.permutations else "approximate"


def tests_parts(outcomes: Mapping[str, TestResult | str]) -> list[Part]:
    """A row for each test, with its result or with what stands in its place."""
    columns = ["Test", "Observed", "Expected by chance", "p (Monte Carlo 95%)", "Reading"]
    table = Table(columns, [_row(name, outcome) for name, outcome in outcomes.items()], kind="results")
    results = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, TestResult)}
    return [_BY_ITSELF, table, *_notes(results)]


def _row(name: str, outcome: TestResult | str) -> Row:
    test = TESTS[name]
    title = Cell(test.title, test.statistic, about=f"{test.about} It is sensitive to {test.sensitive_to}.")
    if isinstance(outcome, str):
        return Row([title, outcome], name)
    doubt = "borderline" if is_borderline(outcome) else ""
    cells: list[str | Cell] = [
        title,
        show_number(outcome.statistic),
        show_number(outcome.expected),
        Cell(show_p(outcome.p_value), p_interval(outcome)),
        Cell(reading(name, outcome), doubt, stands_out=finds(outcome)),
    ]
    return Row(cells, name)


def own_table(test: Test, result: TestResult) -> Section:
    """For a test that has one."""
    assert test.table is not None
    cells = test.table.make(result).map(lambda cell: cell if isinstance(cell, str) else show_number(cell))
    return Section(test.table.title, [test.note(result) if test.note else "", Table.of(cells)])


def summarise_tests(results: "TestResults") -> Summary:
    ran = [(TESTS[name], result) for name, result in results.tests.items()]
    not_run = [Notice(f"{TESTS[name].title}: not run. ", why) for name, why in results.errors.items()]
    own_sheets = [
        Sheet(table.file_name, table.title, f"Detail of the {test.title} test", partial(table.make, result))
        for test, result in ran
        if (table := test.table)
    ]
    return Summary(
        f"Tests of {results.n:,} events within {show_ranges(results.delta_km, results.tau_days)}",
        [*headline(results), *on_scope(results.scope)] if ran else ["No test could be run."],
        [
            *(tests_parts(results.tests) if ran else ()),
            *not_run,
            *(own_table(*one) for one in ran if one[0].table),
        ],
        sheets=[
            Sheet("results", "Tests", "Each test by itself, with p not adjusted", partial(_sheet, results)),
            *own_sheets,
        ],
    )


def _sheet(results: "TestResults") -> pd.DataFrame:
    rows = [result.table_row() | {"reading": reading(name, result)} for name, result in results.tests.items()]
    rows += [
        {"test": TESTS[name].title, "reading": Notice("Not run. ", why)}
        for name, why in results.errors.items()
    ]
    table = pd.DataFrame(rows).assign(reading=notices(row["reading"] for row in rows))
    headings = {
        "test": "Test",
        "statistic": "Statistic",
        "observed": "Observed",
        "expected": "Expected by chance",
        **P,
        "p_low": "p, Monte Carlo 95% low",
        "p_high": "p, Monte Carlo 95% high",
        "null_mean": "Mean of the null",
        "null_sd": "Standard deviation of the null",
        "permutations": "Permutations",
        "reading": "Reading",
        "p_poisson": "p, Poisson approximation",
        "lr_statistic": "Likelihood ratio statistic",
    }
    # A test may add columns of its own.
    own = {name: capital(name.replace("_", " ")) for name in table if name not in headings}
    return headed(table, {name: heading for name, heading in headings.items() if name in table} | own)
