"""The table of analyses. The commands, the tabs, the figures, the report and the workbook follow its order."""

from pkgutil import resolve_name
from typing import Any

from analysis.errors import ClosePairsError
from dashboard.features.answer.entry import ANSWER
from dashboard.features.chains.entry import CHAINS, LOCAL
from dashboard.features.groups.entry import COMPARE, SIDE_BY_SIDE
from dashboard.features.model.entry import FIT
from dashboard.features.power.entry import POWER
from dashboard.features.ranges.entry import BANDS, SWEEP
from dashboard.features.tests.entry import TESTS

ANALYSES = {
    "answer": ANSWER,
    "tests": TESTS,
    "sweep": SWEEP,
    "bands": BANDS,
    "chains": CHAINS,
    "local": LOCAL,
    "compare": COMPARE,
    "fit": FIT,
    "side_by_side": SIDE_BY_SIDE,
    "power": POWER,
}


def plot(result: Any) -> Any:
    """`Result.plot()` comes here."""
    plots = {kind: name for analysis in ANALYSES.values() for kind, name in analysis.plots.items()}
    for kind in type(result).__mro__:
        if kind.__name__ in plots:
            return resolve_name(plots[kind.__name__])(result)
    raise ClosePairsError(f"A {type(result).__name__} has no figure.")
