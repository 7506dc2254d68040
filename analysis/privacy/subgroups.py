"""Which subgroups may be chosen, and which marks may set events apart.

A refusal must not tell what a result would not. So values are checked against the offer before any row is looked at,
and marks against the whole study, whatever the subgroup.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.arrays import Bools
from analysis.errors import ClosePairsError
from analysis.privacy.gate import Withheld
from analysis.privacy.limits import disclosure_of
from analysis.privacy.mode import with_privacy
from analysis.privacy.people import noun, people_among, without
from analysis.study.disclosure import MarkCounts
from analysis.study.study import Study
from analysis.study.subgroups import select, split_condition, subgroup_choices, values_named


class About(int):
    """A rounded count, which says so in a sentence."""

    def __format__(self, spec: str) -> str:
        return f"about {int(self):{spec}}"


def smallest_subgroup(study: Study) -> int:
    return 4 * study.min_count if study.aggregate_only else 1


def offered_subgroups(study: Study) -> dict[str, dict[str, int]]:
    """Each mark's values that may be chosen, with their counts. Exact ones could add up to all but a rare value's."""
    choices = subgroup_choices(study)
    if not study.aggregate_only:
        return choices
    marks = study.marks
    step = study.min_count
    offered: dict[str, dict[str, int]] = {
        mark: {
            value: About(step * round(events / step))
            for value, events in values.items()
            if _may_stand_alone(study, (marks[mark] == value).to_numpy())
        }
        for mark, values in choices.items()
    }
    return {mark: values for mark, values in offered.items() if values}


def narrow(study: Study, where: Sequence[str]) -> Study:
    """The subgroup. In aggregate-only mode, all refusals read the same, so that none confirms a guess."""
    if not study.aggregate_only:
        return select(study, where)
    study = with_privacy(study)
    new = [condition for condition in dict.fromkeys(where) if condition not in study.where]
    if not new:
        if people_among(study) < study.min_count:
            raise Withheld(
                f"The study has fewer than {study.min_count} {noun(study)}, so nothing of it is an aggregate."
            )
        return study
    refusal = Withheld(
        "This subgroup is not available in aggregate-only mode. A subgroup must use the values on offer and hold at "
        f"least {smallest_subgroup(study)} {noun(study)}, and each condition must leave out none or at least "
        f"{study.min_count}. Choose another."
    )
    offered = offered_subgroups(study)
    try:
        asked = [_among_offered(condition, offered) for condition in new]
    except ClosePairsError:
        raise refusal from None

    meets = np.array([study.marks[mark].isin(values) for mark, values in asked])
    keep = np.logical_and.reduce(meets)
    # Two subgroups that differ by one condition must not differ by a few people.
    fails_only_this = ~meets & (meets.sum(axis=0) == len(meets) - 1)
    differences = (people_among(study, events) for events in (*~meets, *fails_only_this))
    if people_among(study, keep) < smallest_subgroup(study) or any(
        0 < n < study.min_count for n in differences
    ):
        raise refusal
    # Any wider subgroup has some of these sets more: each holds the events that fail the same conditions.
    patterns, pattern_of = np.unique(meets, axis=1, return_inverse=True)
    left_out = (pattern_of.ravel() == at for at in np.flatnonzero(~patterns.all(axis=0)))
    return replace(without(study, left_out), where=(*study.where, *new))


def has_rare_value(study: Study, mark: str, least: int) -> bool:
    """Whether fewer than `least` people of the whole study share one of the mark's values."""
    return study.aggregate_only and _counts(study, mark).rarest < least


def has_small_gap(study: Study, mark: str, least: float) -> bool:
    """Whether some people of the whole study lack the mark, and fewer than `least`."""
    return study.aggregate_only and 0 < _counts(study, mark).missing < least


def sets_few_apart(study: Study, mark: str, least: int) -> bool:
    """By a value or by its absence."""
    return has_rare_value(study, mark, least) or has_small_gap(study, mark, least)


def _counts(study: Study, mark: str) -> MarkCounts:
    """A mark that was added after the mode was turned on counts as rare."""
    return disclosure_of(study).marks.get(mark, MarkCounts(rarest=1, missing=1))


def _may_stand_alone(study: Study, events: Bools) -> bool:
    others = people_among(study, ~events)
    return people_among(study, events) >= smallest_subgroup(study) and not 0 < others < study.min_count


def _among_offered(condition: str, offered: dict[str, dict[str, int]]) -> tuple[str, list[str]]:
    mark, sign, text = split_condition(condition, list(offered))
    if sign != "=":
        raise ClosePairsError("Only = names values.")
    return mark, values_named(pd.Series(list(offered[mark]), name=mark, dtype="str"), text)
