"""Aggregate-only mode: which subgroups may be chosen, and which counts may be shown."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analysis.arrays import Floats, Ints
from analysis.errors import ClosePairsError, Remedy
from analysis.study.study import Study
from analysis.study.subgroups import select, split_condition, subgroup_choices


def smallest_subgroup(study: Study) -> int:
    return 4 * study.min_count if study.aggregate_only else 1


def offered_subgroups(study: Study) -> dict[str, dict[str, int]]:
    """Each mark's values that may be chosen, with their counts."""
    least = smallest_subgroup(study)
    choices = {
        mark: {value: count for value, count in values.items() if count >= least}
        for mark, values in subgroup_choices(study).items()
    }
    return {mark: values for mark, values in choices.items() if values}


def narrow(study: Study, where: Sequence[str]) -> Study:
    """The subgroup. In aggregate-only mode, all refusals read the same, so that none confirms a guess."""
    if not study.aggregate_only or set(where) <= set(study.where):
        return select(study, where)
    offered = offered_subgroups(study)
    least = smallest_subgroup(study)
    refusal = ClosePairsError(
        f"This subgroup is not available in aggregate-only mode. A subgroup must use the values on offer, hold "
        f"at least {least} events, and leave out none or at least {study.min_count}. Choose another."
    )
    try:
        parts = [split_condition(condition, list(offered)) for condition in where]
        subgroup = select(study, where)
    except ClosePairsError:
        raise refusal from None
    listed = all(
        sign == "=" and subgroup.marks[mark].isin(list(offered[mark])).all() for mark, sign, _ in parts
    )
    if not listed or subgroup.n < least or 0 < study.n - subgroup.n < study.min_count:
        raise refusal
    return subgroup


def shown_counts(study: Study, counts: Ints | Floats) -> Floats:
    """The counts, with NaN in aggregate-only mode for each one under the threshold.

    Zero is hidden too: otherwise every hidden cell would be known to hold a case.
    """
    return np.where(study.aggregate_only & (counts < study.min_count), np.nan, counts)


def with_privacy(study: Study, aggregate_only: bool, min_count: int | None) -> Study:
    """The study under the stricter of its own rules and these."""
    if min_count is not None and min_count < 2:
        raise ClosePairsError(Remedy("min_count"), f" must be at least 2, not {min_count}.")
    least = max(study.min_count, min_count or 0) if study.aggregate_only else min_count or study.min_count
    return replace(study, aggregate_only=study.aggregate_only or aggregate_only, min_count=least)
