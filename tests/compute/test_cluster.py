import operator
import os
import shutil
import signal
import subprocess
import sys
import threading
import urllib.error
import urllib.request
from pathlib import Path

import dask
import numpy as np
import psutil
import pytest
from distributed import Client, Security
from numpy.testing import assert_array_equal

import analysis
from analysis import Cluster, Settings, run_tests
from analysis.compute import cluster as engine
from analysis.compute import connection
from analysis.compute.run import Run
from analysis.errors import Cancelled, ClusterError
from analysis.methods.knox import knox
from analysis.methods.mantel.test import mantel
from tests.compute.processes import RealCluster, free_port, listening, wait_until
from tests.samples import all_values, bundled

LONG = Settings(permutations=49_999)


@pytest.fixture(autouse=True)
def _short_patience(monkeypatch):
    for module in (engine, connection):
        monkeypatch.setattr(module, "PATIENCE_SECONDS", 3)


def test_a_real_cluster_over_tls_gives_the_same_results_and_gets_the_data_once(tmp_path, cluster):
    secrets = Security.temporary()
    (tmp_path / "cert.pem").write_text(secrets.tls_ca_file)
    (tmp_path / "key.pem").write_text(secrets.tls_client_key)
    config = {
        "distributed.comm.require-encryption": True,
        "distributed.comm.tls.ca-file": str(tmp_path / "cert.pem"),
    }
    for role in ("scheduler", "worker", "client"):
        config |= {
            f"distributed.comm.tls.{role}.{part}": str(tmp_path / f"{part}.pem") for part in ("cert", "key")
        }
    env = {
        "DASK_" + key.upper().replace(".", "__").replace("-", "_"): str(value)
        for key, value in config.items()
    }
    env["DASK_DISTRIBUTED__SCHEDULER__ACTIVE_MEMORY_MANAGER__START"] = "False"  # as docs/cluster.md advises
    study = bundled("imd")
    expected = run_tests(study, cluster=cluster).tests
    with RealCluster(tmp_path, "tls", env) as real:
        real.scheduler(), real.workers(2)
        with dask.config.set(config | {"scheduler-address": real.address}), Cluster() as remote:
            found = run_tests(study, cluster=remote).tests
            client = remote._connect().client

            def receipts():
                return client.run(
                    lambda dask_worker: sum(len(t["keys"]) for t in dask_worker.transfer_incoming_log)
                )

            before = receipts()
            knox(study, LONG, Run(remote))
            assert (
                sum(receipts().values()) - sum(before.values()) <= 1
            )  # one worker unpacks it, and the other fetches it
    assert list(found) == list(expected) == ["knox", "mantel", "k", "model"]
    for name in expected:
        assert_array_equal(all_values(found[name]), all_values(expected[name]))


def test_lost_workers_change_nothing_and_a_lost_scheduler_is_reported(tmp_path):
    study = bundled("burkitt")
    expected = all_values(knox(study, LONG, Run()))
    with RealCluster(tmp_path) as real:
        scheduler = real.scheduler()
        with Cluster(scheduler=real.address) as remote:
            first, _ = real.workers(2)
            result = knox(study, LONG, Run(remote, on_progress=lambda share: share > 0.3 and first.kill()))
            assert first.poll() is not None
            assert_array_equal(all_values(result), expected)

            with pytest.raises(ClusterError, match="was lost"):
                knox(study, LONG, Run(remote, on_progress=lambda _: scheduler.kill()))
            real.scheduler(), real.workers(1)
            assert_array_equal(all_values(knox(study, LONG, Run(remote))), expected)


def test_a_worker_with_another_version_is_named(tmp_path):
    other = tmp_path / "other"
    shutil.copytree(
        Path(analysis.__file__).parent, other / "analysis", ignore=shutil.ignore_patterns("__pycache__")
    )
    with (other / "analysis" / "units.py").open("a") as file:
        file.write("CHANGED = True\n")
    with RealCluster(tmp_path) as real:
        real.scheduler(), real.workers(1, env={"PYTHONPATH": str(other)})
        with (
            Cluster(scheduler=real.address) as remote,
            pytest.raises(ClusterError, match="same version on every worker"),
        ):
            run_tests(bundled("burkitt"), cluster=remote)


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(engine, "PATIENCE_SECONDS", 0.2)
    address = f"tcp://127.0.0.1:{free_port()}"
    with pytest.raises(ClusterError, match=f"Cannot reach the dask scheduler at {address}"):
        run_tests(bundled("burkitt"), cluster=Cluster(scheduler=address))


def test_the_embedded_cluster_takes_no_strangers_work(cluster):
    scheduler = cluster._connect().client.cluster.scheduler
    assert {address.ip for address in listening(os.getpid())} == {"127.0.0.1"}
    for address, security in (
        (scheduler.address.replace("tls", "tcp"), None),
        (scheduler.address, Security.temporary()),
    ):
        with pytest.raises(OSError):
            Client(address, security=security, timeout=1, set_as_default=False)
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with pytest.raises(urllib.error.HTTPError, match="404"):
        direct.open(f"http://127.0.0.1:{scheduler.http_server.port}/json/identity.json")


def test_a_quick_test_does_not_wait_for_a_long_one(cluster):
    shares, stop = [], threading.Event()

    def long_run():
        with pytest.raises(Cancelled):
            mantel(
                bundled("city"), Settings(permutations=99_999), Run(cluster, shares.append, cancelled=stop)
            )

    thread = threading.Thread(target=long_run)
    thread.start()
    wait_until(lambda: shares and shares[-1] > 0.101)
    assert knox(bundled("burkitt"), Settings(), Run(cluster)).statistic == 138
    stop.set()
    thread.join()
    assert shares[-1] < 0.3


def test_ctrl_c_leaves_no_process_and_no_traceback():
    script = (
        "from dashboard.cli import main, progress; progress.LOG_SECONDS = 1; raise SystemExit(main.main())"
    )
    command = [sys.executable, "-c", script, "test", "city", "--permutations", "99999"]
    process = subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        assert "%" in process.stderr.readline()  # progress, so the run is under way
        assert psutil.Process(process.pid).children(recursive=True) == []
        process.send_signal(signal.SIGINT)
        lines = process.communicate(timeout=60)[1].strip().splitlines()
        assert [line for line in lines if "%" not in line] == ["closepairs: stopped."]
        assert process.returncode == 130
    finally:
        process.kill()


@pytest.mark.parametrize(
    ("values", "pieces", "more_tasks"), [(10, 4, 0), (10, 5, 1), (10**5, 1, 0), (10**5, 4, 1)]
)
def test_a_few_small_pieces_carry_their_own_data(values, pieces, more_tasks, cluster, monkeypatch):
    submitted = []
    submit = Client.submit
    monkeypatch.setattr(
        Client, "submit", lambda *given, **options: submitted.append(1) or submit(*given, **options)
    )
    found = list(Run(cluster).map(operator.getitem, np.arange(values), range(pieces)))
    assert found == list(range(pieces))
    assert len(submitted) == pieces + more_tasks


WITH_AND_WITHOUT_WORKERS = """
import sys
from dashboard.cli.main import main
for more in ([], ["--workers", "1"]):
    assert main(["test", "burkitt", "--tests", "knox", *more]) == 0
    print("distributed" in sys.modules, file=sys.stderr)
"""


def test_a_command_on_a_small_study_starts_a_cluster_only_if_asked():
    done = subprocess.run([sys.executable, "-c", WITH_AND_WITHOUT_WORKERS], capture_output=True, text=True)
    assert [line for line in done.stderr.splitlines() if "%" not in line] == ["False", "True"]
