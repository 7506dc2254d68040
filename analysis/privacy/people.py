"""The threshold counts people: subjects where the study names them, and otherwise events."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats, Ints
from analysis.results import to_digits
from analysis.study.disclosure import Located
from analysis.study.study import Exclusion, Study


def counted_by(study: Study, column: str) -> Study:
    """As if this mark had been named as the subject. It serves to count people, and for no statistic."""
    codes, values = pd.factorize(study.marks[column])
    subject = np.where(codes < 0, len(values) + np.arange(study.n), codes)
    return replace(study, subject=subject, spec=study.spec and study.spec.change("events", subject=column))


def _with_people(study: Study) -> Study:
    column = study.disclosure.person_column if study.disclosure else ""
    return counted_by(study, column) if column and column in study.marks else study


def persons(study: Study) -> Ints:
    """Equal for the events of one person."""
    subject = _with_people(study).subject
    return np.arange(study.n) if subject is None else subject


def people_among(study: Study, events: Bools | None = None) -> int:
    person = persons(study)
    return int(np.count_nonzero(np.bincount(person if events is None else person[events])))


def people_by_group(study: Study, group: Ints, groups: int = 0) -> Ints:
    """How many people each group has. An event whose group is −1 is in none."""
    return _people_by_group(persons(study), group, groups)


def _people_by_group(person: Ints, group: Ints, groups: int) -> Ints:
    known = group >= 0
    codes = int(person.max(initial=0)) + 1
    distinct = pd.unique(group[known].astype(np.int64) * codes + person[known])
    return np.bincount(distinct // codes, minlength=groups)


def without(study: Study, sets: Iterable[Bools]) -> Study:
    """The study less these sets of events. In aggregate-only mode it remembers each, for `shown_counts`."""
    sets = list(sets)
    rest = study.take(~np.logical_or.reduce([np.zeros(study.n, bool), *sets]))
    if study.disclosure is None:
        return rest
    xy, t, region, person = _located(study)
    others = (Located(xy[events], t[events], region[events], person[events]) for events in sets)
    return replace(rest, disclosure=replace(study.disclosure, others=(*study.disclosure.others, *others)))


def _located(study: Study) -> Located:
    return Located(study.xy, study.t, study.region, persons(study))


def shown_counts(study: Study, cell_of: Callable[[Located], Ints], cells: int) -> Floats:
    """The events in each cell, with NaN in aggregate-only mode where they are too few people's.

    Zero is hidden too: otherwise every hidden cell would be known to hold a case. So is a cell in which the subgroup
    leaves out a few people, whom a wider group's count, less this one, would show.
    """
    own = _located(study)
    cell = cell_of(own)
    counts = np.bincount(cell[cell >= 0], minlength=cells).astype(float)
    if study.aggregate_only:
        counts[_people_by_group(own.person, cell, cells) < study.min_count] = np.nan
        for others in study.disclosure.others if study.disclosure else ():
            people = _people_by_group(others.person, cell_of(others), cells)
            counts[(people > 0) & (people < study.min_count)] = np.nan
    return counts


def shown_share(study: Study, share: float) -> float:
    """A mean to which each event adds up to 1/n. In aggregate-only mode, in steps that no few people's events make."""
    if not study.aggregate_only:
        return share
    step = study.min_count / people_among(study)
    return to_digits(round(share / step) * step)


def hidden_cells(study: Study) -> str:
    """What a cell that `shown_counts` hides may be. Empty if none is hidden."""
    has_others = study.disclosure and study.disclosure.others
    return f"{too_few(study)} in or out of the subgroup" if has_others else too_few(study)


def too_few(study: Study) -> str:
    """What a hidden count is, such as "under 5 subjects". Empty if none is hidden."""
    return f"under {study.min_count} {noun(study)}" if study.aggregate_only else ""


def noun(study: Study) -> str:
    return "events" if _with_people(study).subject is None else "subjects"


def subjects_left_out(study: Study, step: Exclusion) -> pd.Series:
    """Each row's subject, or NaN where none is named."""
    rows = step.rows
    spec = _with_people(study).spec
    column = spec["events"].get("subject") if spec else None
    return rows[column] if column in rows else pd.Series(np.nan, rows.index)


def shown_left_out(study: Study, step: Exclusion) -> int | None:
    """How many rows a step removed, or None in aggregate-only mode if they are too few people's."""
    subjects = subjects_left_out(study, step)
    people = subjects.nunique() + subjects.isna().sum()
    return None if study.aggregate_only and people < study.min_count else len(subjects)


def outermost(study: Study, values: Floats) -> tuple[float, float]:
    """The least and the greatest value, once the people beyond are fewer than the threshold on either side."""
    by_person = pd.Series(values).groupby(persons(study), sort=False)
    lowest = np.sort(by_person.min().to_numpy())
    highest = np.sort(by_person.max().to_numpy())
    rank = min(study.min_count, (len(lowest) + 1) // 2)
    return float(lowest[rank - 1]), float(highest[-rank])
