"""The size of an excess: Knox's observed over expected pairs, with its 95% interval.

Close pairs come in bunches, so a Poisson interval is too narrow. This one leaves out a twentieth of the events at a
time, in order of time, and sees how far the ratio moves: a block jackknife.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, stdtrit

from analysis.arrays import Floats, Ints, compiled
from analysis.compute.run import Run
from analysis.geometry.pairs import ClosePairs
from analysis.nulls.chance import NULL, CellSums, Null, merged
from analysis.results import to_digits
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.units import reach

BLOCKS = 20
FEWEST_PAIRS = 10
FEWEST_BLOCKS = 5
_IN_SPACE, _IN_BOTH = range(2)
_ALL_EVENTS = -1
"""The place, after the blocks, of the sums with no block left out."""


class Size(NamedTuple):
    delta_km: float
    tau_days: float
    observed: float
    """A whole number. NaN, like every other figure, where aggregate-only mode hides it."""
    expected: float
    interval: tuple[float, float]
    """Of the ratio. NaN, like the ratio, if no pair is expected."""
    std_error: float = math.nan
    """The jackknife's, of the log ratio."""
    degrees_of_freedom: int = 0

    def coarsened(self, least: int) -> "Size":
        if self.observed < least:
            return Size(self.delta_km, self.tau_days, math.nan, math.nan, (math.nan, math.nan))
        low, high = map(to_digits, self.interval)
        expected = to_digits(self.expected, is_count=True)
        return self._replace(expected=expected, interval=(low, high), std_error=to_digits(self.std_error))

    @property
    def is_hidden(self) -> bool:
        return math.isnan(self.observed)

    @property
    def is_jackknife(self) -> bool:
        """False for the exact Poisson interval, which stands in where there are too few pairs or blocks."""
        return self.degrees_of_freedom > 0

    @property
    def ratio(self) -> float:
        return self.observed / self.expected if self.expected else math.nan


class _Job(NamedTuple):
    pairs: ClosePairs
    null: Null
    block: Ints
    longest_lag: float


@reads(*NULL)
def size_at(study: Study, settings: Settings, delta_km: float, tau_days: float, run: Run) -> Size:
    null = Null.of(study, settings)
    block = blocks_of(study)
    job = _Job(ClosePairs.within(study, delta_km, null.left_out), null, block, reach(tau_days))
    cells, sums = merged(run.map(_count_block, job, range(job.pairs.parts)))

    def without(left_out: int) -> tuple[float, float]:
        """The observed and expected pairs, had the events of that block never been."""
        run.check()
        counts = sums[:, _ALL_EVENTS] - (0 if left_out == _ALL_EVENTS else sums[:, left_out])
        chances = null.chances(cells, np.array([job.longest_lag]), among=block != left_out)
        return float(counts[:, _IN_BOTH].sum()), float(counts[:, _IN_SPACE] @ chances.close.ravel())

    observed, expected = without(_ALL_EVENTS)
    low, high = (count / expected if expected else math.nan for count in poisson_interval(observed))
    size = Size(delta_km, tau_days, round(observed), expected, (low, high))
    blocks = np.unique(block)
    if observed < FEWEST_PAIRS or len(blocks) < FEWEST_BLOCKS:
        return size
    counts, means = np.transpose([without(one) for one in blocks])
    if not counts.all():
        return size
    degrees_of_freedom = len(blocks) - 1
    std_error = math.sqrt(degrees_of_freedom * np.log(counts / means).var())
    factor = math.exp(stdtrit(degrees_of_freedom, 0.975) * std_error)
    return size._replace(
        interval=(size.ratio / factor, size.ratio * factor),
        std_error=std_error,
        degrees_of_freedom=degrees_of_freedom,
    )


def blocks_of(study: Study) -> Ints:
    """Each event's block for a jackknife. Events with one time stay together."""
    strictly_earlier = np.searchsorted(study.t, study.t)
    return BLOCKS * strictly_earlier // study.n


def poisson_interval(count: float) -> tuple[float, float]:
    """The exact 95% interval of its mean."""
    return float(gammaincinv(count, 0.025)) if count else 0.0, float(gammaincinv(count + 1, 0.975))


def _count_block(job: _Job, part: int) -> CellSums:
    i, j, _ = job.pairs.local_block(part)
    order = job.pairs.order
    null = job.null
    cells, cell_of_pair = null.cells_of(i, j, order)
    sums = np.zeros((len(cells), BLOCKS + 1, 2))
    _add_pairs(null.t[order], job.block[order], i, j, cell_of_pair, null.too_soon, job.longest_lag, sums)
    return CellSums(cells, sums)


@compiled
def _add_pairs(
    t: Floats, block: Ints, i: Ints, j: Ints, cell: Ints, too_soon: float, longest_lag: float, sums: Floats
) -> None:
    """Count each pair that is kept for all events, and for each block that holds one of its two."""
    for pair in range(len(i)):
        lag = abs(t[i[pair]] - t[j[pair]])
        if lag <= too_soon:
            continue
        first = block[i[pair]]
        second = block[j[pair]]
        for place, times in ((_ALL_EVENTS, 1), (first, 1), (second, int(second != first))):
            sums[cell[pair], place, _IN_SPACE] += times
            sums[cell[pair], place, _IN_BOTH] += times * (lag <= longest_lag)
