import gc
import ipaddress
import os
import sys

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Containers often set this. Each server and command that a test starts would then compile the whole source again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")

OUTSIDE = []


def _stay_on_this_machine(event, arguments):
    """Stops, and notes, any socket that is aimed at another host or listens to a network."""
    if event in ("socket.connect", "socket.bind", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
        try:
            local = ipaddress.ip_address(host).is_loopback
        except ValueError:
            local = host == "localhost"
        if not local:
            OUTSIDE.append((event, host))
            raise OSError(f"tests may use only the loopback address, not {host!r}")


sys.addaudithook(_stay_on_this_machine)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests go to one process, so that the other need not build their fixtures too."""
    for item in items:
        if not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(f"{item.path.parent.name}.{item.path.stem}"))


def pytest_collection_finish():
    """The libraries are loaded by now, and the collector need not walk through them again and again."""
    gc.freeze()


@pytest.fixture(autouse=True)
def _no_outside_socket():
    yield
    attempts, OUTSIDE[:] = list(OUTSIDE), []
    assert not attempts


@pytest.fixture(scope="session")
def cluster():
    from analysis import Cluster

    with Cluster(workers=2) as running:
        yield running
