"""The run of one command, and what the terminal shows while it lasts."""

import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from analysis.engine.cluster import Cluster
from analysis.engine.run import Run
from dashboard.text.progress import time_left

TERMINAL_SECONDS = 0.3
LOG_SECONDS = 10
"""Between two reports of progress."""


@contextmanager
def command_run(arguments: Namespace) -> Iterator[Run]:
    """A run on the cluster that the flags ask for, which reports to the standard error."""
    with Cluster(workers=arguments.workers, scheduler=arguments.scheduler) as cluster, _progress() as report:
        yield Run(cluster, on_progress=report)


@contextmanager
def _progress() -> Iterator[Callable[[float], None]]:
    """On a terminal, one line that updates. In a log, a new line now and then."""
    live = sys.stderr.isatty()
    began = shown = time.monotonic()

    def report(share: float) -> None:
        nonlocal shown
        if (now := time.monotonic()) - shown > (TERMINAL_SECONDS if live else LOG_SECONDS):
            shown = now
            line = f"{share:4.0%} {time_left(share, now - began)}"
            print(f"\r{line:<50}" if live else line, end="" if live else "\n", file=sys.stderr, flush=True)

    if live:
        print("Working. The first run also compiles its loops.", end="", file=sys.stderr, flush=True)
    try:
        yield report
    finally:
        if live:
            print(f"\r{'':<50}\r", end="", file=sys.stderr)
