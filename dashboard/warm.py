"""Compile the loops ahead of their first use. `python -m dashboard.warm` does it during set-up."""

import gc
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from analysis.chains.chains import find_chains
from analysis.compute.run import Run
from analysis.computing import Function
from analysis.errors import ClosePairsError
from analysis.methods.local_knox import local_knox
from analysis.methods.registry import TESTS
from analysis.model.checks.residuals import fit_residuals
from analysis.ranges.sweep import sweep
from analysis.reading.load import load_study
from analysis.study.settings import Settings
from analysis.verdict.answer import find_answer
from analysis.verdict.reach import fit_reach
from dashboard.server.site import Site

_GIVE_WAY_SECONDS = 10
"""To a visitor who comes meanwhile. Loading the loops would hold the GIL against their first page."""


@contextmanager
def _explained() -> Iterator[None]:
    """Say what is going on if it takes long, which it does only where nothing is cached yet."""
    message = "Compiling the statistical loops. This takes a minute or so, and is needed once."
    timer = threading.Timer(8, lambda: print(message, file=sys.stderr, flush=True))
    timer.daemon = True
    with suppress(RuntimeError):  # with no thread to spare, it compiles in silence
        timer.start()
    try:
        yield
    finally:
        timer.cancel()


def compile_loops(until: Callable[[], bool] = lambda: False) -> bool:
    """What the first tab needs comes first. Returns whether it got to the end."""
    study = load_study("burkitt")
    settings = Settings(permutations=1, model_permutations=1)
    steps: list[tuple[Function[Any], Settings]] = [
        *((test.compute, settings) for test in TESTS.values()),
        (find_answer, settings.but(permutations=19)),
        (partial(fit_reach, delta_km=10, tau_days=180, least_lag_days=1), settings),
        (local_knox, settings),
        (find_chains, settings),
        (fit_residuals, settings),
        (sweep, settings.but(tests=("knox", "k"))),
    ]
    with _explained():
        for computation, its_settings in steps:
            if until():
                return False
            computation(study, its_settings, Run())
    return True


def compile_loops_of_other_studies() -> None:
    """Mantel's screening needs more events than `burkitt` has, and Knox has another loop for fractions of a day."""
    for test, study in (("mantel", "city"), ("knox", "imd")):
        TESTS[test].compute(load_study(study), Settings(permutations=99), Run())


def settle_memory() -> None:
    """Panel collects garbage after each visit. Without this, it would pause the server to walk every library."""
    gc.collect()
    gc.freeze()


def warm_up(site: Site) -> None:
    """What a server does in the background, so that its first visitor need not wait for it."""
    with suppress(ClosePairsError):  # an unreachable scheduler is reported on the page
        site.cluster.__enter__()
    if not compile_loops(until=lambda: bool(site.visitors)):
        time.sleep(_GIVE_WAY_SECONDS)
        compile_loops()
    if not site.visitors:  # a visitor's objects must stay within the collector's reach
        settle_memory()


if __name__ == "__main__":
    compile_loops()
    compile_loops_of_other_studies()
