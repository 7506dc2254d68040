"""Work for `in_own_process`. It is apart from the tests, so that the other process has little to import."""

import os
import tempfile
import threading


def leave_a_file_and_never_end(report):
    tempfile.mkstemp()
    report(os.getpid())
    threading.Event().wait()


def be_killed(_):
    os._exit(137)


def fail(error, _):
    raise error
