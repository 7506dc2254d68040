"""Several tests at once, where one that cannot run leaves the others alone."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.arguments import ByName
from analysis.compute.run import Run, together
from analysis.errors import ClosePairsError, ClusterError, cleared
from analysis.methods.registry import TESTS, chosen_tests
from analysis.methods.summary import summarise_tests
from analysis.nulls.adjust import one_p_of
from analysis.nulls.cautions import range_warnings
from analysis.nulls.result import TestResult
from analysis.nulls.scope import scope_of
from analysis.results import Result, bundle
from analysis.study.reads import RANGES, Source, reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.summary import Summary


@bundle
@dataclass(frozen=True, eq=False)
class TestResults(Result):
    """The tests at one δ and τ."""

    __test__ = False  # not a pytest class

    n: int
    delta_km: float
    tau_days: float
    tests: dict[str, TestResult]
    errors: dict[str, str]
    """Why a test has no result."""
    warnings: tuple[str, ...] = ()
    scope: str = ""
    """Which pairs and which shuffle, in words."""

    @property
    def p_value(self) -> float:
        """One p for all the tests that ran: that of the best, allowing for their number."""
        return one_p_of(self.tests.values()) if self.tests else math.nan

    def to_dict(self) -> dict[str, Any]:
        """The results as the command line's JSON gives them."""
        return {
            "n": self.n,
            "delta_km": self.delta_km,
            "tau_days": self.tau_days,
            "p_value": self.p_value,
            "tests": {name: result.to_dict() for name, result in self.tests.items()},
            "errors": self.errors,
        }

    def to_frame(self) -> pd.DataFrame:
        """A row for each test that ran, under its name."""
        if not self.tests:
            no_rows = TestResult(statistic=0, null=np.zeros(1)).to_frame().iloc[:0]
            return no_rows.rename_axis("name")
        rows = [result.table_row() for result in self.tests.values()]
        return pd.DataFrame(rows, index=pd.Index(list(self.tests), name="name"))

    def summarise(self) -> Summary:
        return summarise_tests(self)


def each_chosen_test(settings: Settings) -> list[Source]:
    """For `reads`: the choice of tests, and whatever those tests read."""
    return ["tests", *(TESTS[name].compute for name in chosen_tests(settings.tests))]


@reads(*RANGES, each_chosen_test, range_warnings)
def run_suite(study: Study, settings: Settings, run: Run) -> TestResults:
    names = chosen_tests(settings.tests)
    shares_done = dict.fromkeys(names, 0.0)

    def compute(name: str, run: Run) -> TestResult | ClosePairsError:
        def report(share: float) -> None:
            shares_done[name] = share
            run.on_progress(sum(shares_done.values()) / len(names))

        try:
            return TESTS[name].compute(study, settings, replace(run, on_progress=report))
        except ClusterError:
            raise
        except ClosePairsError as error:
            return error.with_traceback(None)  # its frames would keep the test's arrays
        finally:
            report(1)

    outcomes = dict(zip(names, together(compute, names, run, at_once=len(names)), strict=True))

    tests = ByName[TestResult]()
    errors: dict[str, str] = {}
    delta, tau = settings.ranges(study)
    warnings = list(range_warnings(study, settings, delta, tau))
    for name, outcome in outcomes.items():
        if isinstance(outcome, ClosePairsError):
            errors[name] = outcome.notice
        else:
            tests[name] = outcome
            warnings += outcome.warnings
    scope = cleared(scope_of(study, settings))
    return TestResults(study.n, delta, tau, tests, errors, tuple(dict.fromkeys(warnings)), scope)


def tests_in_methods(results: TestResults, study: Study, settings: Settings) -> list[str]:
    return [TESTS[name].methods(study, settings, result) for name, result in results.tests.items()]
