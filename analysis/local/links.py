"""The close pairs themselves, for a map."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Bools, Ints
from analysis.engine.run import Run
from analysis.errors import ClosePairsError, ClusterError
from analysis.geometry.pairs import ClosePairs
from analysis.interaction.chance import NULL, Null
from analysis.local.local_knox import LocalKnoxResult, local_knox
from analysis.reads import RANGES, reads
from analysis.settings import Settings
from analysis.study.study import Study
from analysis.units import reach

MAX_LINKS = 10_000


@dataclass(frozen=True, eq=False)
class Links:
    """Pairs (i, j) of events within δ and τ."""

    i: Ints
    j: Ints
    total: int
    """The number of close pairs. Beyond MAX_LINKS, `i` and `j` hold an even sample of about that many."""
    local: LocalKnoxResult | None

    @property
    def flagged(self) -> Ints:
        """The events that stand out."""
        return np.flatnonzero(self.local.flagged if self.local else [])


NO_LINKS = Links(np.empty(0, int), np.empty(0, int), total=0, local=None)


@reads(*RANGES, *NULL, local_knox)
def find_links(study: Study, settings: Settings, run: Run) -> Links:
    delta, tau = settings.ranges(study)
    try:
        local = local_knox(study, settings, run)
    except ClusterError:
        raise
    except ClosePairsError:  # no pairs, or too many: the tests' results say which
        return NO_LINKS
    total = int(local.counts.sum()) // 2  # each pair counts for both of its events
    stride = max(math.ceil(total / MAX_LINKS), 1)
    null = Null.of(study, settings)
    blocks = []
    for i, j, _ in ClosePairs.within(study, delta, null.left_out).blocks():
        run.check()
        lag = np.abs(study.t[i] - study.t[j])
        kept = np.flatnonzero((null.too_soon < lag) & (lag <= reach(tau)))[::stride]
        blocks.append(np.stack([i[kept], j[kept]]))
    first, second = np.hstack(blocks)
    return Links(first, second, total, local)


def in_close_pair(local: LocalKnoxResult) -> Bools:
    return local.counts > 0
