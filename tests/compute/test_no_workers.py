"""A scheduler that has no workers yet, or none that can work."""

import operator
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster, Status

from analysis import Cluster, Settings, run_tests
from analysis.compute import connection
from analysis.compute.run import Run
from analysis.errors import Cancelled, ClusterError
from tests.compute.processes import RealCluster, wait_until
from tests.samples import bundled


@pytest.fixture
def empty(monkeypatch):
    monkeypatch.setattr(connection, "CHECK_SECONDS", 0.05)
    with LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        processes=False,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        yield cluster


def test_our_tasks_make_an_adaptive_cluster_start_a_worker(empty, caplog):
    with Client(empty, set_as_default=False) as client, ThreadPoolExecutor(1) as pool:
        results = pool.submit(run_tests, bundled("burkitt"), Settings(tests=["knox"]), cluster=client)
        try:
            wait_until(lambda: "Waiting for a worker" in caplog.text or results.done())
        finally:
            empty.adapt(minimum=0, maximum=1, interval="50ms")
        assert results.result(60).tests["knox"].statistic == 138


def test_the_wait_is_said_once_and_so_is_its_end(empty):
    said = []

    def start_a_worker(reason):
        said.append(reason)
        empty.loop.add_callback(empty.scale, 1)

    with Cluster(scheduler=empty.scheduler_address) as remote:
        assert list(Run(remote, on_waiting=start_a_worker).map(operator.add, 1, range(5))) == [1, 2, 3, 4, 5]
    waiting, over = said
    assert empty.scheduler_address in waiting and over == ""


def test_a_cancelled_wait_leaves_no_task(empty):
    def cancel(_):
        wait_until(lambda: empty.scheduler.tasks)
        run.cancelled.set()

    with Cluster(scheduler=empty.scheduler_address) as remote:
        run = Run(remote, on_waiting=cancel)
        with pytest.raises(Cancelled):
            list(run.map(operator.add, 1, range(5)))
        wait_until(lambda: not empty.scheduler.tasks)


def test_workers_that_have_all_paused_for_memory_are_an_error(empty):
    empty.scale(1)
    empty.wait_for_workers(1)
    (worker,) = empty.workers.values()
    worker.periodic_callbacks["memory_monitor"].stop()  # which would find room, and go on
    empty.loop.add_callback(setattr, worker, "status", Status.paused)
    wait_until(lambda: not empty.scheduler.running)
    with (
        Cluster(scheduler=empty.scheduler_address) as remote,
        pytest.raises(ClusterError, match="more memory"),
    ):
        list(Run(remote).map(operator.add, 1, range(5)))


def test_the_command_line_says_that_it_waits_until_ctrl_c_or_the_schedulers_loss(tmp_path):
    with RealCluster(tmp_path) as real:
        scheduler = real.scheduler()
        commands = stopped, abandoned = [
            subprocess.Popen(
                [sys.executable, "-m", "dashboard.cli", "test", "burkitt", "--scheduler", real.address],
                stderr=subprocess.PIPE,
                text=True,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
            for _ in range(2)
        ]

        def last_line(command):
            (line,) = command.communicate(timeout=60)[1].strip().splitlines()
            return line

        try:
            for command in commands:
                assert real.address in command.stderr.readline()
                assert command.stderr.readline().startswith("Waiting for a worker")
            stopped.send_signal(signal.SIGINT)
            assert "stopped." in last_line(stopped)
            scheduler.kill()
            assert "was lost" in last_line(abandoned)
        finally:
            for command in commands:
                command.kill()
