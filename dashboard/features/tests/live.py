"""The tests at the sidebar's δ and τ, for each tab that shows them."""

from collections.abc import Callable, Sequence
from typing import Any

from analysis.compute.run import Run
from analysis.methods.registry import TESTS
from analysis.nulls.cautions import range_warnings
from analysis.nulls.result import TestResult
from analysis.study.reads import NO_GRID, reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.verdict.question import CHOSEN_BY_SEARCH, settle
from dashboard.page.jobs.live import Live
from dashboard.page.state import State


def live_test(
    state: State, name: str, tab: str, wanted: Callable[[], bool], behind: Sequence[Live[Any]] = ()
) -> Live[TestResult]:
    """One test at the sidebar's δ and τ. The grid belongs to the Ranges tab, so K does not read it here."""
    computation = TESTS[name].compute.fixing(**NO_GRID)
    return Live(state, f"test {name}", computation, tab=tab, wanted=wanted, behind=behind)


@reads(settle, range_warnings)
def _cautions(study: Study, settings: Settings, run: Run) -> tuple[str, ...]:
    delta, tau, follows_data = settle(study, settings, run)
    return (*[CHOSEN_BY_SEARCH] * follows_data, *range_warnings(study, settings, delta, tau))


def live_cautions(state: State, tab: str, behind: Sequence[Live[Any]] = ()) -> Live[tuple[str, ...]]:
    """The warnings that hold for every test at the sidebar's δ and τ."""
    return Live(state, "cautions", _cautions, tab=tab, behind=behind)
