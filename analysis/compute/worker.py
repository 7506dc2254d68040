"""What runs on a dask worker around each task."""

import hashlib
import pickle
import time
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from analysis.compute.priority import stand_back
from analysis.errors import ClusterError


@cache
def build() -> str:
    """The version, with a digest of the statistics' source: two checkouts can share a version number."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py"), key=Path.as_posix):
        if "bundled" not in path.parts[-3:-1]:  # a wheel has the studies here, and a checkout does not
            digest.update(path.read_text(encoding="utf-8").encode())
    return f"{version('closepairs')}+{digest.hexdigest()[:8]}"


def require_build(wanted: str) -> None:
    if build() != wanted:
        raise ClusterError(
            f"A dask worker has version {build()} of Close Pairs, and this program has {wanted}. "
            "Install the same version on every worker, and restart them."
        )


def unpack(wanted: str, *payload: bytes) -> Any:
    """The task and its data. They travel as bytes, so that versions are compared before they are read."""
    require_build(wanted)
    return pickle.loads(b"".join(payload))


def call(
    wanted: str, job: tuple[Callable[[Any, Any], Any], Any] | bytes, piece: Any, stands_back: bool = False
) -> tuple[Any, float]:
    """One piece's value and the seconds that it took.

    Only the embedded worker can see a quick computation, since it shares their process and its GIL.
    """
    require_build(wanted)
    if stands_back:
        stand_back()
    task, data = unpack(wanted, job) if isinstance(job, bytes) else job
    began = time.perf_counter()
    return task(data, piece), time.perf_counter() - began
