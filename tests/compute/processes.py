"""`dask scheduler` and `dask worker` as separate processes, on the loopback address only."""

import os
import socket
import subprocess
import sys
import time

import psutil


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


class RealCluster:
    def __init__(self, folder, protocol="tcp", env=None):
        self.port = free_port()
        self.address = f"{protocol}://127.0.0.1:{self.port}"
        self._protocol, self._folder, self._started = protocol, folder, []
        self._env = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)} | (env or {})

    def _start(self, *words, env=None):
        log = self._folder / f"dask-{len(self._started)}.log"
        local = [
            "--host",
            "127.0.0.1",
            "--protocol",
            self._protocol,
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        with log.open("w") as file:
            command = [sys.executable, "-m", "dask", *words, *local]
            process = subprocess.Popen(
                command, stdout=file, stderr=file, cwd=self._folder, env=self._env | (env or {})
            )
        self._started.append(process)
        return process, log

    def _once_it_says(self, ready, process, log):
        wait_until(lambda: ready in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        return process

    def scheduler(self):
        return self._once_it_says("Scheduler at", *self._start("scheduler", "--port", str(self.port)))

    def workers(self, count, env=None):
        words = ("worker", self.address, "--nthreads", "1", "--no-nanny")
        starting = [self._start(*words, env=env) for _ in range(count)]
        return [self._once_it_says("Registered to", *one) for one in starting]

    def worker(self):
        return self.workers(1)[0]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._started:
            process.kill()
            process.wait()


def listening(pid):
    return [c.laddr for c in psutil.Process(pid).net_connections() if c.status == psutil.CONN_LISTEN]
