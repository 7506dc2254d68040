"""Do events that are close in time also lie close in space?

    study = analysis.load_study("imd")
    found = analysis.answer(study, analysis.Settings(where=["type=B"], delta_km=50, tau_days=30))

The names in `__all__` are the public API, and stay compatible. The modules behind them may change.
`import closepairs` gives the same names.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from analysis.errors import ClosePairsError, UnknownName
from analysis.study.settings import Settings
from analysis.wording import suggest

if TYPE_CHECKING:
    from analysis.api import (
        answer,
        compare_groups,
        cross_check,
        find_chains,
        fit_model,
        local_knox,
        near_repeat,
        power_study,
        run_tests,
        simulate_study,
        sweep,
    )
    from analysis.compute.cluster import Cluster
    from analysis.reading.load import load_study
    from analysis.study.study import Study

__all__ = [
    "ClosePairsError",
    "Cluster",
    "Settings",
    "Study",
    "answer",
    "compare_groups",
    "cross_check",
    "find_chains",
    "fit_model",
    "load_study",
    "local_knox",
    "near_repeat",
    "power_study",
    "run_tests",
    "simulate_study",
    "sweep",
]

_HOMES = {"Cluster": "compute.cluster", "Study": "study.study", "load_study": "reading.load"}
"""What need not wait for all that `api` imports."""


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `closepairs --help` does not wait for dask and pandas.
    if name not in __all__:
        hint = "" if name.startswith("_") else suggest(name, __all__)
        raise UnknownName(f"Close Pairs has no '{name}'. {hint}".strip())
    return getattr(import_module(f"analysis.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
