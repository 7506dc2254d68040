"""closepairs test"""

from argparse import Namespace
from typing import Any

from analysis.compute.run import Run
from analysis.computing import Function
from analysis.errors import ClosePairsError
from analysis.methods.evidence import is_borderline
from analysis.methods.suite import TestResults, run_suite
from analysis.nulls.result import LEVEL
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.summary import Summary
from dashboard.features.task import Task

_CHECK_IT = "`closepairs answer` checks for those, and gives the size."
_SETTLE_IT = "A borderline p could fall on either side of 0.05. Raise --permutations or --model-permutations."


class RunTests(Task):
    is_blind = True

    def __init__(self, arguments: Namespace, _: Function[Any]) -> None:
        super().__init__(arguments, _at_least_one)

    def summarise(self, result: TestResults) -> Summary:
        summary = result.summarise()
        return summary._replace(
            sentences=[*summary.sentences, *[_CHECK_IT] * (result.p_value <= LEVEL)],
            listing=[_SETTLE_IT] * any(map(is_borderline, result.tests.values())),
        )


def _at_least_one(study: Study, settings: Settings, run: Run) -> TestResults:
    results = run_suite(study, settings, run)
    if not results.tests:
        first, *others = dict.fromkeys(results.errors.values())
        raise ClosePairsError(first, *(" " + reason for reason in others))
    return results
