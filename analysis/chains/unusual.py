"""Which of the chains that shuffled dates seldom give are still too large under the strictest nulls."""

import numpy as np

from analysis.arrays import Bools
from analysis.chains.claims import rare_under_all
from analysis.chains.counts import LARGEST, ChainCounter
from analysis.chains.members import ChainList
from analysis.compute.run import Run
from analysis.nulls.chance import Null
from analysis.study.settings import Settings
from analysis.study.study import Study


def unusual_chains(members: ChainList, settings: Settings, run: Run) -> Bools:
    """Without its doubled records a chain may fall apart. One of its parts must then be rare under every null."""
    study = members.study
    delta, tau = settings.ranges(study)

    def rare_under(events: Study, null: Settings, stage: Run) -> Bools:
        counter = ChainCounter.of(events, Null.of(events, null), delta, tau)
        largest = counter.permute(stage, settings.permutations)[1:, LARGEST]
        parts = ChainList.of(events, counter.observe(stage.quiet()), largest)
        rows = events.row[np.append(False, parts.is_rare)[parts.chain]]
        return np.isin(1 + np.arange(len(members)), members.chain[np.isin(study.row, rows)])

    return rare_under_all(study, settings, run, members.is_rare, rare_under)
