"""Signs that the events are not what their owner thinks. Each notice gives counts, and never a row's values."""

import numpy as np
import pandas as pd

from analysis.arrays import Floats, Ints
from analysis.errors import Notice, Remedy
from analysis.loading.columns import means, words
from analysis.wording import count

_ID_WORDS = {
    *("id", "case", "caseid", "incident", "record", "event", "report"),
    *("number", "no", "nr", "num", "ref"),
}


def notice_places(xy: Floats, per_place: Ints) -> list[str]:
    """Stray and heaped places. `per_place` counts the subjects, or else the events, at each distinct one."""
    notes = []
    distance = np.hypot(*(xy - np.median(xy, axis=0)).T)
    usual = np.quantile(distance, 0.9, method="lower")
    if usual > 0 and len(xy) >= 10 and (far := int((distance > 10 * usual).sum())):
        notes.append(
            f"{count(far, 'event')} far from the rest: over ten times as far from the middle as most. "
            "Look for wrong or swapped coordinates, which sway the Mantel test above all."
        )
    most = int(per_place.max())
    many = max(np.clip(0.1 * len(xy), 10, 20), min(0.01 * len(xy), 200))
    stands_out = most >= 8 * np.median(per_place) or len(per_place) == 1
    if most >= many and stands_out:
        notes.append(
            f"At least {most:,} events share one point. That is often a geocoder's fallback, such as a town centre "
            "or a police station, and it makes pairs look close that are not."
        )
    return notes


def notice_times(t: Floats, step: float) -> list[str]:
    """Coarse and stray times. `step` is their resolution in days."""
    notes = []
    if step > 27:
        unit = "year" if step > 32 else "month"
        least = {"year": 366, "month": 31}[unit]
        notes.append(
            f"Times are recorded only by {unit}, so a τ under {least} days only finds events of the same {unit}."
        )
    low, high = np.quantile(t, [0.1, 0.9], method="nearest")
    margin = max(10 * (high - low), 366)
    if len(t) >= 10 and (far := int(((t < low - margin) | (t > high + margin)).sum())):
        notes.append(
            f"{count(far, 'event')} long before or after the rest. Look for a mistyped year or a placeholder."
        )
    return notes


def notice_rows(marks: pd.DataFrame, duplicates: int, *, has_subject: bool) -> list[str]:
    """Duplicate rows, and repeats in a column that looks like a case id or a subject."""
    notes = []
    if duplicates:
        notes.append(
            f"{count(duplicates, 'duplicate row')}, equal to another in every column. Each counts as a close pair. "
            "If they are one event entered twice, drop duplicates on the Data tab or under [prepare]."
        )
    for name in map(str, marks):
        is_id = bool(words(name)) and set(words(name)) <= _ID_WORDS
        is_subject = means(name, "subject") and not has_subject and not is_id
        if not is_id and not is_subject:
            continue
        known = marks[name].count()
        distinct = marks[name].nunique()
        # With few distinct values, it is a category whatever its name.
        if known - distinct > duplicates and distinct > (known / 2 if is_id else max(20, known / 20)):
            repeated = f"'{name}' repeats an earlier value in {count(known - distinct, 'row')}."
            notes.append(
                f"{repeated} If it is a case id, some cases are entered twice."
                if is_id
                else Notice(f"{repeated} If it says whose event it is, give it as ", Remedy("subject"), ".")
            )
    return notes
