"""Work in a process of its own, for what is long and written in Python: a report, or a large table.

In a thread it would hold the GIL against every visitor, and could not be stopped. Nor may a second thread draw:
Bokeh has one "current document" for the whole process, which would be some visitor's page.
"""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any, Literal, TypeVar

from analysis.compute.run import Run
from analysis.compute.shortage import shortage_behind
from analysis.errors import ClosePairsError

Value = TypeVar("Value")
Report = Callable[[float], None]
Kind = Literal["progress", "value", "refusal", "fault"]

MAX_PROCESSES = 2
"""Each takes a few hundred MB."""
_LOOK_AGAIN_SECONDS = 0.1

_places = threading.Semaphore(MAX_PROCESSES)


def in_own_process(work: Callable[[Report], Value], run: Run) -> Value:
    """`work(report_progress)`. It and its value travel by pickle through pipes, and never touch the disk."""
    request = pickle.dumps(work, protocol=5)
    # The libraries' own temporary files hold the data, and a process that is killed would leave them.
    with (
        _a_place(run),
        tempfile.TemporaryDirectory(prefix="closepairs-") as folder,
        _started(folder) as process,
    ):
        assert process.stdin and process.stdout
        threading.Thread(target=_end_if_cancelled, args=(process, run), daemon=True).start()
        with suppress(OSError), process.stdin:  # if it has ended, its last message says why
            process.stdin.write(request)
        for kind, content in _messages(process.stdout):
            run.check()
            if kind == "value":
                value: Value = content
                return value
            if kind == "refusal":
                raise ClosePairsError(content)
            if kind == "fault":
                raise RuntimeError(f"In the process that was writing a file:\n{content}")
            run.on_progress(content)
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
def _started(folder: str) -> Iterator["subprocess.Popen[bytes]"]:
    environment = os.environ | {
        "TMPDIR": folder,
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
    }
    command = [sys.executable, "-P", "-m", __name__, folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment) as process:
        try:
            yield process
        finally:
            process.kill()


def _end_if_cancelled(process: "subprocess.Popen[bytes]", run: Run) -> None:
    while process.poll() is None:
        if run.cancelled.wait(_LOOK_AGAIN_SECONDS):
            process.kill()
            return


def _messages(pipe: IO[bytes]) -> Iterator[tuple[Kind, Any]]:
    with suppress(EOFError, pickle.UnpicklingError):  # the process has ended, perhaps in mid-message
        while True:
            yield pickle.load(pipe)


def _serve(folder: str) -> None:
    """All that the other process does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a terminal sends Ctrl-C here too, and it is the server's
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # so that nothing printed falls among the replies

    def reply(kind: Kind, content: Any) -> None:
        try:
            pickle.dump((kind, content), replies, protocol=5)
            replies.flush()
        except OSError:  # the server has gone, and cannot clear up
            shutil.rmtree(folder, ignore_errors=True)
            os._exit(1)

    try:
        work = pickle.load(sys.stdin.buffer)
        reply("value", work(lambda share: reply("progress", share)))
    except Exception as error:
        known = shortage_behind(error) or error
        if isinstance(known, ClosePairsError):
            reply("refusal", known.notice)
        else:
            reply("fault", traceback.format_exc())


if __name__ == "__main__":
    _serve(sys.argv[1])
