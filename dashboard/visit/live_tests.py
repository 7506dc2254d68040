"""The tests at the sidebar's δ and τ, for each tab that shows them."""

from collections.abc import Callable, Sequence
from typing import Any

from analysis.engine.run import Run
from analysis.interaction.cautions import range_warnings
from analysis.interaction.registry import TESTS
from analysis.interaction.result import TestResult
from analysis.settings import MODEL_FIELDS, Settings
from analysis.study.study import Study
from dashboard.visit.live import Live
from dashboard.visit.state import State

_GRID = ("deltas_km", "taus_days")


def live_test(
    state: State, name: str, tab: str, wanted: Callable[[], bool], behind: Sequence[Live[Any]] = ()
) -> Live[TestResult]:
    """One test at the sidebar's δ and τ. The grid belongs to the Ranges tab, so K does not read it here."""
    reads = [field for field in TESTS[name].reads if field not in _GRID]
    return Live(state, f"test {name}", TESTS[name].compute, reads, tab=tab, wanted=wanted, behind=behind)


def live_cautions(state: State, tab: str) -> Live[tuple[str, ...]]:
    """The warnings that hold for every test at the sidebar's δ and τ."""

    def find(study: Study, settings: Settings, _: Run) -> tuple[str, ...]:
        return range_warnings(study, settings, *settings.ranges(study))

    return Live(state, "cautions", find, ("delta_km", "tau_days", "different_subjects"), tab=tab)


READS = ("delta_km", "tau_days", "different_subjects", "seed", *MODEL_FIELDS)
