"""The local Knox statistic (Rogerson 2001): which events make the excess of close pairs?"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.arrays import Bools, Floats, Ints
from analysis.engine.run import Run
from analysis.errors import ClosePairsError
from analysis.geometry.pairs import ClosePairs
from analysis.interaction.cautions import range_warnings
from analysis.interaction.result import LEVEL
from analysis.requirements import no_pairs_in_space, require_finite
from analysis.settings import Settings
from analysis.study.study import Study
from analysis.units import reach


@dataclass(frozen=True, eq=False)
class LocalKnoxResult:
    """One entry per event, in the study's order."""

    row: Ints
    """The event's position among the rows read, from 1."""
    counts: Ints
    """Its neighbours in both space and time."""
    expected: Floats
    p_values: Floats
    q_values: Floats
    """Adjusted for the false discovery rate (Benjamini and Hochberg)."""
    warnings: tuple[str, ...]

    @property
    def flagged(self) -> Bools:
        """The events that stand out at a false discovery rate of 5%."""
        return self.q_values <= LEVEL

    def to_dict(self) -> dict[str, Any]:
        """The result as the command line's JSON gives it, in the file's order."""
        order = np.argsort(self.row)
        names = ("row", "counts", "expected", "p_values", "q_values", "flagged")
        return {"n": len(order)} | {name: getattr(self, name)[order] for name in names}


def local_knox(study: Study, settings: Settings, run: Run) -> LocalKnoxResult:
    """With an event's own time held and the others permuted, its count is hypergeometric: p is exact."""
    from scipy import stats  # half a second that the other commands need not spend

    if study.aggregate_only:
        raise ClosePairsError(
            "Local statistics describe single events, so they are off in aggregate-only mode."
        )
    delta, tau = settings.ranges(study)
    require_finite("The local Knox test", delta, tau)
    t, limit = study.t, reach(tau)
    in_space, both = _neighbours(ClosePairs.within(study, delta, settings.different_subjects), t, limit, run)
    if not in_space.any():
        raise no_pairs_in_space(delta)
    in_time = np.searchsorted(t, t + limit, side="right") - np.searchsorted(t, t - limit) - 1
    others = np.full(study.n, study.n - 1)
    if settings.different_subjects:
        own, own_in_time = _neighbours(
            ClosePairs.of_one_subject(study), t, limit, Run(cancelled=run.cancelled)
        )
        others, in_time = others - own, in_time - own_in_time
    p = np.ones(study.n)
    cases, case = np.unique(
        np.column_stack([both - 1, others, in_time, in_space])[both > 0], axis=0, return_inverse=True
    )
    p[both > 0] = np.clip(stats.hypergeom.sf(*cases.T), 0, 1)[case]
    warnings = range_warnings(study, settings, delta, tau)
    expected = in_space * in_time / np.maximum(others, 1)
    return LocalKnoxResult(study.row + 1, both, expected, p, stats.false_discovery_control(p), warnings)


def _neighbours(pairs: ClosePairs, t: Floats, limit: float, run: Run) -> Ints:
    """For each event, its partners in `pairs`, and how many of them are close in time."""
    return sum(run.map(_count, (pairs, t, limit), range(pairs.parts)), np.zeros((2, len(t)), np.int64))


def _count(data: tuple[ClosePairs, Floats, float], part: int) -> Ints:
    pairs, t, limit = data
    i, j, _ = pairs.block(part)
    close = np.abs(t[i] - t[j]) <= limit
    return np.stack(
        [np.bincount(np.concatenate(ends), minlength=len(t)) for ends in ((i, j), (i[close], j[close]))]
    )
