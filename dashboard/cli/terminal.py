"""The standard streams of a command: no control character passes them, and a fault in writing is no traceback."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

from analysis.errors import ClosePairsError, printable


class _Guarded:
    """For the standard error. A fault there has nowhere to be told, and is no reason to stop."""

    def __init__(self, stream: TextIO) -> None:
        if isinstance(stream, io.TextIOWrapper):
            # A Windows pipe's code page has no δ or τ, and an argument may hold bytes that are no text.
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
        self._stream = stream

    def write(self, text: str) -> int:
        with self._handling_faults():
            self._stream.write(printable(text))
        return len(text)

    def flush(self) -> None:
        with self._handling_faults():
            self._stream.flush()

    @contextmanager
    def _handling_faults(self) -> Iterator[None]:
        with suppress(OSError):
            yield

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


class _GuardedOutput(_Guarded):
    @contextmanager
    def _handling_faults(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # Python would try what is left in the buffer again as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
            if isinstance(error, BrokenPipeError):
                raise
            raise ClosePairsError(
                f"Cannot write the standard output: {error.strerror}. It is incomplete. Send it to another place."
            ) from None


@contextmanager
def guarded_output() -> Iterator[None]:
    with redirect_stdout(_GuardedOutput(sys.stdout)) as output:
        try:
            yield
        finally:  # also after --help, which exits
            output.flush()


def guarded_errors() -> redirect_stderr[Any]:
    return redirect_stderr(_Guarded(sys.stderr))
