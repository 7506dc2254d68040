"""What a new server does in the background."""

from types import SimpleNamespace

import pytest

from analysis.compute.cluster import Cluster
from dashboard import warm


@pytest.mark.parametrize(
    ("visitors", "expected"), [([], ["last step", "settle"]), (["one"], ["sleep", "last step"])]
)
def test_it_gives_way_to_a_visitor_and_then_finishes(monkeypatch, visitors, expected):
    done = []
    monkeypatch.setattr(warm, "time", SimpleNamespace(sleep=lambda _: done.append("sleep")))
    monkeypatch.setattr(warm, "sweep", lambda *_: done.append("last step"))
    monkeypatch.setattr(warm, "settle_memory", lambda: done.append("settle"))
    with Cluster(workers=1) as cluster:
        warm.warm_up(SimpleNamespace(cluster=cluster, visitors=visitors))
    assert done == expected
