"""The threshold counts people: subjects where the study names them, and otherwise events."""

import numpy as np
import pandas as pd

from analysis.arrays import Bools, Floats, Ints
from analysis.study.study import Exclusion, Study


def persons(study: Study) -> Ints:
    """Equal for the events of one person."""
    return np.arange(study.n) if study.subject is None else study.subject


def people_among(study: Study, events: Bools | None = None) -> int:
    if study.subject is None:
        return study.n if events is None else int(events.sum())
    return int(np.count_nonzero(np.bincount(study.subject if events is None else study.subject[events])))


def people_by_group(study: Study, group: Ints, groups: int = 0) -> Ints:
    """How many people each group has. An event whose group is −1 is in none."""
    known = group >= 0
    group = group[known].astype(np.int64)
    if study.subject is not None:
        codes = int(study.subject.max(initial=0)) + 1
        group = pd.unique(group * codes + study.subject[known]) // codes
    return np.bincount(group, minlength=groups)


def shown_counts(study: Study, group: Ints, groups: int) -> Floats:
    """The events in each group, with NaN in aggregate-only mode where they are too few people's.

    Zero is hidden too: otherwise every hidden cell would be known to hold a case.
    """
    counts = np.bincount(group[group >= 0], minlength=groups).astype(float)
    if study.aggregate_only:
        counts[people_by_group(study, group, groups) < study.min_count] = np.nan
    return counts


def too_few(study: Study) -> str:
    """What a hidden count is, such as "under 5 subjects". Empty if none is hidden."""
    return f"under {study.min_count} {noun(study)}" if study.aggregate_only else ""


def noun(study: Study) -> str:
    return "events" if study.subject is None else "subjects"


def subjects_left_out(study: Study, step: Exclusion) -> pd.Series:
    """Each row's subject, or NaN where none is named."""
    rows = step.rows
    column = study.spec["events"].get("subject") if study.spec else None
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
