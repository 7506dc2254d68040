"""closepairs test"""

from argparse import Namespace

from analysis.compute.run import Run
from analysis.errors import ClosePairsError
from analysis.methods.evidence import is_borderline
from analysis.methods.registry import TESTS
from analysis.methods.suite import TestResults, run_suite
from analysis.nulls.result import LEVEL
from analysis.study.settings import Settings
from analysis.study.study import Study
from dashboard.cli.analyse import analyse, paragraph, text_table
from dashboard.text import readings, tables

_CHECK_IT = " `closepairs answer` checks for those, and gives the size."


def run(arguments: Namespace) -> None:
    analyse(arguments, _at_least_one, _describe)


def _at_least_one(study: Study, settings: Settings, run: Run) -> TestResults:
    results = run_suite(study, settings, run)
    if not results.tests:
        first, *others = dict.fromkeys(results.errors.values())
        raise ClosePairsError(first, *(" " + reason for reason in others))
    return results


def _describe(results: TestResults, _: Settings) -> list[str]:
    parts = [
        paragraph(" ".join(readings.headline(results)) + (_CHECK_IT if results.p_value <= LEVEL else "")),
        text_table(tables.results_text(results.tests)),
        *(paragraph(f"{TESTS[name].title}: not run. " + why) for name, why in results.errors.items()),
    ]
    for name, result in results.tests.items():
        if table := TESTS[name].table:
            parts.append(text_table(tables.numbers_as_text(table.make(result))))
    parts += map(paragraph, readings.notes(results.tests))
    if any(map(is_borderline, results.tests.values())):
        parts.append(
            paragraph(
                "A borderline p could fall on either side of 0.05. Raise --permutations or --model-permutations."
            )
        )
    return parts
