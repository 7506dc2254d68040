"""The table of tests. The command line, the page, the sweep, power and the report all read it."""

import difflib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from analysis.errors import ClosePairsError
from analysis.settings import MODEL_FIELDS, Settings

if TYPE_CHECKING:
    from analysis.engine.run import Run
    from analysis.interaction.result import TestResult
    from analysis.study.study import Study

_ALWAYS = ("seed", "different_subjects")
_RANGES = ("delta_km", "tau_days")


@dataclass(frozen=True)
class Test:
    __test__ = False  # not a pytest class

    title: str
    function: str
    """As module:name within this package. It is imported on first use, so no test slows another's start."""
    reads: tuple[str, ...]
    """The settings that its result depends on."""
    statistic: str
    about: str
    sensitive_to: str

    @property
    def uses_ranges(self) -> bool:
        return set(_RANGES) <= set(self.reads)

    def compute(self, study: "Study", settings: Settings, run: "Run") -> "TestResult":
        from analysis.requirements import require_testable

        require_testable(study, settings)
        module, name = self.function.split(":")
        function: Callable[[Study, Settings, Run], TestResult] = getattr(
            import_module(f"{__package__}.{module}"), name
        )
        return function(study, settings.only(*self.reads), run)


TESTS = {
    "knox": Test(
        "Knox",
        "knox:knox",
        (*_ALWAYS, *_RANGES, "permutations"),
        statistic="close pairs",
        about="Counts the pairs of events that are close in both space and time, and compares the count with "
        "what the same places give when the dates are shuffled.",
        sensitive_to="an excess of pairs at exactly these ranges",
    ),
    "mantel": Test(
        "Mantel",
        "mantel:mantel",
        (*_ALWAYS, "permutations", "reciprocal", "distances", "approximate_mantel"),
        statistic="correlation r",
        about="Asks whether pairs that are further apart in space are also further apart in time. It uses "
        "every pair, and so ignores δ and τ.",
        sensitive_to="a slow drift across the whole map, and hardly to small clusters",
    ),
    "k": Test(
        "K-function",
        "k_function:k_test",
        (*_ALWAYS, *_RANGES, "permutations", "deltas_km", "taus_days", "edge_weights"),
        statistic="summed excess D",
        about="Adds up the excess of close pairs over several ranges up to δ and τ, and allows for "
        "neighbours that lie beyond the edge of the map or the period.",
        sensitive_to="an excess at these or shorter ranges",
    ),
    "model": Test(
        "Model-based",
        "model_test:model_test",
        (*_ALWAYS, *_RANGES, "model_permutations", "null", *(f for f in MODEL_FIELDS if f != "endemic_only")),
        statistic="reproduction number T_R",
        about="Fits a background rate from population and calendar, and estimates how many further events "
        "follow each event within δ and τ (T_R). Shuffled dates show how much of that is chance.",
        sensitive_to="pairs where the background rate makes them unlikely, such as in thinly populated areas",
    ),
    "jacquez": Test(
        "Jacquez",
        "jacquez:jacquez",
        (*_ALWAYS, "permutations", "neighbours"),
        statistic="shared neighbours",
        about="Counts how often an event's nearest neighbours in space are also its nearest in time. It "
        "needs no δ or τ.",
        sensitive_to="clustering at whatever scale the local density of events sets",
    ),
}
DEFAULT_TESTS = ("knox", "mantel", "k", "model")


def chosen_tests(names: Sequence[str], default: Sequence[str] = DEFAULT_TESTS) -> tuple[str, ...]:
    """The names in the table's order, or `default` if there are none."""
    for name in names:
        if name not in TESTS:
            nearest = difflib.get_close_matches(name, TESTS, n=1)
            remedy = f"Did you mean {nearest[0]}?" if nearest else f"Choose from {', '.join(TESTS)}."
            raise ClosePairsError(f"There is no test '{name}'. {remedy}")
    return tuple(name for name in TESTS if name in (names or default))
