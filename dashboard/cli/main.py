"""The entry point of `closepairs`."""

import atexit
import gc
import os
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from pkgutil import resolve_name

from analysis.compute.shortage import shortages_explained
from analysis.errors import ClosePairsError
from dashboard.cli.commands import build_parser, parse
from dashboard.cli.terminal import guarded_errors, guarded_output
from dashboard.options import with_flags


def main(words: Sequence[str] | None = None) -> int:
    # The cluster's threads are the parallelism; BLAS threads on top of them only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with guarded_errors():
        try:
            with guarded_output():
                _run(sys.argv[1:] if words is None else words)
        except ClosePairsError as error:
            print(f"closepairs: {with_flags(error.notice)}", file=sys.stderr)
            return 2
        except KeyboardInterrupt:
            print("\nclosepairs: stopped.", file=sys.stderr)
            return 130
        except BrokenPipeError:  # `| head` has read enough
            return 141
    return 0


def _run(words: Sequence[str]) -> None:
    arguments = parse(words)
    if arguments.version:
        print(import_module("analysis.compute.worker").build())
    elif arguments.command is None:
        build_parser().print_help()
    else:
        with shortages_explained():
            _imported(arguments)()


def _command(arguments: Namespace) -> Callable[[], None]:
    if arguments.command == "serve":
        return partial(resolve_name("dashboard.cli.serve:run"), arguments)
    function = arguments.analysis and resolve_name(arguments.analysis.function)
    task = resolve_name(arguments.task)(arguments, function)
    return partial(resolve_name("dashboard.cli.analyse:analyse"), arguments, task)


def _imported(arguments: Namespace) -> Callable[[], None]:
    """The libraries' objects last as long as the program, so the collector is kept from walking through them."""
    if "numba" in sys.modules:  # the program is somebody else's
        return _command(arguments)
    gc.disable()
    try:
        return _command(arguments)
    finally:
        gc.freeze()
        gc.enable()
        atexit.register(gc.freeze)
