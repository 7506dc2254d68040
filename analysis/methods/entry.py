"""A test's entry in the registry: all that the command line, the page, the sweep, power and the report know."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from analysis.compute.budget import PAIR_SCAN_SECONDS, SHUFFLE_SECONDS
from analysis.compute.run import Run
from analysis.nulls.result import TestResult
from analysis.requirements import refuse_least_lag, require_events
from analysis.results import Origin
from analysis.study.reads import RANGES, Computation, reads
from analysis.study.settings import Settings
from analysis.study.study import Study


class Citation(NamedTuple):
    short: str
    """As a sentence cites it: "Knox 1964"."""
    reference: str


class DetailTable(NamedTuple):
    """A table of a test's own, beside its row in the table of results."""

    title: str
    file_name: str
    make: Callable[[Any], pd.DataFrame]


def scan_seconds(study: Study, settings: Settings, close_pairs: float) -> float:
    """The cost of a test that shuffles the times, and then visits each pair that is close in space."""
    return settings.permutations * (study.n * SHUFFLE_SECONDS + close_pairs * PAIR_SCAN_SECONDS)


@dataclass(frozen=True, kw_only=True)
class Test:
    """Where a field takes a result, it is the one that `function` gave."""

    __test__ = False  # not a pytest class

    title: str
    function: Computation[[Run], TestResult]
    statistic: str
    about: str
    sensitive_to: str
    """It completes "It is sensitive to …"."""
    citation: Citation
    methods: Callable[[Study, Settings, Any], str]
    """Its sentence in a paper's methods, from the study, the settings and the result."""
    in_sentence: str = ""
    """Its name inside a sentence, where that is not its title."""
    effect_label: str = "Statistic less its null mean"
    """What a cell of the sweep shows."""
    deficit: str = "Fewer close pairs than chance"
    """What a p near 1 means."""
    note: Callable[[Any], str] | None = None
    """What else a reader should know of the result."""
    table: DetailTable | None = None
    permutations_setting: str = "permutations"
    seconds: Callable[[Study, Settings, float], float] = scan_seconds
    """About the CPU time of one run, given the number of pairs that are close in space."""
    range_columns: tuple[str, str] | None = None
    """The settings that can give each event a δ and a τ of its own, which leaves nothing to sweep."""

    @cached_property
    def uses_ranges(self) -> bool:
        return self.function.reads(Settings()).issuperset(RANGES)

    @cached_property
    def compute(self) -> Computation[[Run], TestResult]:
        """`function`, on data that have been checked, and with its result labelled."""

        @reads(self.function, require_events, "seed", "min_lag_days")
        def compute(study: Study, settings: Settings, run: Run) -> TestResult:
            require_events(study, settings)
            if "min_lag_days" not in self.function.reads(settings):
                refuse_least_lag(settings, self.in_sentence or self.title)
            result = self.function(study, settings, run)
            origin = Origin(study.n, settings.seed, study.where, study.simulated, study.read_facts)
            return replace(result, title=self.title, measure=self.statistic, origin=origin)

        return compute
