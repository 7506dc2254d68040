"""What all visitors of one server share: the studies on offer, the rules, the cluster, results and uploads."""

import threading
from collections.abc import Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from weakref import WeakSet

from cachetools import LRUCache

from analysis.compute.cache import size_of
from analysis.compute.cluster import Cluster, shared_cluster
from analysis.privacy.mode import is_asked_for, with_privacy
from analysis.reading.bundled import BUNDLED, bundled_path
from analysis.reading.load import load_study
from analysis.study.study import Study
from dashboard.server.admission import TOKEN, Admission
from dashboard.server.uploads import KeptUploads


class Results:
    """Finished results, up to a size in bytes. The least recently used go first."""

    def __init__(self, max_bytes: int) -> None:
        self._values: LRUCache[Hashable, Any] = LRUCache(max_bytes, getsizeof=lambda v: size_of(v) + 4096)
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> Any:
        with self._lock:
            return self._values.get(key)

    def put(self, key: Hashable, result: Any) -> None:
        with self._lock:
            if self._values.getsizeof(result) <= self._values.maxsize:
                self._values[key] = result


@dataclass(eq=False)
class Site:
    studies: dict[str, Path] = field(default_factory=lambda: {name: bundled_path(name) for name in BUNDLED})
    """By the name in the URL. The first is shown first."""
    uploads: bool = True
    aggregate_only: bool = False
    min_count: int | None = None
    cluster: Cluster = field(default_factory=shared_cluster)
    results: Results = field(default_factory=lambda: Results(192 * 2**20))
    kept: KeptUploads = field(default_factory=KeptUploads)
    admission: Admission = field(default_factory=Admission)
    visitors: WeakSet[Any] = field(default_factory=WeakSet)
    _loaded: dict[str, Study] = field(default_factory=dict)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def __post_init__(self) -> None:
        self.aggregate_only = is_asked_for(self.aggregate_only, self.min_count)

    def is_bundled(self, name: str) -> bool:
        return name in BUNDLED and self.studies.get(name) == bundled_path(name)

    @property
    def secret_query(self) -> str:
        """What the printed link ends in. The bundled studies need no secret."""
        is_needed = self.admission.needs_secret and not all(map(self.is_bundled, self.studies))
        return f"?{TOKEN}={self.admission.secret}" if is_needed else ""

    def study(self, name: str) -> Study:
        """A study on offer, read once."""
        with self._lock:
            if name not in self._loaded:
                self._loaded[name] = load_study(
                    self.studies[name], aggregate_only=self.aggregate_only, min_count=self.min_count
                )
            return self._loaded[name]

    def protect(self, study: Study) -> Study:
        return with_privacy(study, self.aggregate_only, self.min_count)

    def dismiss_visitors(self) -> None:
        for state in list(self.visitors):
            state.leave()


_site: Site | None = None


def configure(site: Site) -> None:
    global _site
    _site = site


def is_configured() -> bool:
    return _site is not None


def current_site() -> Site:
    """There is no default, since one would serve studies without the privacy that was asked for."""
    if _site is None:
        raise RuntimeError("No site has been configured.")
    return _site
