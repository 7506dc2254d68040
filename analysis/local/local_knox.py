"""The local Knox statistic (Rogerson 2001): which events make the excess of close pairs?"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats, Ints
from analysis.engine.run import Run
from analysis.errors import ClosePairsError
from analysis.geometry.pairs import ClosePairs
from analysis.interaction.cautions import range_warnings
from analysis.interaction.result import LEVEL
from analysis.reads import RANGES, reads
from analysis.requirements import no_pairs_in_space, require_finite
from analysis.results import Result
from analysis.settings import Settings
from analysis.study.study import Study
from analysis.units import reach


@dataclass(frozen=True, eq=False)
class LocalKnoxResult(Result):
    """One entry per event, in the study's order."""

    row: Ints
    """The event's position among the rows read, from 1."""
    counts: Ints
    """Its neighbours in both space and time."""
    expected: Floats
    p_values: Floats
    q_values: Floats
    """Adjusted for the false discovery rate (Benjamini and Hochberg)."""
    study: Study
    warnings: tuple[str, ...] = ()

    @property
    def flagged(self) -> Bools:
        """The events that stand out at a false discovery rate of 5%."""
        return self.q_values <= LEVEL

    def to_dict(self) -> dict[str, Any]:
        """The result as the command line's JSON gives it, in the file's order."""
        order = np.argsort(self.row)
        names = ("row", "counts", "expected", "p_values", "q_values", "flagged")
        return {"n": len(order)} | {name: getattr(self, name)[order] for name in names}

    def to_frame(self) -> pd.DataFrame:
        """A row for each event, in the file's order. `data_row` counts the rows that were read, from 1."""
        columns = {
            "data_row": self.row,
            "close_neighbours": self.counts,
            "expected": self.expected,
            "p_value": self.p_values,
            "q_value": self.q_values,
            "flagged": self.flagged,
        }
        return pd.DataFrame(columns).sort_values("data_row", ignore_index=True)

    def _heading(self) -> str:
        return f"Local Knox: {self.flagged.sum():,} of {len(self.row):,} events stand out, smallest p first"

    def _summary(self) -> pd.DataFrame:
        return self.to_frame().sort_values("p_value", kind="stable")


class _Job(NamedTuple):
    pairs: ClosePairs
    t: Floats
    longest_lag: float


class _Partners(NamedTuple):
    """For each event: how many of some pairs it is in, and how many of those are close in time."""

    total: Ints
    in_time: Ints


@reads(*RANGES, "different_subjects", range_warnings)
def local_knox(study: Study, settings: Settings, run: Run) -> LocalKnoxResult:
    """With an event's own time held and the others permuted, its count is hypergeometric: p is exact."""
    from scipy import stats  # half a second that the other commands need not spend

    if study.aggregate_only:
        raise ClosePairsError(
            "Local statistics describe single events, so they are off in aggregate-only mode."
        )
    delta, tau = settings.ranges(study)
    require_finite("The local Knox test", delta, tau)
    t = study.t
    longest_lag = reach(tau)

    # 1. Each event's own 2 × 2 table.
    pairs = ClosePairs.within(study, delta, settings.different_subjects)
    in_space, in_both = _partners(_Job(pairs, t, longest_lag), run)
    if not in_space.any():
        raise no_pairs_in_space(delta)
    in_time = np.searchsorted(t, t + longest_lag, side="right") - np.searchsorted(t, t - longest_lag) - 1
    others = np.full(study.n, study.n - 1)
    if settings.different_subjects:
        own = _partners(_Job(ClosePairs.of_one_subject(study), t, longest_lag), Run(cancelled=run.cancelled))
        others -= own.total
        in_time -= own.in_time

    # 2. P(X ≥ in_both), where `in_space` are drawn from `others`, of whom `in_time` are close in time.
    #    Many events have the same table, and each table is worked out once.
    has_pairs = in_both > 0
    arguments = np.column_stack([in_both - 1, others, in_time, in_space])[has_pairs]
    distinct, table_of_event = np.unique(arguments, axis=0, return_inverse=True)
    p_values = np.ones(study.n)
    p_values[has_pairs] = np.clip(stats.hypergeom.sf(*distinct.T), 0, 1)[table_of_event]
    return LocalKnoxResult(
        row=study.row + 1,
        counts=in_both,
        expected=in_space * in_time / np.maximum(others, 1),
        p_values=p_values,
        q_values=stats.false_discovery_control(p_values),
        study=study,
        warnings=range_warnings(study, settings, delta, tau),
    )


def _partners(job: _Job, run: Run) -> _Partners:
    total = np.zeros(len(job.t), np.int64)
    in_time = np.zeros(len(job.t), np.int64)
    for block in run.map(_count_block, job, range(job.pairs.parts)):
        total += block.total
        in_time += block.in_time
    return _Partners(total, in_time)


def _count_block(job: _Job, part: int) -> _Partners:
    i, j, _ = job.pairs.block(part)
    is_close = np.abs(job.t[i] - job.t[j]) <= job.longest_lag
    n = len(job.t)
    return _Partners(
        total=np.bincount(np.concatenate([i, j]), minlength=n),
        in_time=np.bincount(np.concatenate([i[is_close], j[is_close]]), minlength=n),
    )
