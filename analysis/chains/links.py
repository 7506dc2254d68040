"""The close pairs themselves, for a map."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Bools, Ints
from analysis.compute.run import Run
from analysis.findings import Findings
from analysis.methods.local_knox import LocalKnoxResult
from analysis.nulls.close_in_both import close_in_both
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study

MAX_LINKS = 10_000


@dataclass(frozen=True, eq=False)
class Links:
    """Pairs (i, j) of events within δ and τ."""

    i: Ints
    j: Ints
    total: int
    """The number of close pairs. Beyond MAX_LINKS, `i` and `j` hold an even sample of about that many."""

    @property
    def note(self) -> str:
        return f"{len(self.i):,} of {self.total:,} pairs are drawn." if self.total > len(self.i) else ""


NO_LINKS = Links(np.empty(0, int), np.empty(0, int), total=0)


@reads(close_in_both)
def sample_links(study: Study, settings: Settings, run: Run, total: int) -> Links:
    """`total` is the number of close pairs."""
    stride = max(math.ceil(total / MAX_LINKS), 1)
    first, second = np.hstack([[i[::stride], j[::stride]] for i, j, _ in close_in_both(study, settings, run)])
    return Links(first, second, total)


def in_close_pair(local: LocalKnoxResult) -> Bools:
    return local.counts > 0


def links_of_chains(findings: Findings, run: Run) -> Links:
    chains = findings["chains"]
    chains.require_members()
    return sample_links(findings.study, chains.settings, run, int(chains.observed.pairs))
