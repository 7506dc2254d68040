"""`python -m` without most of its wait: a copy of a process that has imported the large libraries already.

The copy imports the project's own code afresh. A test of how a process starts or ends needs `subprocess` instead.
"""

import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile

LIBRARIES = [
    *("pandas", "pyarrow", "scipy.spatial", "scipy.stats", "numba", "shapely", "pyproj", "formulaic"),
    *("holidays", "openpyxl", "panel.command", "holoviews.plotting.bokeh"),
]
"""Not dask, whose import silences Bokeh's log unless it comes after a server's start."""

if sys.platform == "linux":
    _starter = multiprocessing.get_context("forkserver")
    _starter.set_forkserver_preload(LIBRARIES)
else:  # where a fork is unsafe, or unknown
    _starter = multiprocessing.get_context("spawn")


class Fork:
    """As much of `subprocess.Popen` as a server needs. All that it prints is added to the file `log`."""

    def __init__(self, module, words, log, environment):
        self._process = _starter.Process(target=_run, args=(module, words, log, environment))
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, seconds):
        self._process.join(seconds)
        if self.poll() is None:
            raise subprocess.TimeoutExpired(self._process.name, seconds)

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def kill(self):
        self._process.kill()


def _run(module, words, log, environment):
    with log.open("a") as file:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(file.fileno(), stream.fileno())
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None  # so that it is read from the environment again
    sys.argv[1:] = words
    sys.orig_argv[1:] = ["-m", module, *words]
    runpy.run_module(module, run_name="__main__", alter_sys=True)
