"""Which of the chains that shuffled dates seldom give are still too large under the strictest nulls."""

import numpy as np

from analysis.arrays import Bools
from analysis.chains.counts import LARGEST, ChainCounter
from analysis.chains.members import ChainList
from analysis.compute.run import Run
from analysis.nulls.chance import Null
from analysis.study.settings import Settings
from analysis.verdict.stricter import strictest_nulls


def unusual_chains(members: ChainList, settings: Settings, run: Run) -> Bools:
    """Without its doubled records a chain may fall apart. One of its parts must then be rare under every null."""
    study = members.study
    delta, tau = settings.ranges(study)
    nulls = strictest_nulls(study, tau)
    is_unusual = members.is_rare & bool(nulls)
    for null, stage in zip(nulls, run.stages([1] * len(nulls)) if nulls else [], strict=True):
        if not is_unusual.any():
            break
        events = null.events_of(study)
        counter = ChainCounter.of(events, Null.of(events, null.added_to(settings)), delta, tau)
        largest = counter.permute(stage, settings.permutations)[1:, LARGEST]
        parts = ChainList.of(events, counter.observe(stage.quiet()), largest)
        rows = events.row[np.append(False, parts.is_rare)[parts.chain]]
        is_unusual &= np.isin(1 + np.arange(len(members)), members.chain[np.isin(study.row, rows)])
    return is_unusual
