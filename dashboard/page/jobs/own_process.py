"""Work in a process of its own, for what is long and written in Python: a report, or a large table.

In a thread it would hold the GIL against every visitor, and could not be stopped. Nor may a second thread draw:
Bokeh has one "current document" for the whole process, which would be some visitor's page.
"""

import multiprocessing
import os
import signal
import tempfile
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from shutil import rmtree
from typing import TypeVar

from analysis.compute.run import Run
from analysis.compute.shortage import shortage_behind
from analysis.errors import ClosePairsError
from dashboard.text.downloads import Report

Value = TypeVar("Value")

MAX_PROCESSES = 2
"""Each takes a few hundred MB."""
_LOOK_AGAIN_SECONDS = 0.1

_places = threading.Semaphore(MAX_PROCESSES)
_starting = threading.Lock()
_spawn = multiprocessing.get_context("spawn")
"""A fork would copy the locks that the server's other threads hold."""


def in_own_process(work: Callable[[Report], Value], run: Run) -> Value:
    """`work(report_progress)`. It and its value travel by pickle through a pipe, and never touch the disk."""
    # The libraries' own temporary files hold the data, and a process that is killed would leave them.
    with _a_place(run), tempfile.TemporaryDirectory(prefix="closepairs-") as folder:
        pipe, its_end = _spawn.Pipe()
        process = _spawn.Process(target=_serve, args=(its_end, folder), daemon=True)
        with its_end, _safe_path():
            process.start()
        try:
            threading.Thread(target=_end_if_cancelled, args=(process, run), daemon=True).start()
            with pipe, suppress(EOFError, OSError):  # the process has ended, perhaps in mid-message
                pipe.send(work)  # not as an argument, with which `start` could not be cancelled
                while isinstance(reply := pipe.recv(), float):
                    run.on_progress(reply)
                if isinstance(reply, Exception):
                    raise reply
                value: Value = reply[0]
                return value
        finally:
            process.kill()
            process.join()
    run.check()
    raise ClosePairsError(
        "The process that was writing it ended early, most likely because memory ran out. "
        "Choose a subgroup, or allow more memory."
    )


@contextmanager
def _a_place(run: Run) -> Iterator[None]:
    if not _places.acquire(blocking=False):
        run.on_waiting("waiting for other files…")
        while not _places.acquire(timeout=_LOOK_AGAIN_SECONDS):
            run.check()
        run.on_waiting("")
    try:
        run.check()
        yield
    finally:
        _places.release()


@contextmanager
def _safe_path() -> Iterator[None]:
    """A new process would look for Python's own modules in the working folder, where a user may have a `signal.py`."""
    with _starting:
        before = os.environ.get("PYTHONSAFEPATH", "")
        os.environ["PYTHONSAFEPATH"] = "1"
        try:
            yield
        finally:
            os.environ["PYTHONSAFEPATH"] = before  # empty means off


def _end_if_cancelled(process: BaseProcess, run: Run) -> None:
    while not wait([process.sentinel], _LOOK_AGAIN_SECONDS):
        if run.cancelled.is_set():
            process.kill()


def _serve(pipe: Connection, folder: str) -> None:
    """All that the other process does. It sends shares done, and then an error or a list with the value."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a terminal sends Ctrl-C here too, and it is the server's
    tempfile.tempdir = os.environ["TMPDIR"] = folder

    def reply(message: float | Exception | list[object]) -> None:
        try:
            pipe.send(message)
        except OSError:  # the server has gone, and cannot clear up
            rmtree(folder, ignore_errors=True)
            os._exit(1)

    try:
        work = pipe.recv()
        reply([work(lambda share: reply(float(share)))])
    except Exception as error:
        known = shortage_behind(error) or error
        if isinstance(known, ClosePairsError):
            reply(ClosePairsError(known.notice))
        else:
            reply(RuntimeError(f"In the process that was writing a file:\n{traceback.format_exc()}"))
