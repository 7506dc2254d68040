"""An error in a visitor's callback shows on their own page, and stops nothing else."""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn

from analysis.compute.shortage import shortage_behind
from analysis.errors import ClosePairsError

UNEXPECTED = "Something went wrong inside Close Pairs. The server's log has the details."

_log = logging.getLogger("closepairs")


def for_visitor(error: Exception, name: str) -> ClosePairsError:
    """What to say of an error in the work of this name. One that is our own fault goes to the log."""
    if shortage := shortage_behind(error):
        return shortage
    if isinstance(error, ClosePairsError):
        return error
    _log.error("%s failed", name, exc_info=error)
    return ClosePairsError(UNEXPECTED)


def attempt(action: Callable[[], Any]) -> None:
    """Its error goes where a widget's would: to the page's `pn.config.exception_handler`."""
    pn.state.execute(action, schedule=False)


def on_plot_event(figure: Any, kind: type, callback: Callable[[Any], None]) -> None:
    """Bokeh's own events pass Panel by."""

    def take(event: Any) -> None:
        with pn.io.hold():
            attempt(partial(callback, event))

    figure.on_event(kind, take)
