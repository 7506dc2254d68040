"""The run of one command, and what the terminal shows while it lasts."""

import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING

from analysis.compute.run import Run, Workers
from analysis.compute.threads import Threads, configured_scheduler
from dashboard.text.progress import time_left

if TYPE_CHECKING:
    from analysis.compute.cluster import Cluster

MIN_EVENTS_FOR_CLUSTER = 1000
"""With fewer, the tests take less time than importing and starting dask's cluster."""
TERMINAL_SECONDS = 0.3
LOG_SECONDS = 10
"""Between two reports of progress."""
_WIDTH = 50


@contextmanager
def command_run(arguments: Namespace, events: int) -> Iterator[Run]:
    """A run on the cluster that the flags ask for, which reports to the standard error."""
    with _workers(arguments, events) as cluster:
        progress = _Progress()
        progress.rewrite_line("Working. The first run also compiles its loops.")
        try:
            yield Run(cluster, on_progress=progress.report, on_waiting=progress.wait)
        finally:
            progress.rewrite_line("")


def _workers(arguments: Namespace, events: int) -> AbstractContextManager[Workers]:
    is_chosen = arguments.workers is not None or arguments.scheduler or configured_scheduler()
    if events < MIN_EVENTS_FOR_CLUSTER and not is_chosen:
        return Threads()
    return chosen_cluster(arguments)


def chosen_cluster(arguments: Namespace) -> "Cluster":
    """It names a scheduler that is not our own."""
    from analysis.compute.cluster import Cluster

    cluster = Cluster(
        workers=arguments.workers,
        scheduler=arguments.scheduler,
        insecure_scheduler=arguments.insecure_scheduler,
    )
    if cluster.announcement:
        print(cluster.announcement, file=sys.stderr, flush=True)
    return cluster


class _Progress:
    """On a terminal, one line that updates. In a log, a new line now and then."""

    def __init__(self) -> None:
        self._is_terminal = sys.stderr.isatty()
        self._began = self._shown = self._waiting_since = time.monotonic()

    def rewrite_line(self, text: str) -> None:
        if self._is_terminal:
            # Past the guard of terminal.py, which lets no text go back to the start of a line.
            print(f"\r{'':<{_WIDTH}}\r{text}", end="", file=sys.__stderr__, flush=True)

    def report(self, share: float) -> None:
        if (now := time.monotonic()) - self._shown > (TERMINAL_SECONDS if self._is_terminal else LOG_SECONDS):
            self._shown = now
            line = f"{share:4.0%} {time_left(share, now - self._began)}"
            if self._is_terminal:
                self.rewrite_line(line)
            else:
                print(line, file=sys.stderr, flush=True)

    def wait(self, reason: str) -> None:
        if reason:
            self._waiting_since = time.monotonic()
            self.rewrite_line("")
            print(f"{reason} Ctrl-C stops the wait.", file=sys.stderr, flush=True)
        else:
            self._began += time.monotonic() - self._waiting_since  # it says nothing of the time left
