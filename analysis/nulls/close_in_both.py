"""The close pairs themselves."""

from collections.abc import Iterator

import numpy as np

from analysis.compute.run import Run
from analysis.geometry.pairs import ClosePairs, PairBlock
from analysis.nulls.chance import NULL, Null
from analysis.study.reads import RANGES, reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import reach


@reads(*RANGES, *NULL)
def close_in_both(study: Study, settings: Settings, run: Run) -> Iterator[PairBlock]:
    """The pairs that are kept within δ and τ, a block at a time."""
    delta, tau = settings.ranges(study)
    null = Null.of(study, settings)
    for block in ClosePairs.within(study, delta, null.left_out).blocks():
        run.check()
        lag = np.abs(study.t[block.i] - study.t[block.j])
        is_close = (null.too_soon < lag) & (lag <= reach(tau))
        yield PairBlock(block.i[is_close], block.j[is_close], block.distance_km[is_close])
