"""When threads or memory run out, the work ends with an error that says so."""

import itertools
import subprocess
import sys
import threading

import pytest

from analysis import Cluster, Settings, run_tests
from analysis.compute import connection
from analysis.compute.shortage import OutOfMemory, OutOfThreads, shortage_behind
from analysis.errors import ClusterError
from analysis.methods import knox
from dashboard.cli.main import main
from tests.samples import bundled

QUICK = Settings(tests=["knox", "mantel"], permutations=99)


def allow_threads(patch, count):
    """The next `count` threads start, and no more."""
    started = itertools.count()
    start = threading.Thread.start

    def limited(thread):
        if next(started) >= count:
            raise RuntimeError("can't start new thread")
        start(thread)

    patch.setattr(threading.Thread, "start", limited)


def test_whichever_thread_fails_to_start_the_command_line_says_so(monkeypatch, capsys, caplog):
    words = ["test", "burkitt", "--tests", "knox,mantel", "--permutations", "99", "--workers", "2"]
    for allowed in range(30):
        with monkeypatch.context() as patch:
            allow_threads(patch, allowed)
            if (status := main(words)) == 0:
                break
        assert status == 2
        assert capsys.readouterr().err == f"closepairs: {OutOfThreads()}\n"
    assert status == 0 and allowed > 4
    assert [record for record in caplog.records if record.exc_info] == []


@pytest.mark.parametrize("allowed", [0, 1])
def test_python_gets_the_same_error(monkeypatch, allowed):
    study = bundled("burkitt")
    allow_threads(monkeypatch, allowed)
    with pytest.raises(OutOfThreads):
        run_tests(study, QUICK)


@pytest.mark.parametrize("is_on_cluster", [False, True])
def test_a_task_that_gets_no_memory_stops_all_the_tests(monkeypatch, cluster, is_on_cluster):
    monkeypatch.setattr(knox, "count_close", lambda *_: bytes(2**60))
    with pytest.raises(MemoryError, match=r"Memory ran out.*smaller δ") as raised:
        run_tests(bundled("burkitt"), QUICK, cluster=cluster if is_on_cluster else None)
    assert isinstance(raised.value, ClusterError)


@pytest.mark.parametrize("fault", ["the worker closes", "a message is dropped"])
def test_an_embedded_cluster_that_falls_silent_is_an_error_and_is_replaced(monkeypatch, fault):
    monkeypatch.setattr(connection, "CHECK_SECONDS", 0.01)
    with Cluster(workers=1) as cluster:
        client = cluster._connect().client
        if fault == "the worker closes":
            client.sync(client.cluster.workers[0].close)
        else:
            client.cluster.scheduler.stream_handlers["update-graph"] = lambda **_: None
        with pytest.raises(ClusterError, match="for lack of memory or threads"):
            run_tests(bundled("burkitt"), QUICK, cluster=cluster)
        monkeypatch.undo()
        assert run_tests(bundled("burkitt"), QUICK, cluster=cluster).tests["knox"].statistic == 138


def test_a_shortage_is_seen_behind_a_librarys_own_error():
    wrapped = RuntimeError("Cluster failed to start")
    wrapped.__cause__ = ImportError("libarrow.so: failed to map segment from shared object")
    assert isinstance(shortage_behind(wrapped), OutOfMemory)
    assert shortage_behind(RuntimeError("Cluster failed to start")) is None


LIMITED = """
import resource, sys, threading, psutil
import dashboard.cli.analyse, dashboard.features.tests.command
from dashboard.cli.main import main
threading.stack_size(2**30)
limit = psutil.Process().memory_info().vms + 5 * 2**29
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
sys.exit(main(["test", "burkitt", "--workers", "2"]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
def test_a_real_limit_that_leaves_room_for_two_threads():
    ended = subprocess.run([sys.executable, "-c", LIMITED], capture_output=True, text=True, timeout=120)
    assert (ended.returncode, ended.stderr) == (2, f"closepairs: {OutOfThreads()}\n")
