"""Turning aggregate-only mode on."""

from dataclasses import replace
from numbers import Integral

import numpy as np
import pandas as pd

from analysis.arguments import wrong_type
from analysis.errors import ClosePairsError, Notice, Question, Remedy, Reply, cleared
from analysis.privacy.gate import release
from analysis.privacy.limits import MainExtent, coarse_read, find_main_days, find_squares, period_tells_a_date
from analysis.privacy.people import counted_by, people_among, people_by_group, persons, subjects_left_out
from analysis.study.disclosure import Disclosure, MarkCounts
from analysis.study.reading_options import NO_COLUMN
from analysis.study.study import Study
from analysis.study.study_file import Spec
from analysis.wording import shorten

_OPEN_PERIOD = cleared(
    "The period starts or ends at an event's time, which a reader could work out from the K-function or the model. "
    "For aggregate-only mode, say when the study ran, with ",
    Remedy("start"),
    " and ",
    Remedy("end"),
    ". In study.toml, they go under [period].",
)


def check_options(aggregate_only: bool, min_count: int | None) -> None:
    if not isinstance(aggregate_only, bool | np.bool_):
        raise wrong_type("aggregate_only", aggregate_only, "True or False")
    if min_count is not None and not isinstance(min_count, Integral):
        raise wrong_type("min_count", min_count, "a whole number")
    if min_count is not None and min_count < 2:
        raise ClosePairsError(Remedy("min_count"), f" must be at least 2, not {min_count}.")


def is_asked_for(aggregate_only: bool, min_count: int | None, spec: Spec | None = None) -> bool:
    """Whether the options or the study file turn the mode on. A threshold does: alone it would protect nothing.

    Only a file that says `aggregate_only = false` keeps its threshold for when something else turns the mode on.
    """
    own = spec["privacy"] if spec else {}
    return bool(aggregate_only or min_count is not None or own.get("aggregate_only", "min_count" in own))


def with_privacy(study: Study, aggregate_only: bool = False, min_count: int | None = None) -> Study:
    """The whole study under the stricter of its own rules and these."""
    check_options(aggregate_only, min_count)
    has_own_threshold = study.aggregate_only or study.spec is None or "min_count" in study.spec["privacy"]
    thresholds = [study.min_count] * has_own_threshold
    if is_asked_for(aggregate_only, min_count):
        thresholds.append(int(min_count or Study.min_count))
    elif not study.aggregate_only:
        return study
    if study.disclosure and study.disclosure.min_count == max(thresholds):
        return study
    study = replace(study, aggregate_only=True, min_count=max(thresholds))
    notices = []
    if column := study.read and study.read.likely_subject:
        notices.append(_ask_whose(study, column))
        disclosure = replace(_disclosure(counted_by(study, column)), person_column=column)
    else:
        disclosure = _disclosure(study)
    study = replace(study, disclosure=disclosure)
    if period_tells_a_date(study):
        if not _must_open(study):
            raise ClosePairsError(_OPEN_PERIOD)
        notices.append(_OPEN_PERIOD)
    return replace(study, warnings=release(study, (*study.warnings, *notices)))


def _must_open(study: Study) -> bool:
    """So must a format 1 study whose own file turns the mode on. It gets a notice where another is stopped."""
    spec = study.spec
    return bool(spec and spec.from_format_1 and is_asked_for(False, None, spec))


def _ask_whose(study: Study, column: str) -> Notice:
    repeats = f"'{shorten(column)}' has values that repeat"
    if _must_open(study):
        return cleared(
            f"{repeats}, so the threshold counts each value as one person. If it says whose event each is, give ",
            Remedy("subject", column),
            ". If it is no person, give ",
            Remedy("subject", NO_COLUMN),
            ". In study.toml, subject goes under [events].",
        )
    cause = f"{repeats}, so in aggregate-only mode one person's rows could pass for many people"
    replies = (
        Reply("It names the person", {"subject": column}),
        Reply("It is no person", {"subject": NO_COLUMN}),
    )
    raise Question(cause, replies)


def _disclosure(study: Study) -> Disclosure:
    main = MainExtent.of(study)
    squares = find_squares(study, main)
    return Disclosure(
        min_count=study.min_count,
        few_rows=_few_rows(study),
        squares=squares,
        main_days=find_main_days(study, main),
        marks={str(name): _mark_counts(study, mark) for name, mark in study.marks.items()},
        occupied_regions=tuple(np.unique(study.region).tolist()),
        read=coarse_read(study, main, squares),
    )


def _few_rows(study: Study) -> int:
    """Any count above this is of enough people, whichever rows it counts."""
    kept = np.bincount(persons(study))
    left_out = [subjects_left_out(study, step).value_counts().to_numpy() for step in study.exclusions]
    few = study.min_count - 1
    by_step = [int(np.sort(rows)[::-1][:few].sum()) for rows in (kept, *left_out)]
    return max(few, sum(by_step))


def _mark_counts(study: Study, mark: pd.Series) -> MarkCounts:
    codes, values = pd.factorize(mark)
    people = people_by_group(study, codes, len(values))
    return MarkCounts(int(people.min(initial=study.n)), people_among(study, codes < 0))
