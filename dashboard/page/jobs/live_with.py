"""A live result of a computation that takes one more argument than the settings."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from analysis.compute.run import Run
from analysis.study.reads import Computation, reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from dashboard.page.jobs.live import Live
from dashboard.page.state import State

Argument = TypeVar("Argument", bound=Hashable)
Result = TypeVar("Result")


def live_with(
    state: State,
    name: str,
    computation: Computation[[Run, Argument], Result],
    argument: Callable[[], Argument],
    **options: Any,
) -> Live[Result]:
    """Call its `refresh()` when `argument()` changes."""

    @reads(computation)
    def with_argument(study: Study, settings: Settings, run: Run) -> Result:
        result = computation(study, settings, run, argument())
        run.check()  # if the argument changed meanwhile, this may not be the result that its key names
        return result

    return Live(state, name, with_argument, extra=argument, **options)
