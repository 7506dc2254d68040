"""The run of one command, and what the terminal shows while it lasts."""

import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from analysis.engine.cluster import Cluster
from analysis.engine.run import Run
from dashboard.text.progress import time_left

TERMINAL_SECONDS = 0.3
LOG_SECONDS = 10
"""Between two reports of progress."""
_WIDTH = 50


@contextmanager
def command_run(arguments: Namespace) -> Iterator[Run]:
    """A run on the cluster that the flags ask for, which reports to the standard error."""
    with Cluster(workers=arguments.workers, scheduler=arguments.scheduler) as cluster:
        progress = _Progress()
        progress.rewrite_line("Working. The first run also compiles its loops.")
        try:
            yield Run(cluster, on_progress=progress.report, on_waiting=progress.wait)
        finally:
            progress.rewrite_line("")


class _Progress:
    """On a terminal, one line that updates. In a log, a new line now and then."""

    def __init__(self) -> None:
        self._is_terminal = sys.stderr.isatty()
        self._began = self._shown = self._waiting_since = time.monotonic()

    def rewrite_line(self, text: str) -> None:
        if self._is_terminal:
            print(f"\r{'':<{_WIDTH}}\r{text}", end="", file=sys.stderr, flush=True)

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
