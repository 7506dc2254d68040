"""Which schedulers get the events, and that the user is told. No test here may reach any address."""

import logging
import socket
from types import SimpleNamespace
from unittest.mock import create_autospec

import dask
import pytest
from distributed import Client

from analysis import ClosePairsError, Cluster, run_tests
from analysis.compute import cluster as engine
from dashboard.cli.main import main
from tests.samples import bundled

FAR = "tcp://scheduler.invalid:8786"


@pytest.fixture(autouse=True)
def joined(monkeypatch):
    """The addresses that would have been joined."""
    addresses = []

    def join(address):
        addresses.append(address)
        raise ClosePairsError("It would connect now.")

    monkeypatch.setattr(engine, "_join", join)
    for name in ("getaddrinfo", "gethostbyname", "create_connection"):
        monkeypatch.setattr(socket, name, lambda *_, **__: pytest.fail("the network was asked"))
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("a connection was tried"))
    return addresses


@pytest.mark.parametrize(
    "address",
    [
        FAR,
        "scheduler.invalid:8786",
        "ws://scheduler.invalid:8786",
        "tcp://192.0.2.1:8786",
        "tcp://[2001:db8::1]:8786",
        "tcp://0.0.0.0:8786",
        "tcp://127.0.0.1.invalid:8786",
        "ws://localhost:1@scheduler.invalid:8786",
    ],
)
def test_another_machine_without_tls_is_refused_unless_allowed(address):
    with pytest.raises(ClosePairsError, match=r"neither TLS.*insecure_scheduler=True"):
        Cluster(scheduler=address)
    assert address in Cluster(scheduler=address, insecure_scheduler=True).announcement


@pytest.mark.parametrize(
    "address", ["tls://scheduler.invalid:8786", "127.0.0.1:8786", "tcp://localhost:8786", "tcp://[::1]:8786"]
)
def test_tls_or_this_machine_needs_no_leave(address):
    assert address in Cluster(scheduler=address).announcement


def test_the_embedded_cluster_is_not_announced():
    with dask.config.set({"scheduler-address": FAR}):
        assert Cluster(workers=1).announcement == ""


def test_python_refuses_a_configured_scheduler_and_a_callers_own_client(joined):
    client = create_autospec(Client, instance=True, asynchronous=False)
    client.status, client.scheduler = "running", SimpleNamespace(address=FAR)
    with pytest.raises(ClosePairsError, match="neither TLS"):
        run_tests(bundled("burkitt"), cluster=client)
    with dask.config.set({"scheduler-address": FAR}), pytest.raises(ClosePairsError, match="neither TLS"):
        run_tests(bundled("burkitt"))
    assert joined == [] and not client.submit.called


@pytest.mark.parametrize("origin", ["DASK_SCHEDULER_ADDRESS", "dask's configuration"])
def test_python_names_a_scheduler_that_the_caller_did_not(origin, monkeypatch, caplog):
    address = "tcp://127.0.0.1:8786"
    if origin.isupper():
        monkeypatch.setenv(origin, address)
    with dask.config.set({"scheduler-address": address}), pytest.raises(ClosePairsError, match="connect now"):
        run_tests(bundled("burkitt"))
    ((_, level, said),) = caplog.record_tuples
    assert level == logging.WARNING and address in said and origin in said


@pytest.mark.parametrize("flags", [[], ["--scheduler", FAR]], ids=["configured", "given"])
def test_the_command_refuses_and_then_names_it(flags, joined, capsys):
    with dask.config.set({"scheduler-address": None if flags else FAR}):
        assert main(["test", "burkitt", *flags]) == 2
        assert "allow it with --insecure-scheduler." in capsys.readouterr().err and joined == []
        main(["test", "burkitt", "--json", "--insecure-scheduler", *flags])
    out, err = capsys.readouterr()
    assert joined == [FAR] and out == "" and err.count(f"go to the dask scheduler at {FAR}") == 1
