"""Several tests at once, where one that cannot run leaves the others alone."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

from analysis.engine.run import Run
from analysis.errors import ClosePairsError, ClusterError
from analysis.interaction.cautions import range_warnings
from analysis.interaction.registry import TESTS, chosen_tests
from analysis.interaction.result import TestResult
from analysis.settings import Settings
from analysis.study.study import Study


@dataclass(frozen=True, eq=False)
class TestResults:
    __test__ = False  # not a pytest class

    n: int
    delta_km: float
    tau_days: float
    tests: dict[str, TestResult]
    errors: dict[str, str]
    """Why a test has no result."""
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The results as the command line's JSON gives them."""
        tests = {name: result.to_dict() for name, result in self.tests.items()}
        return {
            "n": self.n,
            "delta_km": self.delta_km,
            "tau_days": self.tau_days,
            "tests": tests,
            "errors": self.errors,
        }


def run_suite(study: Study, settings: Settings, run: Run) -> TestResults:
    shares = dict.fromkeys(chosen_tests(settings.tests), 0.0)

    def compute(name: str) -> TestResult | str:
        def report(share: float) -> None:
            shares[name] = share
            run.on_progress(sum(shares.values()) / len(shares))

        try:
            return TESTS[name].compute(study, settings, replace(run, on_progress=report))
        except ClusterError:
            raise
        except ClosePairsError as error:
            return str(error)
        finally:
            report(1)

    with ThreadPoolExecutor(len(shares)) as pool:
        try:
            outcomes = dict(zip(shares, pool.map(compute, list(shares)), strict=True))
        except BaseException:  # Ctrl-C too: the pool waits for its threads, so they must be told to stop
            run.cancelled.set()
            raise
    tests = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, TestResult)}
    errors = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, str)}
    delta, tau = settings.ranges(study)
    warnings = [
        *range_warnings(study, settings, delta, tau),
        *(w for r in tests.values() for w in r.warnings),
    ]
    return TestResults(study.n, delta, tau, tests, errors, tuple(dict.fromkeys(warnings)))
