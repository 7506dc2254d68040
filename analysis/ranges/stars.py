"""Which cells of a grid may claim more than chance: those that the answer's checks would not refuse.

A small p says only that the times are not a shuffle. Doubled rows and drift give one too. So Knox's count is made
again under the strictest nulls for each cell's lags, and must pass under all, after adjustment for the whole grid.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from analysis.arrays import Bools, Floats
from analysis.compute.run import Run
from analysis.errors import ClosePairsError, ClusterError
from analysis.nulls.adjust import OBSERVED, adjusted_p
from analysis.nulls.result import LEVEL
from analysis.requirements import MIN_EVENTS
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.verdict.answer import Answer
from analysis.verdict.checks import LONGEST_LAG_DAYS
from analysis.verdict.handful import HANDFUL, handful_behind
from analysis.verdict.size import FEWEST_PAIRS, Size
from analysis.verdict.stricter import Stricter, least_lag, plan_checks, plan_other_times, strictest_nulls

_MOST_STRETCH = 4


class Counts(NamedTuple):
    """Knox's count in each cell. The last two axes are δ and τ."""

    by_permutation: Floats
    expected: Floats


class Cells(NamedTuple):
    deltas_km: Floats
    taus_days: Floats
    count_pairs: Callable[[Study, Settings, Run], Counts]
    are_bands: bool
    """Or else each holds all the pairs up to its δ and τ."""


class _Outcome(NamedTuple):
    """Of each cell, under one null."""

    passes: Bools
    observed: Floats
    expected: Floats


def refuses_all(answer: Answer | None) -> bool:
    """One that has searched the ranges itself speaks for every cell."""
    return answer is not None and answer.searched and not answer.holds


def pass_checks(
    study: Study, settings: Settings, run: Run, answer: Answer | None, cells: Cells, candidates: Bools
) -> Bools:
    """Those of the candidates that may have a star. Nothing is computed for a column without any."""
    passes = candidates & (not refuses_all(answer))
    holds_within_days = answer.tau_days if answer and answer.holds else 0.0
    columns = np.flatnonzero(passes.any(axis=0))
    if not len(columns):
        return passes

    @cache
    def under(null: Stricter) -> _Outcome:
        return _test(null.events_of(study), null.added_to(settings), cells, run.quiet())

    for column, stage in zip(columns, run.stages([1] * len(columns)), strict=True):
        nulls = _nulls_for(study, cells.taus_days.item(column), holds_within_days)
        if nulls and cells.are_bands and column:
            nulls += _against_rhythms(study, nulls[0], float(np.diff(cells.taus_days)[column - 1]))
        passes[:, column] &= bool(nulls)
        for null in nulls:
            if passes[:, column].any():
                passes[:, column] &= under(null).passes[:, column]
        for row in np.flatnonzero(passes[:, column]):
            # Strata take up some of a true excess, so the null that expects least shows most of it.
            null = min(nulls, key=lambda one: under(one).expected[row, column])
            size = _size_up_to(cells, under(null), int(row), int(column))
            handful = handful_behind(null.events_of(study), null.added_to(settings), size, run.quiet())
            passes[row, column] = handful is None
        stage.on_progress(1)
    return passes


def _nulls_for(study: Study, tau_days: float, holds_within_days: float) -> list[Stricter]:
    """There are none if the lags are too short to tell from doubled rows, or too long to tell from drift.

    None is too long up to the τ at which the answer holds. Well below it, the strata are those of longer lags, since
    an excess that lasts a week is flat within periods of a few days.
    """
    nulls = strictest_nulls(study, tau_days)
    if not nulls or not (_can_check_drift(study, tau_days) or tau_days <= holds_within_days):
        return []
    longer = min(holds_within_days, _MOST_STRETCH * tau_days)
    if longer > tau_days and _can_check_drift(study, longer):
        return [
            null._replace(min_lag_days=nulls[0].min_lag_days) for null in strictest_nulls(study, longer)
        ] or nulls
    return nulls


def _against_rhythms(study: Study, strictest: Stricter, width_days: float) -> list[Stricter]:
    """A band that is narrower than a day or a week can fill up from a place's rhythm alone, at any lag."""
    rhythms = plan_checks(study, strictest, 0, width_days).get("same_rhythm", [])
    return [strictest._replace(within=rhythm.within) for rhythm in rhythms if not rhythm.reason]


def _can_check_drift(study: Study, tau_days: float) -> bool:
    other_times = plan_other_times(study, least_lag(study, tau_days), tau_days)
    (periods,) = plan_checks(study, other_times, 0, tau_days)["within_periods"]
    return tau_days <= LONGEST_LAG_DAYS and not periods.reason


def _test(study: Study, settings: Settings, cells: Cells, run: Run) -> _Outcome:
    """No cell passes a null that cannot be tested."""
    zeros = np.zeros((len(cells.deltas_km), len(cells.taus_days)))
    untested = _Outcome(zeros > 0, zeros, zeros)
    if study.n < MIN_EVENTS:
        return untested
    try:
        counts, expected = cells.count_pairs(study, settings, run)
    except ClusterError:
        raise
    except ClosePairsError:
        return untested
    observed = counts[OBSERVED].round()
    is_clear = adjusted_p(counts.reshape(len(counts), -1)).reshape(observed.shape) <= LEVEL
    has_enough = (observed >= FEWEST_PAIRS) & (observed - expected > HANDFUL / 2)
    return _Outcome(is_clear & has_enough, observed, expected)


def _size_up_to(cells: Cells, found: _Outcome, row: int, column: int) -> Size:
    """Of all the pairs up to this cell's δ and τ."""
    part = np.s_[: row + 1, : column + 1] if cells.are_bands else np.s_[row : row + 1, column : column + 1]
    ranges = cells.deltas_km.item(row), cells.taus_days.item(column)
    return Size(*ranges, found.observed[part].sum(), found.expected[part].sum(), (np.nan, np.nan))


def why_no_star(answer: Answer | None) -> str:
    """It follows "but", after cells with a small p of which none has a star."""
    if refuses_all(answer):
        return "the answer finds no excess that holds up"
    if answer and answer.holds:
        return "only the excess as a whole passes the checks"
    return "the checks for doubled records, drift and a handful of events leave no star"
